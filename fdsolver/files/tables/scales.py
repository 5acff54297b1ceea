"""Words that put a column in thousands or millions, in its name or in a title."""

import re
import unicodedata
from collections.abc import Sequence

from fdsolver.files.tables.money import THOUSANDS, WHOLE, any_of

_WORDS = (
    *("tenths", "hundreds"),
    *("thousand", "thousands", "thous", "tausend", "tsd", "tusen", "tusend"),
    *("milliers", "migliaia"),
    *("million", "millions", "millionen", "millioner", "miljoner", "millones", "milioni"),
    *("mio", "mln"),
    *("billion", "billions", "bn", "mrd"),
    *("lakh", "lakhs", "crore", "crores"),
)
# These mean something else, but for their neighbours.
_WORDS_IN_CONTEXT = {
    "miles de kWh": r"miles(?= de )",
    "mill. kWh": r"mill(?=\.)",
    "mn kWh": r"(?-i:mn)(?= \S)",
    "kWh mn": r"(?<=wh )mn",
}
_WORD = "(?:" + "|".join([any_of(_WORDS), *_WORDS_IN_CONTEXT.values()]) + ")"
_UNIT = rf"(?:[kmg]?wh?|\w*watt\w*|m3|cubic|cfs|{WHOLE}|(?-i:[A-Z]{{3}}))(?![a-z])"
_POWER = r"(?:1[,.' ]?000(?:[,.' ]?000)*|10\^-?\d|1e[-+]?0?\d)(?![\d.,]\d|\d)"  # 1,000, 10^3, 1e3
_TIMES = r"(?:(?<![a-z\d])(?<!\d )x|(?<=[wh])x|(?<=\D)(?<!\d )[×*])"  # but not 3 x 100 kW
_ALONE = r"(?<![a-z\d])(?<!\d )"  # after a number it is an amount: 1.2 million kWh
_OF_UNIT = rf"(?: ?{_UNIT}|(?= ?(?:$|[^\w ])))"  # before other words it is a name: Thousand Oaks

# Each way to state a scale, by an example.
_FORMS = {
    "thousand kWh": rf"{_ALONE}{_WORD}\.?(?: of| de| di)?{_OF_UNIT}",
    "in thousands": r"\bin (?:thousands|millions)",
    "in 1000 kWh": rf"\bin {_POWER}{_OF_UNIT}",
    "kEUR": rf"{_ALONE}{THOUSANDS}(?![a-z\d])",
    "'000s": r"(?<![\w.,:'’])(?<!\d )['’]?000(?:['’]?s)?(?![\w.,:-])",
    "x1000": rf"{_TIMES} ?(?:{_POWER}|(?<!(?-i:X))10+\b|0[.,]0*1)",
    "multiplier 4": r"\b(?:multiplier|scal(?:e|ing) factor)\W+(?!1(?:[.,]00?)?(?![\d.,]))\d[\d.,]*",
    "k kWh": r"(?<![\w/-])(?<!\d )(?-i:[kM]) [kmg]wh",
    "kWh/1000": rf"(?<=wh|[km]w) ?/ ?{_POWER}",
    "(1000)": rf"[(\[]{_POWER}s?[)\]]",
    "10^3": r"\b10\^-?\d|\b1e[36]\b",
    "1000s": rf"\b{_POWER}s\b",
}
_SCALE = re.compile("|".join(_FORMS.values()), re.I)
_COUNTED = re.compile(rf"(?<![\w.,]){_POWER} ?(?:[kmg]?wh|{WHOLE})(?![a-z])", re.I)


def scale_in(text: str) -> str | None:
    """The words in a text that state a scale, if any do."""
    text = unicodedata.normalize("NFKC", re.sub("(?<=10)(?=[²³⁶⁹])", "^", text)).replace("_", " ")
    text = re.sub(r"(?<=[a-z])(?=Thousand|Million)", " ", text)
    found = _SCALE.search(text)
    return found[0].strip() if found else None


def find_scale(name: str, columns: Sequence[str], remarks: list[list[str]]) -> str | None:
    """The words that scale a column: in its name, or in a remark that is not on another one."""
    if counted := _COUNTED.search(name.replace("_", " ")):  # in a remark, this would be an amount
        return counted[0]
    if own := scale_in(name):
        return own
    for row in remarks:
        for clause in re.split(r"[,;] ", " ".join(filter(None, row))):
            if scale := scale_in(clause):
                about = [each for each in columns[1:] if _mentions(clause, each)]
                if not about or _mentions(clause, name):
                    return scale
    return None


def _mentions(clause: str, name: str) -> bool:
    """Whether a clause holds the first word of a column's name."""
    stem = re.search(r"[^\W\d_]{3,}", name)
    return stem is not None and stem[0].casefold() in re.findall(r"[^\W\d_]+", clause.casefold())
