"""Units: found in a column's name or in the remarks around a table, and converted."""

import re
import unicodedata

from fdsolver.files.tables.money import CENTS, THOUSANDS, WHOLE, cents_in, worth

QUANTITIES = {
    "price": "per MWh",
    "speed": "m/s",
    "power": "kW",
    "irradiance": "W/m2",
    "flow": "m3/s",
}
EXAMPLES = {
    "price": "EUR/MWh or ct/kWh",
    "speed": "m/s, km/h, mph or knots",
    "power": "kW, MW, or kWh for energy per step",
    "irradiance": "W/m2 or Wh/m2",
    "flow": "m3/s, l/s or cfs",
}

_WATTS = {"w": 1e-3, "kw": 1.0, "mw": 1e3, "gw": 1e6}
_SPEEDS = dict.fromkeys(("m/s", "ms-1", "mps", "m/sec"), 1.0) | {"mph": 0.44704, "ft/s": 0.3048}
_SPEEDS |= dict.fromkeys(("km/h", "kmh", "kph", "km/hr", "kmh-1"), 1 / 3.6)
_SPEEDS |= dict.fromkeys(("kn", "kt", "kts", "knot", "knots"), 1852 / 3600)
_FLOWS = dict.fromkeys(("m3/s", "m3s-1", "m3/sec", "cumecs"), 1.0) | {"m3/h": 1 / 3600}
_FLOWS |= dict.fromkeys(("cfs", "ft3/s"), 0.3048**3) | {"l/s": 1e-3}
_BRACKETS = re.compile(r"\[([^\[\]]+)\]|\(([^()]+)\)")
_CURRENCY = rf"(?:(?-i:c|cts?|[Cc]ents?)\.? {WHOLE}|(?:[^\W\d_]|[€$£¢]){{1,12}}\.?)"
_PRICE = rf"{_CURRENCY}(?: ?/ ?|[ _]per[ _])[kmg]?wh"
_LABEL = re.compile(
    rf"(?:{WHOLE}|{THOUSANDS}|[kmg]wh|%|h|hours)(?:/(?:a|yr|year|kw))?|a|years|#?yr|mo|dy|hr|mn|utc"
    r"|m|sec|deg[tc]?|°c?|hpa|n?mi|ft|text|-+",
    re.I,
)
_WORD = re.compile(
    rf"(?<![^\W_])(?:{_PRICE}|(?:eur|usd|gbp|dkk|nok|sek|chf|ct|mills)_[km]wh|k?wh?[/_]m\^?2"
    r"|[kmg]wh?(?:/h)?|wh|w$|m[/_]s|km[/_]?h|mph|kph|knots|(?:m3|ft3|l)[/_]s|cfs)(?![^\W_]|/)",
    re.I,
)


def conversion(unit: str) -> tuple[str, float, bool] | None:
    """A unit's quantity, its factor, and whether it is an amount per step rather than a rate."""
    text = re.sub("GBp", "pence", unicodedata.normalize("NFKC", unit))  # GBP is pounds
    text = text.lower().strip("[]() ").replace("−", "-")
    text = re.sub(r"[ *^.]", "", re.sub(r"[ _]per[ _]|^per |_", "/", text))
    if text in _SPEEDS:
        return "speed", _SPEEDS[text], False
    if text in _FLOWS:
        return "flow", _FLOWS[text], False
    if found := re.fullmatch(r"([kmg]?w)(h?)(/h)?(?:el?|ac|dc)?", text):
        return "power", _WATTS[found[1]], bool(found[2] and not found[3])
    if found := re.fullmatch(r"(k?w)(h?)(?:/m2|m-2)", text):
        return "irradiance", 1e3 * _WATTS[found[1]], bool(found[2])
    if found := re.fullmatch(r"([km]?)j(?:/m2|m-2)", text):
        return "irradiance", {"": 1, "k": 1e3, "m": 1e6}[found[1]] / 3600, True
    if (found := re.fullmatch(r"([^\d/]{0,12})/([kmg]?w)h", text)) and "wh" not in found[1]:
        part = worth(found[1])
        return ("price", 1e3 / _WATTS[found[2]] * part, False) if part else None
    return None


def is_unit(cell: str) -> bool:
    joined = re.fullmatch(r"([^\W_]+)_[kmg]?wh", cell, re.I)  # eur_mwh is one, and pv_kwh is not
    if joined and not re.fullmatch(rf"{WHOLE}|{CENTS}|mills", joined[1], re.I):
        return False
    return conversion(cell) is not None


def is_label(cell: str) -> bool:
    """Whether a cell could stand in a row of units, also of those that are not converted."""
    return is_unit(cell) or _LABEL.fullmatch(cell) is not None


def without_unit(name: str) -> str:
    return _BRACKETS.sub("", name).strip()


def find_unit(name: str, remarks: list[list[str]]) -> str | None:
    """The unit in a column's name; else in a remark on that column; else a title's one price."""
    texts = [" ".join(row) for row in remarks]
    if known := _known(name):
        titled = re.search(rf"\bin (?:{WHOLE} )?({CENTS})(?![\w/])", "\n".join(texts))
        return _in_cents(known, f"{name} {titled[1] if titled else ''}")
    about = re.compile(
        rf"(?<!\w){re.escape(name)}(?::| in |  |(?<=^{re.escape(name)}) | ?(?=[\[(]))([^,;]*)"
    )
    for text in texts:
        if (found := about.search(text)) and (known := _known(found[1])):
            return _in_cents(known, found[1])
    if bracketed := re.search(r"\[([^\[\]]+)\]| \(([^()]+)\)", name):
        return bracketed[1] or bracketed[2]
    if cents := cents_in(name):
        return cents if len(cents) > 1 else None  # enough to rule out a price per MWh
    prices = {found for text in texts for found in re.findall(rf"{_PRICE}\b", text, re.I)}
    return prices.pop() if len(prices) == 1 else None


def _in_cents(unit: str, text: str) -> str:
    """A price's unit, with the cents that stand apart from it, as in "Price per kWh (pence)"."""
    found = re.fullmatch(r"(.*?)(?:/|[ _]?per[ _]|_) ?([kmg]?wh)", unit, re.I)
    if not found or worth(re.sub("[ .]", "", found[1])) != 1:
        return unit
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|_", " ", text)
    if re.search(r"\(mills\)|in mills\b", text):
        return f"mills/{found[2]}"
    cents = cents_in(text)
    if cents and cents.lower() in ("c", "p", "ct", "rp", "ore"):  # these also name places
        named = re.fullmatch(rf"{WHOLE}|(?-i:[A-Z]{{3}})", found[1].strip(), re.I)
        apart = named and not re.search(r"\bct? eur", text, re.I)
        cents = None if apart or cents.isupper() or found[2].lower() != "kwh" else cents
    return f"ct/{found[2]}" if cents else unit


def _known(text: str) -> str | None:
    inside = [square or curved for square, curved in _BRACKETS.findall(text)]
    if known := next(filter(is_unit, inside), None):
        return str(known).strip()
    # In "turbine 250 kW" the unit is that of a rating, and in "1000 kWh" it is scaled.
    text = unicodedata.normalize("NFKC", text)
    words = [w[0] for w in _WORD.finditer(text) if not re.search(r"\d $", text[: w.start()])]
    words += re.findall(r"(?<=[a-z])(?:MWh?|KWh?)$", text) if not words else []
    if len(words) != 1 or not is_unit(words[0]):
        return None
    if re.search(r"price|preis|pris|prix|cost", text, re.I) and not re.search("[/_ ]", words[0]):
        return f"per {words[0]}" if re.fullmatch(r"[km]wh", words[0], re.I) else None
    return str(words[0])
