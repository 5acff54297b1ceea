"""Words that put a column in thousands or millions, in its name or in a title."""

import re
import unicodedata
from collections.abc import Sequence

from fdsolver.files.tables.money import THOUSANDS, WHOLE

_WORD = (
    r"(?:hundreds|tenths|thousands?|[mb]illions?|million(?:en|er)|miljoner|milliers|tausend|tusend?"
    r"|miles(?= de )|millones|migliaia|milioni"
    r"|thous|tsd|mio|mill(?=\.)|mln|(?-i:mn)(?= \S)|(?<=wh )mn|mrd|bn|lakhs?|crores?)"
)
_UNIT = rf"(?:[kmg]?wh?|\w*watt\w*|m3|cubic|cfs|{WHOLE}|(?-i:[A-Z]{{3}}))(?![a-z])"
_POWER = r"(?:1[,.' ]?000(?:[,.' ]?000)*|10\^-?\d|1e[-+]?0?\d)(?![\d.,]\d|\d)"
_TIMES = r"(?:(?<![a-z\d])(?<!\d )x|(?<=[wh])x|(?<=\D)(?<!\d )[×*])"  # but not 3 x 100 kW
_SCALE = re.compile(
    "|".join(
        (
            # After a number it is an amount, and before other words a name: Thousand Oaks.
            rf"(?<![a-z\d])(?<!\d ){_WORD}\.?(?: of| de| di)?(?: ?{_UNIT}|(?= ?(?:$|[^\w ])))",
            rf"\bin (?:thousands|millions|{_POWER}(?: ?{_UNIT}|(?= ?(?:$|[^\w ]))))",
            rf"(?<![a-z\d])(?<!\d ){THOUSANDS}(?![a-z\d])",
            r"(?<![\w.,:'’])(?<!\d )['’]?000(?:['’]?s)?(?![\w.,:-])",
            rf"{_TIMES} ?(?:{_POWER}|(?<!(?-i:X))10+\b|0[.,]0*1)",
            r"\b(?:multiplier|scal(?:e|ing) factor)\W+(?!1(?:[.,]00?)?(?![\d.,]))\d[\d.,]*",
            r"(?<![\w/-])(?<!\d )(?-i:[kM]) [kmg]wh",
            rf"(?<=wh|[km]w) ?/ ?{_POWER}",
            rf"[(\[]{_POWER}s?[)\]]|\b10\^-?\d|\b1e[36]\b|\b{_POWER}s\b",
        )
    ),
    re.I,
)
_COUNTED = re.compile(rf"(?<![\w.,]){_POWER} ?(?:[kmg]?wh|{WHOLE})(?![a-z])", re.I)


def scale_in(text: str) -> str | None:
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
    stem = re.search(r"[^\W\d_]{3,}", name)
    return stem is not None and stem[0].casefold() in re.findall(r"[^\W\d_]+", clause.casefold())
