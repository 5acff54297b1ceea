"""Values that the rows above a table give with a label, as in "Unit: kWh"."""

import re
from collections.abc import Iterator, Sequence


def labelled(rows: Sequence[Sequence[str]], label: str) -> Iterator[tuple[str, str]]:
    """Each label that matches a pattern, with each text that may be its value.

    A value may follow in the label's own cell, or stand below or beside it. The caller tells by
    its form which one it is.
    """
    pattern = re.compile(rf"[#\s]*({label})\s*(?:[:=]\s*(.*))?", re.I)
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        for at, cell in enumerate(row):
            if found := pattern.fullmatch(cell):
                near = [*below[at : at + 1], *row[at + 1 : at + 2]]
                yield from ((found[1], text) for text in ([found[2]] if found[2] else near) if text)


def plain_number(text: str) -> float | None:
    """A number with either decimal mark and no thousands mark, or None for any other text."""
    found = re.fullmatch(r"[-+]?\d{1,9}(?:[.,]\d*)?", text.strip().replace("−", "-"))
    return float(found[0].replace(",", ".")) if found else None
