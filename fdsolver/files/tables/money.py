"""Words for money: whole, in hundredths, and in thousands."""

import re

WHOLE = r"(?:[€$£¥]|euros?|dollars?|pounds?|kr|kroner|kronor|eur|usd?|gbp|[nd][ok]k|sek|chf|pln)"
THOUSANDS = (
    rf"(?:(?:k|m|t|mm|bn)(?!us\b){WHOLE}|(?-i:k(?![VW])[A-Z]{{3}})"
    r"|[km] ?[€$£]|[€$£](?:k|mn?|bn)(?![/_ ]?wh))"
)
_NAMES = (
    r"cts?|c[eé]nts?|c[eé]ntim[eo]s?|centavos?|centesimi|¢|pence|penny|[øöo]e?re|snt|sentti[aä]?"
    r"|rp|rappen|pais[ae]|grosz[ey]?|kuru[sş]|kope[ck]+s?|agorot|gbx|(?-i:GBp|USc|ZAc)"
)
# The short ones are also names of places, so they count only as part of a unit.
CENTS = rf"(?:{WHOLE}-?)?(?:{_NAMES}|c|p|gr|sen|fen|bani)(?:-?{WHOLE})?"
_NAMED = re.compile(rf"(?<![^\W_])(?:{WHOLE}?(?:{_NAMES}|c){WHOLE}?|p)(?![^\W_])", re.I)


def worth(word: str) -> float | None:
    """The part of a whole currency unit that a word stands for; None if that is in doubt."""
    if re.fullmatch(CENTS, word, re.I):
        return 0.01
    if re.fullmatch("mills?", word, re.I):
        return 0.001
    return None if re.fullmatch(rf"{THOUSANDS}|(?:tsd|mio|mill|mln).*|fils", word, re.I) else 1.0


def cents_in(text: str) -> str | None:
    found = _NAMED.search(text)
    return found[0] if found else None
