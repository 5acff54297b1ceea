"""The Australian market operator's files of price and demand.

`SETTLEMENTDATE` is the end of the step in market time, which is UTC+10 in every region and season.
"""

from fdsolver.files.formats.head import Head, offset_zone, row_with
from fdsolver.files.formats.header import Facts, Field, Header

TITLE = "AEMO price and demand"
SIGNATURE = _NAMES = row_with("SETTLEMENTDATE", "TOTALDEMAND", "RRP")

_UNITS = {"TOTALDEMAND": "MW", "RRP": "AUD/MWh"}


def read(head: Head) -> Header:
    """The names, with the units that they leave out."""
    at = head.header(_NAMES, "the row of names")
    fields = [Field(name, _UNITS.get(name.upper())) for name in head.row(at)]
    return Header(fields, at, at + 1, Facts(zone=offset_zone(10), stamps="end"))
