"""Check a case against the schema, and say what is wrong in the file's own terms."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import ValidationError

from fdsolver.errors import InputError
from fdsolver.files.schema import FORMAT, CaseTable, Table
from fdsolver.models.checks import suggestion

Location = tuple[int | str, ...]

_MOST_FAULTS = 8
_EXPECTED = {
    "float_type": "a number",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "model_type": "a table of keys",
}
# The papers' words for a key, which no likeness of spelling would find.
_SYNONYMS = {
    "sigma": "volatility",
    "alpha": "drift",
    "mu": "drift",
    "r": "discount_rate",
    "rate": "discount_rate",
    "kappa": "speed",
    "eta": "speed",
    "maturity": "expiry",
    "capex": "investment",
}


def validate(data: Mapping[str, Any]) -> CaseTable:
    """The case as typed tables, or an `InputError` that lists its faults."""
    version = data.get("format", FORMAT)
    # Checked first: a later format's new keys are not misspellings.
    if type(version) is int and version != FORMAT:
        advice = "Upgrade fdsolver." if version > FORMAT else f"Write format = {FORMAT}."
        raise InputError(f"format is {version}, but this fdsolver reads format {FORMAT}. {advice}")
    try:
        return CaseTable.model_validate(data)
    except ValidationError as error:
        # A misspelt key comes before the missing one that it causes.
        errors = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    faults = [_describe(fault, data) for fault in errors[:_MOST_FAULTS]]
    if len(errors) > _MOST_FAULTS:
        faults.append(f"There are {len(errors) - _MOST_FAULTS} more faults.")
    raise InputError("\n  ".join(faults))


def _describe(fault: Mapping[str, Any], data: Mapping[str, Any]) -> str:
    location, kind, value = fault["loc"], fault["type"], fault["input"]
    key = _key(location, data)
    if kind == "extra_forbidden":
        return f"{key} is not a known key.{_advice(location)}"
    if kind == "missing":
        header = _headers().get(location)
        return f"{key} is missing. Add {f'a {header} table' if header else 'it'}."
    if kind == "list_type" and location != ("project",):
        return f"{key} must be a list of numbers, as in [1, 2, 5], not {value!r:.60}."
    if kind == "list_type":
        return f"{key} must be a list of tables. Begin each with [[{key}]], in double brackets."
    if kind not in _EXPECTED:
        return f"{key}: {fault['msg']}."
    hint = ""
    if kind == "float_type" and isinstance(value, str):
        hint = " Write it as in 1500 or 0.05: no quotes, unit, comma or % sign."
    if kind == "model_type" and isinstance(location[-1], str):
        table = dict(_tables(CaseTable, ()))[tuple(p for p in location if isinstance(p, str))]
        hint = f" Its keys are {', '.join(table.model_fields)}."
        if location[-1] == "cost":
            hint += " What a project costs today is its investment."
    return f"{key} must be {_EXPECTED[kind]}, not {value!r:.60}.{hint}"


def _key(location: Location, data: Mapping[str, Any]) -> str:
    if len(location) > 1 and isinstance(location[-1], int) and location[:-1] != ("project",):
        return f"{_key(location[:-1], data)}, entry {location[-1] + 1},"
    if len(location) < 2 or not isinstance(location[1], int):
        return ".".join(map(str, location))
    entry = data[str(location[0])][location[1]]
    name = entry.get("name") if isinstance(entry, dict) else None
    label = f'"{name}"' if isinstance(name, str) else f"number {location[1] + 1}"
    owner, rest = f"{location[0]} {label}", ".".join(map(str, location[2:]))
    return f"{owner}: {rest}" if rest else owner


def _advice(location: Location) -> str:
    """For an unknown key: the table where it belongs, or the key that was meant."""
    word = re.sub(r"[\s-]+", "_", str(location[-1]).strip().lower())
    keys = {path: tuple(table.model_fields) for path, table in _tables(CaseTable, ())}
    here = keys[tuple(part for part in location[:-1] if isinstance(part, str))]
    if word not in here and _SYNONYMS.get(word) not in here:
        for path, known in keys.items():
            if word in known:
                place = f"under {_headers()[path]}" if path else "at the top, above every table"
                return f" It belongs {place}."
    if word not in here and _SYNONYMS.get(word) in here:
        word = _SYNONYMS[word]
    return suggestion(word, here) or f" The keys here are {', '.join(here)}."


def _headers() -> dict[Location, str]:
    names = {path: ".".join(map(str, path)) for path, _ in _tables(CaseTable, ())}
    return {
        path: f"[[{name}]]" if name == "project" else f"[{name}]" for path, name in names.items()
    }


def _tables(table: type[Table], path: Location) -> Iterator[tuple[Location, type[Table]]]:
    yield path, table
    for key, field in table.model_fields.items():
        for kind in get_args(field.annotation) or (field.annotation,):
            if isinstance(kind, type) and issubclass(kind, Table):
                yield from _tables(kind, (*path, key))
