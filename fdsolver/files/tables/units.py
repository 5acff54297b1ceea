"""Units: found in a column's name or in the remarks around a table, and converted."""

import re
import unicodedata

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
_CENTS = r"c|ct|cts|cents?|¢|p|pence|øre|öre|ore|snt|gr|rp|(?:eur|euro|€|us)-?(?:c|ct|cents?)"
_MINOR = re.compile(r"(?<![^\W_])(?:c|ct|(?:euro)?cents?|¢|p|pence|[øöo]re|snt)(?![^\W_])", re.I)
_BRACKETS = re.compile(r"\[([^\[\]]+)\]|\(([^()]+)\)")
_PRICE = r"(?:[^\W\d_]{1,9}\$?|[€$£¢])(?: ?/ ?|[ _]per[ _])[kmg]?wh"
_WORD = re.compile(
    rf"(?<![^\W_])(?:{_PRICE}|(?:eur|usd|gbp|dkk|nok|sek|chf|ct)_[km]wh|k?wh?[/_]m\^?2"
    r"|[kmg]wh?(?:/h)?|wh|w$|m[/_]s|km[/_]?h|mph|kph|knots|(?:m3|ft3|l)[/_]s|cfs)(?![^\W_]|/)",
    re.I,
)


def conversion(unit: str) -> tuple[str, float, bool] | None:
    """A unit's quantity, its factor, and whether it is an amount per step rather than a rate."""
    text = unicodedata.normalize("NFKC", unit).casefold().strip("[]() ").replace("−", "-")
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
    if (found := re.fullmatch(r"([^\d/]{0,9})/([kmg]?w)h", text)) and "wh" not in found[1]:
        cents = re.fullmatch(_CENTS, found[1])
        return "price", 1e3 / _WATTS[found[2]] / (100 if cents else 1), False
    return None


def is_unit(cell: str) -> bool:
    return conversion(cell) is not None


def without_unit(name: str) -> str:
    return _BRACKETS.sub("", name).strip()


def find_unit(name: str, remarks: list[list[str]]) -> str | None:
    """The unit in a column's name; else in a remark on that column; else a title's one price."""
    if known := _known(name):
        return known
    texts = [" ".join(row) for row in remarks]
    about = re.compile(
        rf"(?<!\w){re.escape(name)}(?::| in |  |(?<=^{re.escape(name)}) | ?(?=[\[(]))([^,;]*)"
    )
    for text in texts:
        if (found := about.search(text)) and (known := _known(found[1])):
            return known
    if bracketed := re.search(r"\[([^\[\]]+)\]| \(([^()]+)\)", name):
        return bracketed[1] or bracketed[2]
    if minor := _MINOR.search(name):
        return minor[0] if len(minor[0]) > 1 else None  # enough to rule out a price per MWh
    prices = {found for text in texts for found in re.findall(rf"{_PRICE}\b", text, re.I)}
    return prices.pop() if len(prices) == 1 else None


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
        per = "ct/" if _MINOR.search(text) else "per "
        return per + words[0] if re.fullmatch(r"[km]wh", words[0], re.I) else None
    return str(words[0])
