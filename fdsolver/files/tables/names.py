"""The header of a table in no known format: the row of words above the data, and its neighbours."""

import re
from dataclasses import replace
from itertools import pairwise

from fdsolver.files.cells.kinds import VALUES, kind
from fdsolver.files.cells.labels import plain_number
from fdsolver.files.formats.header import Field, Header
from fdsolver.files.tables.pattern import MARGIN, Pattern, filled
from fdsolver.files.tables.scales import scale_in
from fdsolver.files.tables.units import is_label, is_unit

_NEAR = 30  # the header is within so many rows of the data
_AXIS = 8  # so many rising numbers after a word are hours or wind speeds, and not data
_LEVELS = ("height", "level", "depth", "altitude", "höhe")  # these begin a row of the header


def guess_header(pattern: Pattern, chosen: int | None) -> Header:
    """The header. `chosen` is the user's position of its row of names, or -1 for none."""
    first = _first_data(pattern, 0 if chosen is None else chosen + 1)
    at = _names_row(pattern, first) if chosen is None else chosen
    if at < 0:
        start = first if chosen is None else 0
        return Header([Field("")] * pattern.width, start, start)
    top, names = at, _cells(pattern, at)
    while chosen is None and _continues_above(pattern, top, names, stacked=top < at):
        top -= 1
        names = _stacked(_cells(pattern, top), names)
    names, start = _with_rows_below(pattern, names, at + 1, first)
    while len(names) > 1 and not names[-1] and len(names) - 1 not in pattern.usual:
        names.pop()
    return Header([Field(name) for name in names], top, start)


def with_row_of_units(pattern: Pattern, header: Header) -> Header:
    """A known format's header, with any row of units that has been added under it."""
    if header.start >= len(pattern.records.rows):
        return header
    cells = _cells(pattern, header.start)
    if any(kind(cell) in VALUES for cell in cells):
        return header
    units = zip(header.fields, cells + [""] * len(header.fields), strict=False)
    fields = [replace(field, unit=cell) if is_unit(cell) else field for field, cell in units]
    return replace(header, fields=fields, start=header.start + 1)


def _cells(pattern: Pattern, row: int) -> list[str]:
    """A row's cells as names."""
    first, *others = pattern.records.texts(row)
    return [first.removeprefix("# "), *others]


def _first_data(pattern: Pattern, start: int) -> int:
    """The position of the first row of data, from `start` on."""
    top = range(start, min(len(pattern.records.rows), start + MARGIN))
    first = next(filter(pattern.is_data, top), None)
    if first is None:  # a table of words, or of one bad row
        wide = (at for at in top if len(filled(pattern.records.cells(at))) > 1)
        return start or next(wide, 0) + 1
    if start:
        return first
    if _is_axis(pattern, first) and not any(map(pattern.names_all, top[:first])):
        return first + 1
    return _past_titles(pattern, top, first)


def _past_titles(pattern: Pattern, top: range, first: int) -> int:
    """The first row of data, where a title or a small table above the header looks like data.

    In a short table under a header of its own, a row of words is more likely a bad row, unless a
    blank one sets it off from rows that are not quite like the data.
    """
    records = pattern.records
    headed = len(top) < MARGIN and any(map(pattern.names_all, top[:first]))
    for at in top[first + 1 : first + _NEAR][: len(top) - first - 2]:
        if not pattern.names_all(at) or not pattern.is_data(at + 1):
            continue
        unlike = all(pattern.count(row)[0] < pattern.count(at + 1)[0] for row in top[first:at])
        is_title = (unlike and at in records.after_blank) or (not headed and at < first + 6)
        if is_title and records.rows[at] not in records.rows[:first]:
            return at + 1
    return first


def _is_axis(pattern: Pattern, row: int) -> bool:
    """Whether a row is a label and then rising numbers."""
    label, *cells = _cells(pattern, row)
    numbers = [number for number in map(plain_number, cells) if number is not None]
    rising = all(before < after for before, after in pairwise(numbers))
    # A word over a column of numbers is a name, so fewer numbers beside it will do.
    fewest = 2 if pattern.usual.get(0) == "number" and kind(label) == "word" else _AXIS
    return kind(label) not in VALUES and len(numbers) >= fewest and rising


def _names_row(pattern: Pattern, first: int) -> int:
    """The position of the last wide row of words above the data, or -1."""
    named = _rows_of_names(pattern, first)
    if not named:
        return -1
    sizes = {at: min(len(filled(_cells(pattern, at))), pattern.width) for at in named}
    at = max(at for at in named if sizes[at] >= 0.61 * max(sizes.values()))
    # In a listing, a first row with no sound number is still a row.
    while (
        pattern.listing
        and sizes.get(at - 1, 0) >= max(pattern.width, 3)
        and not any(map(is_unit, _cells(pattern, at)))
        and not _is_axis(pattern, at)
    ):
        at -= 1
    return at


def _rows_of_names(pattern: Pattern, first: int) -> list[int]:
    """The rows just above the data that may be its header."""
    near = [
        at
        for at in range(max(first - _NEAR, 0), first)
        if not pattern.is_comment(at) or len(_cells(pattern, at)) == pattern.width
    ]
    named = [at for at in near if pattern.has_names(at) or not pattern.usual]
    named = [at for at in named if not pattern.is_comment(at)] or named
    widest = max((len(filled(_cells(pattern, at))) for at in named), default=0)
    if near and _has_numbers_for_names(pattern, near[-1], widest):
        named.append(near[-1])
    return named


def _has_numbers_for_names(pattern: Pattern, row: int, widest: int) -> bool:
    """Whether the row above the data is their header, given the `widest` row of words."""
    is_full = len(filled(_cells(pattern, row))) >= pattern.width >= 2 * widest
    return is_full or (widest < pattern.width and _is_axis(pattern, row))


def _continues_above(pattern: Pattern, top: int, names: list[str], stacked: bool) -> bool:
    """Whether `names` need the row above `top`: they are only units, or are not all different."""
    if top == 0 or pattern.is_comment(top - 1) > pattern.is_comment(top):
        return False
    upper, own = _cells(pattern, top - 1), filled(names)
    size = len(filled(upper))
    if not pattern.has_names(top - 1) or size <= min(1, len(own) - 1):
        return False
    if len(set(own)) < len(own):
        return top not in pattern.records.after_blank and (not stacked or size * 2 > len(own))
    # A name that is merged over both rows stands in each.
    own = [name for at, name in enumerate(names) if name and name not in upper[at : at + 1]]
    return not stacked and "date" not in map(kind, upper) and _are_units(own, size)


def _are_units(cells: list[str], names_above: int) -> bool:
    """Whether the filled cells of a row are the units of the names above them."""
    if any(map(is_unit, cells)) and all(is_unit(each) or each[0] in "[(-%" for each in cells[1:]):
        return True
    return bool(cells) and (_bracketed(cells) or (names_above > 2 and all(map(is_label, cells))))


def _bracketed(cells: list[str]) -> bool:
    """Whether each cell is in brackets, or is a dash."""
    return all(cell[0] + cell[-1] in ("[]", "()", "--") for cell in cells)


def _with_rows_below(
    pattern: Pattern, names: list[str], start: int, first: int
) -> tuple[list[str], int]:
    """The names with the rows of units or heights under them, and where the data then begin.

    A row that is neither stays with the data, to be reported as a bad one.
    """
    for at in range(start, first):
        lower = _cells(pattern, at)
        own, has_values = filled(lower), pattern.count(at)[0] > 0
        if has_values:
            if not _gives_levels(pattern, names, lower):
                return names, at
            names = _stacked(names, [c * (n != pattern.date) for n, c in enumerate(lower)])
        elif _qualifies(own):
            names = _stacked(names, lower)
        elif len(own) > 1 and not pattern.is_comment(at):
            return names, at
    return names, max(start, first)


def _gives_levels(pattern: Pattern, names: list[str], cells: list[str]) -> bool:
    """Whether a row of numbers, with a word for a date, tells columns apart as heights do."""
    if pattern.date is None or pattern.date >= len(cells):
        return False
    label, own = cells[pattern.date].lower(), filled(names)
    return label.startswith(_LEVELS) or (len(set(own)) < len(own) and not re.search(r"\d", label))


def _qualifies(cells: list[str]) -> bool:
    """Whether the filled cells of a row under the names give their units or scale."""
    labels = _bracketed(cells) or all(map(is_label, cells))
    return labels or any(is_unit(cell) or scale_in(cell) for cell in cells)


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
