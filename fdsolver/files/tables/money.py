"""Words for money: whole, in hundredths, and in thousands."""

import re
from collections.abc import Iterable


def any_of(words: Iterable[str], exact: Iterable[str] = ()) -> str:
    """A pattern for any of some words, the longest first. The `exact` ones keep their case."""
    spellings = [re.escape(word) for word in sorted(words, key=len, reverse=True)]
    return "(?:" + "|".join(spellings + [f"(?-i:{word})" for word in exact]) + ")"


_CURRENCIES = (
    *("€", "eur", "euro", "euros"),
    *("$", "us", "usd", "dollar", "dollars"),
    *("£", "gbp", "pound", "pounds"),
    *("kr", "kroner", "kronor", "nok", "dkk", "sek"),
    *("¥", "chf", "pln"),
)
_HUNDREDTHS = (
    *("¢", "ct", "cts", "cent", "cents", "cént", "cénts"),
    *("centime", "centimes", "céntimo", "céntimos", "centimo", "centimos"),
    *("centavo", "centavos", "centesimi"),
    *("pence", "penny", "gbx"),
    *("øre", "öre", "ore", "oere"),
    *("snt", "sentti", "senttia", "senttiä"),
    *("rp", "rappen"),
    *("paisa", "paise"),
    *("grosz", "grosze", "groszy"),
    *("kurus", "kuruş", "agorot"),
    *("kopek", "kopeks", "kopeck", "kopecks"),
)
_HUNDREDTHS_BY_CASE = ("GBp", "USc", "ZAc")  # GBP is pounds
# These are also names of places, so they count only as part of a unit.
_SHORT_HUNDREDTHS = ("c", "p", "gr", "sen", "fen", "bani")
_THOUSANDTHS = ("mill", "mills")
_IN_DOUBT = ("tsd", "mio", "mill", "mln", "fils")  # how such words begin

WHOLE = any_of(_CURRENCIES)
_NAMES = any_of(_HUNDREDTHS, _HUNDREDTHS_BY_CASE)
CENTS = rf"(?:{WHOLE}-?)?(?:{_NAMES}|{any_of(_SHORT_HUNDREDTHS)})(?:-?{WHOLE})?"
_NAMED = re.compile(rf"(?<![^\W_])(?:{WHOLE}?(?:{_NAMES}|c){WHOLE}?|p)(?![^\W_])", re.I)

# Each way to write thousands or millions of a currency, by an example.
_MULTIPLES = {
    "kEUR": rf"(?:k|m|t|mm|bn)(?!us\b){WHOLE}",
    "kCZK": r"(?-i:k(?![VW])[A-Z]{3})",  # but not kVAR or kWAC
    "M €": r"[km] ?[€$£]",
    "£bn": r"[€$£](?:k|mn?|bn)(?![/_ ]?wh)",
}
THOUSANDS = f"(?:{'|'.join(_MULTIPLES.values())})"


def worth(word: str) -> float | None:
    """The part of a whole currency unit that a word stands for; None if that is in doubt."""
    if re.fullmatch(CENTS, word, re.I):
        return 0.01
    if word.lower() in _THOUSANDTHS:
        return 0.001
    in_doubt = word.lower().startswith(_IN_DOUBT) or re.fullmatch(THOUSANDS, word, re.I)
    return None if in_doubt else 1.0


def cents_in(text: str) -> str | None:
    """The word for hundredths in a text, if it has one."""
    found = _NAMED.search(text)
    return found[0] if found else None
