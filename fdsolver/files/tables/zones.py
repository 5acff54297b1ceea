"""Time zones: named by the user or by a file, and their offsets."""

import datetime as dt
import re
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from fdsolver.errors import InputError
from fdsolver.files.cells.labels import labelled, plain_number
from fdsolver.files.tables.dates import Integers

# Europe changes its clocks at one instant, so the hour of the change tells the zone.
EUROPE = ("Europe/Berlin", "Europe/London", "Europe/Helsinki")
# Elsewhere it tells only that there is summer time.
ELSEWHERE = (
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
    *("America/Anchorage", "America/Halifax", "Australia/Sydney", "Australia/Adelaide"),
    "Pacific/Auckland",
)
RECENT = 1_577_836_800  # 2020, for a zone's standard time where the data have no year
_SHORT = dict.fromkeys(("CET", "CEST", "MEZ", "MESZ"), EUROPE[0])
_SHORT |= dict.fromkeys(("WET", "BST"), EUROPE[1]) | dict.fromkeys(("EET", "EEST"), EUROPE[2])
# Standard times, which files also use loosely for the local time. CST is China's too.
_STANDARD = {
    "EST": "America/New_York",
    "MST": "America/Denver",
    "PST": "America/Los_Angeles",
    "AEST": "Australia/Sydney",
}
_ZONE_LABEL = r"utc.offset\w*|(?:data )?time[ _]?zone|zeitzone|tz"
_AREAS = "Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US"
_LABEL = f"(?:UTC|GMT|{'|'.join(_SHORT)})"
_FIXED = r"(?:UTC|GMT)(?:([-+])(\d\d?)(?::?([0-5]\d)|[.,](\d\d?))?)?"
_MINUTES = {"0": 0, "00": 0, "5": 30, "50": 30, "30": 30, "75": 45, "45": 45}  # 5.5 or 5.30
_MENTION = rf"(?<![a-z])((?:{_AREAS})/[\w/+-]+|{_LABEL}(?:[-+]\d+(?:[:.,]\d+)?|(?![a-z])))"
_DENIED = re.compile(rf"(?<![a-z])(?:not|non|no|nicht|ikke|inte)[-_ ](?:in[_ ])?{_LABEL}", re.I)
# "UTC - 15 min" gives the step, and "UTC - 2024" the year.
_OTHER = r"(?:min|m\b|day|month|year|[km]w|h(?:our)? (?:step|res|interval|av|mean|data))"
_SIGN = re.compile(
    rf"({_LABEL})(?:[)\]](?=\+)|[_ ]*[(\[]?)(?:(\+|±|plus|p)|-|minus|m)[_ ]*"
    rf"(?=(\d\d?(?!\d|[-_ ]?{_OTHER}|[./-]\d+[./-])|[01]\d[034][05](?!\d))|\d)",
    re.I,
)
_PROSE = re.compile(r"(\d[\d.:]*) ?h(?:ours?|rs?)? (?:(ahead of|east of)|behind|west of) (UTC|GMT)")
_DASHES = str.maketrans("−–—‑‐－＋\xa0\u202f", "------+  ")


def fixed(seconds: float) -> dt.tzinfo:
    """The clock that is so many seconds ahead of UTC all year."""
    return dt.timezone(dt.timedelta(seconds=seconds))


def parse_zone(name: str) -> dt.tzinfo:
    """The zone that the user's `timezone` names."""
    if (zone := _zone(plain(str(name).strip()))) is None:
        raise InputError(f"timezone ({name}) is not known. Write it as Europe/Oslo, UTC or UTC+1.")
    return zone


def plain(text: str) -> str:
    """A text with its offsets spelt as UTC-5, and without the zones that it denies."""

    def spelt(found: re.Match[str]) -> str:
        """A zone and its sign, or a zone set apart from a number that is no offset."""
        return found[1] + ("; " if not found[3] else "+" if found[2] else "-")

    text = re.sub(r"(?<=[a-z])(?=UTC|GMT|CET)", " ", text.translate(_DASHES))
    text = re.sub(r"\((?:UT|TU)\)", "(UTC)", text)
    text = _PROSE.sub(lambda found: f"{found[3]}{'+' if found[2] else '-'}{found[1]}", text)
    return _SIGN.sub(spelt, _DENIED.sub("", text))


def named_zone(path: Path, columns: list[str], remarks: list[list[str]]) -> dt.tzinfo | None:
    """The zone in the time column's name, or in a remark on it, or the one that remarks name."""
    header = plain(" ".join(columns))
    text = plain("\n".join(" ".join(row) for row in remarks))
    about = rf"(?<!\w){re.escape(columns[0])}\W[^\d\n]{{0,30}}?{_MENTION}" if columns else "(?!)"
    found = re.search(_MENTION, header, re.I) or re.search(about, text, re.I)
    unsigned = re.search(r"((?:UTC|GMT)[_ ]?(?:0?[1-9]|1[0-4]))(?![-\w]| min)", header, re.I)
    zone = _zone(found[1]) if found else None
    unknown = found if found and not zone and "/" not in found[1] else None
    if odd := unsigned or unknown:
        raise InputError(
            f'{path}: the clock "{odd[1]}" is not clear. Write it in the file as UTC+1, UTC-5 or '
            "UTC+5:30."
        )
    return zone if found else _standard_time(columns, remarks) or _only_zone(text)


def _only_zone(text: str) -> dt.tzinfo | None:
    """The one zone that remarks name."""
    text = re.sub(r"\d:\d\d ?\(?[A-Z]+", "", text)  # the time of the download says nothing
    zones = set(map(_zone, re.findall(_MENTION, text))) - {None}
    places: set[dt.tzinfo | None] = {zone for zone in zones if isinstance(zone, ZoneInfo)}
    if len(places) > 1:  # as in "Europe/Oslo, CET"
        places -= set(map(ZoneInfo, EUROPE))
    zones = places or zones
    return zones.pop() if len(zones) == 1 else None


def _standard_time(columns: list[str], remarks: list[list[str]]) -> dt.tzinfo | None:
    """The zone whose standard time, such as EST, a time column or a labelled remark names."""
    text = " ".join([*columns, *(text for _, text in labelled(remarks, _ZONE_LABEL))])
    named = set(re.findall(r"(?<![A-Za-z])[A-Z]+T(?![A-Za-z])", text))
    return (
        ZoneInfo(_STANDARD[name])
        if len(named) == 1 and (name := named.pop()) in _STANDARD
        else None
    )


def stated_offset(columns: list[str], remarks: list[list[str]]) -> dt.tzinfo | None:
    """An offset from UTC: a labelled number above the table, or a standard time such as EST."""
    for label, text in labelled(remarks, _ZONE_LABEL):
        if (number := plain_number(plain(text))) is not None:
            seconds = number * (1 if "sec" in label.lower() else 3600)
            return fixed(seconds) if abs(seconds) <= 14 * 3600 else None
    zone = _standard_time(columns, remarks)
    return zone and fixed(standard_offset(zone, RECENT))


def as_index(seconds: Integers) -> pd.DatetimeIndex:
    """Seconds since 1970 as bare times."""
    return pd.DatetimeIndex(seconds.astype("datetime64[s]"))


def as_seconds(index: pd.DatetimeIndex) -> Integers:
    """Times as seconds since 1970, in UTC if they have a zone."""
    naive = index if index.tz is None else index.tz_convert(None)
    return np.asarray(naive.to_numpy().astype("datetime64[s]").astype(np.int64))


def offsets_at(instants: Integers, zone: dt.tzinfo) -> Integers:
    """How many seconds a zone is ahead of UTC at each instant."""
    local = as_index(instants).tz_localize("UTC").tz_convert(zone).tz_localize(None)
    return as_seconds(local) - instants


def standard_offset(zone: dt.tzinfo, instant: int) -> int:
    """A zone's offset outside summer time, in the year from an instant."""
    return int(offsets_at(instant + np.arange(4) * 91 * 86400, zone).min())


def _zone(name: str) -> dt.tzinfo | None:
    """The zone with a name, an abbreviation or an offset, if there is one."""
    if found := re.fullmatch(_FIXED, "UTC" + name if name[:1] in "+-" else name, re.I):
        if (minutes := _MINUTES.get(found[4]) if found[4] else int(found[3] or 0)) is None:
            return None
        seconds = int(found[2] or 0) * 3600 + minutes * 60
        return fixed(-seconds if found[1] == "-" else seconds) if seconds <= 14 * 3600 else None
    for spelling in (_SHORT.get(name.upper(), name), name.title()):
        try:
            return ZoneInfo(spelling)
        except (KeyError, ValueError, OSError):
            continue
    return None
