"""Rows with a cell too many, as when a comma in a number is not quoted."""

import re

_SPARE = re.compile(r"column \d+|notes?|comments?|remarks?", re.I)
_FLAG = re.compile(r"flags?|status|quality", re.I)


def overlong(rows: list[str], separator: str, width: int) -> list[int]:
    """The rows with something beyond the header's last column."""
    return [
        at
        for at, row in enumerate(rows)
        if row.count(separator) >= width
        and row.split(separator, width)[width].strip(separator + " ")
    ]


def absorbed(rows: list[str], separator: str, columns: list[str]) -> list[int]:
    """The rows in which a number seems cut in two, though an empty column makes room for it."""
    width, joint = len(columns), re.escape(separator)
    pair = re.compile(rf"(?:^|{joint}) *[-+]?\d+{joint}\d+(?:\.\d+)? *(?:{joint}|$)")
    lengths = [row.count(separator) + 1 for row in rows]
    # Some writers end every row with a separator.
    usual = max(width, min(lengths))
    spare = width > 1 and _SPARE.fullmatch(columns[-1]) and not _SPARE.fullmatch(columns[-2])
    if max(lengths) <= width and not spare:
        return []
    last = ["".join(row.split(separator)[width - 1 : width]).strip() for row in rows]
    room = any(not cell for cell, length in zip(last, lengths, strict=True) if length <= usual)

    def shifted(cell: str, length: int) -> bool:
        """Whether a row's last cell and its length suggest that its cells were pushed along."""
        if spare and re.fullmatch(r"\d+(\.\d+)?", cell):
            return length > width or columns[-1].startswith("column ") or len(cell) == 3
        if length > width and _FLAG.fullmatch(columns[-1]) and re.fullmatch(r"0\d\d?", cell):
            return True
        return room and length > usual

    return [
        at for at, row in enumerate(rows) if shifted(last[at], lengths[at]) and pair.search(row)
    ]
