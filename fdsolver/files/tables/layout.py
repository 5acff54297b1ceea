"""Where the table is among a file's titles, comments and footers.

Rows sampled from the whole file show what each column usually holds. The body runs from the first
row like that to the last, and the header is the row of words above it.
"""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from fdsolver.errors import InputError
from fdsolver.files.tables.kinds import VALUES, Kind, kind
from fdsolver.files.tables.records import TYPED, Records, check_size, spread
from fdsolver.files.tables.scales import scale_in
from fdsolver.files.tables.units import is_label, is_unit

_MARGIN = 500  # rows of preamble or footer
_SUMMARY = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt|mean|average|avg|min|max)(imum)?:?", re.I
)


@dataclass
class Layout:
    columns: list[str]
    body: list[int]  # positions among the records
    remarks: list[list[str]]  # the cells of the rows above and below the table
    notes: list[str]


def find_layout(records: Records, path: Path) -> Layout:
    blank = records.separator + " \t\xa0"
    filled = [at for at, row in enumerate(records.rows) if row.strip(blank)]
    if not filled:
        raise InputError(f"{path} is empty. Is it the right file?")
    check_size(path, 0, max(row.count(records.separator) for row in records.rows))
    pattern = _Pattern(records, filled)
    top = filled[:_MARGIN]
    first = next((place for place, at in enumerate(top) if pattern.fits(at)), None)
    if first is None:  # a table of words, or of one bad row
        first = next((n for n, at in enumerate(top) if len(_filled(records.cells(at))) > 1), 0) + 1
    else:
        first = _past_titles(pattern, top, first)
    columns, above, first = _header(pattern, filled, first)
    last = _last(pattern, filled, first)

    heading = records.rows[filled[above]] if above < first else None
    body = [
        at
        for at in filled[first:last]
        if (row := records.rows[at]) != heading
        and not (row.lstrip().startswith(("#", "//")) and not pattern.fits(at))
    ]
    if not body:
        raise InputError(f"{path} has no rows of data under a header. Is it the right file?")
    notes = []
    if any(kind(cell) in VALUES for at in filled[last:] for cell in records.cells(at)):
        notes.append(f"Left out line {records.lines[filled[last]]} and below, as a footer.")
    outside = filled[:above] + filled[last:]
    remarks = [[cell.replace(TYPED, "")[:500] for cell in records.cells(at)] for at in outside]
    return Layout(_distinct(columns), body, remarks, notes)


class _Pattern:
    """The kind of value that each column usually holds."""

    def __init__(self, records: Records, filled: list[int]) -> None:
        self.records = records
        rows = [records.cells(filled[at]) for at in spread(len(filled), 40)]
        kinds = [[kind(cell) for cell in row] for row in rows if not row[0].startswith("# ")]
        kinds = [row for row in kinds if any(each in VALUES for each in row)]
        widths = Counter(map(len, reversed(kinds)))
        self.width = widths.most_common(1)[0][0] if kinds else 1
        self.usual: dict[int, Kind] = {}
        for column in range(self.width):
            seen = Counter(row[column] for row in reversed(kinds) if column < len(row))
            del seen["empty"]
            if seen.total() * 4 > len(kinds) and (most := seen.most_common(1)[0][0]) in VALUES:
                self.usual[column] = most
        self.dated = [column for column, usual in self.usual.items() if usual == "date"][:1]
        self.listing = not self.dated and 0 not in self.usual  # rows that each name a thing

    def count(self, at: int) -> tuple[int, int]:
        """How many of a row's cells hold their column's usual kind, and how many hold words."""
        cells = self.records.cells(at)
        pairs = [(kind(cells[n]), usual) for n, usual in self.usual.items() if n < len(cells)]
        return sum(own == usual for own, usual in pairs), sum(own == "word" for own, _ in pairs)

    def fits(self, at: int) -> bool:
        cells = self.records.cells(at)
        if any(column >= len(cells) or kind(cells[column]) != "date" for column in self.dated):
            return False
        alike, words = self.count(at)
        return alike > words or (bool(self.dated) and alike == words and len(cells) == self.width)

    def names(self, at: int) -> bool:
        alike, words = self.count(at)
        return words > 0 and (alike == 0 or words > 2 * alike) and not self.fits(at)


def _past_titles(pattern: _Pattern, top: list[int], first: int) -> int:
    """A title may look like data. Then a full header follows it.

    In a short table under a header of its own, such a row is more likely a bad one.
    """
    records = pattern.records

    def full(at: int) -> bool:
        return pattern.count(at)[1] == len(pattern.usual) and not records.rows[at].startswith("#")

    if len(top) == _MARGIN or not any(map(full, top[:first])):
        for place in range(first + 1, min(first + 6, len(top) - 1)):
            again = records.rows[top[place]] in (records.rows[at] for at in top[:first])
            if full(top[place]) and pattern.fits(top[place + 1]) and not again:
                return place + 1
    return first


def _header(pattern: _Pattern, filled: list[int], first: int) -> tuple[list[str], int, int]:
    """The names, and the places in `filled` at which the header and the body begin."""
    records = pattern.records

    def cells(place: int) -> list[str]:
        found = [" ".join(cell.replace(TYPED, "").split()) for cell in records.cells(filled[place])]
        return [found[0].removeprefix("# "), *found[1:]]

    def comment(place: int) -> bool:
        return records.rows[filled[place]].startswith("#") and len(cells(place)) != pattern.width

    near = [place for place in range(max(first - 30, 0), first) if not comment(place)]
    named = [place for place in near if pattern.names(filled[place]) or not pattern.usual]
    named = [n for n in named if not records.rows[filled[n]].startswith("#")] or named
    if near and len(_filled(cells(near[-1]))) >= pattern.width:  # names may be numbers
        sizes = [len(_filled(cells(place))) for place in named]
        if max(sizes, default=0) * 2 <= pattern.width or pattern.width > 2 * max(sizes) - 1:
            named.append(near[-1])
    if not named:
        return [""] * pattern.width, first, first
    sizes = [min(len(_filled(cells(place))), pattern.width) for place in named]
    enough = 0.6 * max(sizes)
    place = max(n for n, size in zip(named, sizes, strict=True) if size > enough or not enough)
    while (  # in a listing, a first row with no sound number is still a row
        pattern.listing
        and place - 1 in named
        and len(_filled(cells(place - 1))) >= max(pattern.width, 3)
        and not any(map(is_unit, cells(place)))
    ):
        place -= 1
    above, names = place, cells(place)
    own = _filled(names)
    if place - 1 in named and len(_filled(upper := cells(place - 1))) > min(1, len(own) - 1):
        units = any(map(is_unit, own)) and all(is_unit(n) or n[0] in "[(-%" for n in own[1:])
        units = units or all(n[0] + n[-1] in ("[]", "()") for n in own)
        units = units or (len(_filled(upper)) > 2 and all(map(is_label, own)))
        if (units and "date" not in map(kind, upper)) or len(set(own)) < len(own):
            above, names = place - 1, _stacked(upper, names)

    start = place + 1
    while start < first and pattern.count(filled[start])[0] == 0:
        lower = cells(start)
        bracketed = all(cell[0] + cell[-1] in ("[]", "()", "--") for cell in _filled(lower))
        labels = all(map(is_label, _filled(lower))) or any(map(scale_in, lower))
        if bracketed or labels or any(map(is_unit, lower)):
            names = _stacked(names, lower)
        elif len(_filled(lower)) > 1 and not records.rows[filled[start]].startswith("#"):
            break
        start += 1
    while len(names) > 1 and not names[-1] and len(names) - 1 not in pattern.usual:
        names.pop()
    return names, above, start


def _stacked(upper: list[str], lower: list[str]) -> list[str]:
    """Two rows of a header as one. A merged cell above stands over each column that it spans."""
    names, over = [], ""
    for at in range(max(len(upper), len(lower))):
        under = lower[at] if at < len(lower) else ""
        over = (upper[at] if at < len(upper) else "") or (over if under else "")
        if over and re.fullmatch("-+|text", under):
            under = ""
        elif is_unit(under) or (over and over != under and is_label(under)):
            under = under if under[0] in "[(" else f"[{under}]"
        names.append(over if under == over else f"{over} {under}".strip())
    return names


def _last(pattern: _Pattern, filled: list[int], first: int) -> int:
    """The place after the body. A last row that is merely bad stays in it, to be reported."""
    records, last = pattern.records, len(filled)

    def summary(at: int) -> bool:
        return _SUMMARY.fullmatch(_filled([*records.cells(at), "?"])[0]) is not None

    if not pattern.usual:
        return last
    while last > max(first, len(filled) - _MARGIN) and (
        not pattern.fits(filled[last - 1]) or summary(filled[last - 1])
    ):
        last -= 1
    for at in filled[last:]:
        cells = records.cells(at)
        if pattern.dated:
            remark = not "".join(cells[pattern.dated[0] :][:1])[:1].isdigit()
        else:
            remark = pattern.count(at)[0] == 0 and len(_filled(cells)) <= max(pattern.width / 2, 1)
        if pattern.listing and len(cells) == pattern.width:
            remark = remark and (":" in cells[0] or len(cells[0].split()) > 3)
        if remark or summary(at) or at > filled[last - 1] + 1 or cells[0].startswith("#"):
            break
        last += 1
    return last


def _filled(cells: list[str]) -> list[str]:
    return [cell for cell in cells if cell]


def _distinct(names: list[str]) -> list[str]:
    counts = Counter(names)
    return [
        name if name and counts[name] == 1 else f"{name} column {number}".strip()
        for number, name in enumerate(names, 1)
    ]
