"""Units: found in a column's name or in the remarks around a table, and converted."""

import re
import unicodedata

from fdsolver.files.cells.labels import labelled
from fdsolver.files.tables.money import CENTS, THOUSANDS, WHOLE, any_of, cents_in, worth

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

# A label, or the name of a column, under which a unit is stated.
UNIT_LABEL = any_of(
    [
        *("unit", "units", "unit symbol", "uom", "unit of measure", "unit_of_measure"),
        *("unit of measurement", "unit_of_measurement", "einheit", "maßeinheit"),
        *("enhed", "enhet", "unite", "unité", "unidad", "eenheid"),
    ]
)

_WATTS = {"w": 1e-3, "kw": 1.0, "mw": 1e3, "gw": 1e6}
_SPEEDS = {
    1.0: ("m/s", "ms-1", "mps"),
    1 / 3.6: ("km/h", "kmh", "kph", "kmh-1"),
    0.44704: ("mph", "miles/h"),
    0.3048: ("ft/s",),
    1852 / 3600: ("kn", "kt", "kts", "knot", "knots"),
}
_FLOWS = {
    1.0: ("m3/s", "m3s-1", "cumecs", "cms"),
    1 / 3600: ("m3/h",),
    1 / 86400: ("m3/d",),
    1e-3: ("l/s",),
    1e-3 / 60: ("l/min",),
    1e3 / 86400: ("ml/d",),  # megalitres
    0.3048**3: ("cfs", "ft3/s"),
    1e3 * 0.3048**3: ("kcfs",),
}
_JOULES = {"j/m2": 1.0, "kj/m2": 1e3, "mj/m2": 1e6, "j/cm2": 1e4}
# By its symbol: a unit's quantity, its factor, and whether it is an amount per step.
_UNITS = {name: ("speed", factor, False) for factor in _SPEEDS for name in _SPEEDS[factor]}
_UNITS |= {name: ("flow", factor, False) for factor in _FLOWS for name in _FLOWS[factor]}
_UNITS |= {name: ("irradiance", joules / 3600, True) for name, joules in _JOULES.items()}
_SPELLINGS = {
    "m": ("meter", "meters", "metre", "metres"),
    "km": ("kilometer", "kilometers", "kilometre", "kilometres"),
    "ft": ("foot", "feet"),
    "l": ("liter", "liters", "litre", "litres"),
    "ml": ("megalitre", "megalitres", "megaliter", "megaliters"),
    "m2": ("kvadratmeter",),
    "m3": ("kubikmeter",),
    "s": ("sec", "sek", "second", "seconds", "sekund", "sekunde", "seconde"),
    "h": ("hr", "hour", "hours"),
    "d": ("day",),
    "w": ("watt", "watts"),
    "kw": ("kilowatt", "kilowatts"),
    "mw": ("megawatt", "megawatts"),
    "kwh": ("kilowatthour", "kilowatthours", "kilowattstunden"),
    "mwh": ("megawatthour", "megawatthours", "megawattstunden"),
}
_SYMBOLS = {word: symbol for symbol, spellings in _SPELLINGS.items() for word in spellings}
_TENTHS = re.compile(r"(0[.,]0?1|1/10) (.+)")
_AMOUNTS = re.compile(r"capacity|rated|rating|total|peak|sum\b|max", re.I)  # not the table's values
_BRACKETS = re.compile(r"\[([^\[\]]+)\]|\(([^()]+)\)")
_CURRENCY = rf"(?:(?-i:c|cts?|[Cc]ents?)\.? {WHOLE}|(?:[^\W\d_]|[€$£¢]){{1,12}}\.?)"
_PRICE = rf"{_CURRENCY}(?: ?/ ?|[ _]per[ _])[kmg]?wh"
_LABEL = re.compile(
    rf"(?:{WHOLE}|{THOUSANDS}|[kmg]wh|%|h|hours)(?:/(?:a|yr|year|kw))?|a|years|yr|mo|dy|hr|mn|utc"
    r"|c?m|sec|deg ?[tc]?|°c?|hpa|n?mi|ft|text|-+",
    re.I,
)
_WORD = re.compile(
    rf"(?<![^\W_])(?:{_PRICE}|(?:eur|usd|gbp|dkk|nok|sek|chf|ct|mills)_[km]wh|k?wh?[/_]m\^?2"
    r"|[kmg]wh?(?:/h)?|wh|w$|m[/_]s|km[/_]?h|mph|kph|knots|(?:m3|ft3|l)[/_]s|cfs)(?![^\W_]|/)",
    re.I,
)


def conversion(unit: str) -> tuple[str, float, bool] | None:
    """A unit's quantity, its factor, and whether it is an amount per step rather than a rate."""
    if tenths := _TENTHS.fullmatch(unit.strip("[]() ")):
        whole = conversion(tenths[2])
        if not whole or whole[0] == "power":  # 0.1 MW may be a plant's size
            return None
        return whole[0], whole[1] * (0.01 if "01" in tenths[1] else 0.1), whole[2]
    text = _symbols(unit)
    if known := _UNITS.get(re.sub("m-2$", "/m2", text)):
        return known
    if found := re.fullmatch(r"([kmg]?w)(h?)(/h)?(?:el?|ac|dc)?", text):
        return "power", _WATTS[found[1]], bool(found[2] and not found[3])
    if found := re.fullmatch(r"(k?w)(h?)(?:/m2|m-2)", text):
        return "irradiance", 1e3 * _WATTS[found[1]], bool(found[2])
    if (found := re.fullmatch(r"([^\d/]{0,12})/([kmg]?w)h", text)) and "wh" not in found[1]:
        part = worth(found[1])
        return ("price", 1e3 / _WATTS[found[2]] * part, False) if part else None
    return None


def _symbols(unit: str) -> str:
    """A unit in lower case with no spaces, and with its words as symbols: "m3/s"."""
    text = re.sub("GBp", "pence", unicodedata.normalize("NFKC", unit))  # GBP is pounds
    text = text.lower().strip("[]() ").replace("−", "-")
    text = re.sub(r"[ _]per[ _]|^per |_", "/", text)
    text = re.sub(r"[a-z]+", lambda word: _SYMBOLS.get(word[0], word[0]), text)
    text = re.sub(r"square[ -](\w+)", r"\g<1>2", re.sub(r"cubic[ -](\w+)", r"\g<1>3", text))
    return re.sub(r"[ *^.]|(?<=w)-(?=h)", "", text)


def is_unit(cell: str) -> bool:
    """Whether a cell is a unit that can be converted."""
    joined = re.fullmatch(r"([^\W_]+)_[kmg]?wh", cell, re.I)  # eur_mwh is one, and pv_kwh is not
    if joined and not re.fullmatch(rf"{WHOLE}|{CENTS}|mills", joined[1], re.I):
        return False
    return conversion(cell) is not None


def is_label(cell: str) -> bool:
    """Whether a cell could stand in a row of units, also of those that are not converted."""
    return is_unit(cell) or _LABEL.fullmatch(cell) is not None


def without_unit(name: str) -> str:
    """A name without what stands in brackets."""
    return _BRACKETS.sub("", name).strip()


def find_unit(name: str, remarks: list[list[str]]) -> str | None:
    """The unit in a column's name; else in a remark on that column; else a title's one price."""
    texts = [" ".join(row) for row in remarks]
    if known := _known(name):
        titled = re.search(rf"\bin (?:{WHOLE} )?({CENTS})(?![\w/])", "\n".join(texts))
        return _in_cents(known, f"{name} {titled[1] if titled else ''}")
    if known := _in_legend(name, remarks):
        return known
    if bracketed := re.search(r"\[([^\[\]]+)\]| \(([^()]+)\)", name):
        return bracketed[1] or bracketed[2]
    if cents := cents_in(name):
        return cents if len(cents) > 1 else None  # enough to rule out a price per MWh
    prices = {found for text in texts for found in re.findall(rf"{_PRICE}\b", text, re.I)}
    return prices.pop() if len(prices) == 1 else None


def shared_unit(remarks: list[list[str]], column: int) -> str | None:
    """The unit that remarks give a column with none: after a label, or else in a title.

    A row with a unit for each column is read at the position `column`.
    """
    for label, *cells in remarks:
        if re.fullmatch(rf"[#\s]*(?:{UNIT_LABEL}):?", label, re.I) and any(cells[1:]):
            own = "".join(cells[column - 1 : column])
            return own if _may_be_unit(own) else None
    units = {text for _, text in labelled(remarks, UNIT_LABEL) if _may_be_unit(text)}
    if not units:
        worded = (row for row in remarks if not re.search(r"\d", "".join(row[1:])))
        titles = [", ".join(filter(None, row)) for row in worded]
        units = {unit for text in titles if not _AMOUNTS.search(text) for unit in _stated(text)}
    return units.pop() if len(units) == 1 else None


def _may_be_unit(text: str) -> bool:
    """Whether a text is a unit, known or not."""
    return is_label(text) or re.fullmatch(r"[^\W\d]\S{0,12}/[^\W\d]\S{0,8}", text) is not None


def _in_legend(name: str, remarks: list[list[str]]) -> str | None:
    """The unit in a remark that describes a column."""
    stem = re.escape(name)
    about = re.compile(rf"(?<!\w){stem}(?::| in |  | ?=|(?<=^{stem}) | ?(?=[\[(]))([^,;]*)")
    for row in remarks:
        if (found := about.search(" ".join(row))) and (known := _known(found[1])):
            return _in_cents(known, found[1])
        if row[0] == name and (known := next(filter(is_unit, row[1:]), None)):
            return known
    return None


def _stated(text: str) -> list[str]:
    """The units that a text gives in brackets, or at its end after "in" or a comma."""
    inside = [square or curved for square, curved in _BRACKETS.findall(text)]
    ends = [re.split(r"(?:^| )in |, ", each)[-1] for each in (*inside, text)]
    return [each.strip() for each in dict.fromkeys(inside + ends) if is_unit(each)]


def _rate_at_end(name: str) -> str | None:
    """The speed or flow with which a name ends, as "discharge_cubic_feet_per_second" does."""
    words = re.split("[ _]", name)[-5:]
    for start in range(len(words) - 2):
        found = conversion(unit := " ".join(words[start:]))
        if found and found[0] in ("speed", "flow"):
            return None if words[start - 1][-1:].isdigit() else unit
    return None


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
    """The one known unit in a name or a description."""
    if known := next((each for each in _BRACKETS.findall(text) if is_unit("".join(each))), None):
        return "".join(known).strip()
    # In "turbine 250 kW" the unit is that of a rating, and in "1000 kWh" it is scaled.
    text = unicodedata.normalize("NFKC", text)
    words = [w[0] for w in _WORD.finditer(text) if not re.search(r"\d $", text[: w.start()])]
    words += re.findall(r"(?<=[a-z])(?:MWh?|KWh?)$", text) if not words else []
    if not words:  # it may be spelt out, as in "Energy in kilowatt-hours"
        return next((each for each in _stated(text) if len(each) > 3), _rate_at_end(text))
    if len(words) != 1 or not is_unit(words[0]):
        return None
    if re.search(r"price|preis|pris|prix|cost", text, re.I) and not re.search("[/_ ]", words[0]):
        return f"per {words[0]}" if re.fullmatch(r"[km]wh", words[0], re.I) else None
    return str(words[0])
