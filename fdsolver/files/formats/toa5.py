"""Campbell Scientific's loggers: rows on the logger, of names, of units and of processing.

See "Campbell Scientific File Formats" in the LoggerNet manual. A time is that at which the record
was stored, and so the end of what it averages. The logger's clock names no zone.
"""

import re

from fdsolver.files.formats.head import Head, row_with
from fdsolver.files.formats.header import Facts, Field, Header

TITLE = "Campbell Scientific TOA5"
SIGNATURE = row_with("TOA5")

_MISSING = (-7999, 7999)  # the ends of the range of the loggers' two-byte numbers


def read(head: Head) -> Header:
    """The names and their units."""
    at = head.header(row_with("TIMESTAMP|TMSTAMP"), "the row of names with TIMESTAMP")
    names = head.row(at)
    units = head.row(at + 1, len(names))
    fields = [
        Field(name, unit or None, _MISSING * (unit != "RN"))
        for name, unit in zip(names, units, strict=False)
    ]
    # With no processing in any column, that row is blank, and so is gone.
    start = at + 2 if re.search(r"\d:\d\d|\d-\d\d-\d", ",".join(head.row(at + 2))) else at + 3
    return Header(fields, at, start, Facts(stamps="end"))
