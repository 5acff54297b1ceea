"""The columns and cells of a table of plants, from a file or a DataFrame."""

import math
import os
import re
import unicodedata
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from fdsolver.errors import InputError, SolverWarning
from fdsolver.models.checks import suggestion
from fdsolver.studies.plants import COLUMNS, FRACTIONS

if TYPE_CHECKING:
    from fdsolver.files.tables import Table

_KEYS = {key.replace("_", ""): (key, 1.0) for key in COLUMNS} | {
    "plant": ("name", 1.0),
    "plantname": ("name", 1.0),
    "project": ("name", 1.0),
    "lifetimeyears": ("lifetime", 1.0),
    "capacitymw": ("capacity_kw", 1e3),
    "energykwh": ("energy_mwh", 1e-3),
    "energygwh": ("energy_mwh", 1e3),
}
_REMARKS = ("note", "notes", "comment", "comments", "technology")
_MONEY = r"(?:[$€£¥]|kr|eur|usd|gbp|nok|sek|dkk|chf|cad|aud|pln|jpy)"
_YEARLY = r"(?:/(?:a|yr|year))?"
_UNITS = {
    "investment": _MONEY,
    "cost_per_kw": _MONEY + "(?:/kw)?",
    "fixed_cash_flow": _MONEY + _YEARLY,
    "lifetime": "a|yrs?|years?",
    "full_load_hours": "(?:h|hours)" + _YEARLY,
    "capacity_kw": "kw",
    **{key: "mwh" + _YEARLY for key in COLUMNS if key.endswith(("_mwh", "exposure"))},
    **{key: _MONEY + "/mwh" for key in COLUMNS if key.endswith(("price", "fee", "tax", "up"))},
}
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass
class Plant:
    """A row's filled cells by key, and what could not be read. `line` is None in a DataFrame."""

    line: int | None
    cells: dict[str, Any] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)


def read_plants(source: object, reading: Mapping[str, Any]) -> tuple[list[Plant], set[str]]:
    """The rows, and the keys that have a column."""
    columns: list[tuple[tuple[str, float], Sequence[str], Any]] = []
    if isinstance(source, pd.DataFrame):
        if reading:
            raise InputError(f"{', '.join(reading)} applies to a file, not to a DataFrame.")
        plants = [Plant(None) for _ in range(len(source))]
        for position, meaning in _meanings(list(map(str, source.columns))).items():
            texts = ["" if pd.isna(cell) else str(cell) for cell in source.iloc[:, position]]
            columns.append((meaning, texts, [_plain_number(text) for text in texts]))
    elif isinstance(source, (str, os.PathLike)):
        from fdsolver.files.tables import read_table

        table = read_table(source, **reading)
        # An unfinished last row looks like a footer, and must not vanish unsaid.
        skipped = [next(filter(None, row), "") for row in table.remarks if len(row) > 1]
        outside = [f'The row "{text}" is taken for a title or a footer.' for text in skipped]
        for note in (*table.notes, *outside):
            warnings.warn(f"{table.path}: {note}", SolverWarning, stacklevel=3)
        plants = [Plant(int(line)) for line in table.lines]
        for position, meaning in _meanings(table.columns).items():
            name = table.columns[position]
            worded = meaning[0] in ("name", "reinvestment", "vat_on_markup")
            if not worded:
                _refuse_other_unit(table, name, meaning[0])
            numbers = [math.nan] * len(plants) if worded else table.numbers(name, errors="nan")
            columns.append((meaning, table.text(name), numbers))
    else:
        raise InputError(f"table must be a path or a DataFrame, not {type(source).__name__}.")
    if not plants:
        raise InputError("The table has no plants. Give a header, then one row for each plant.")
    for (key, scale), cells, values in columns:
        for plant, text, value in zip(plants, cells, values, strict=True):
            _fill(plant, key, text.strip(), float(value), scale)
    return plants, {key for (key, _), _, _ in columns}


def _refuse_other_unit(table: "Table", name: str, key: str) -> None:
    """A title may give a unit that the header does not."""
    from fdsolver.files.tables.units import conversion

    said = None if key in (*FRACTIONS, "lifetime") else table.scale(name)
    if _UNITS.get(key, "").endswith("/mwh") and (unit := conversion(table.unit(name) or "")):
        said = said or (table.unit(name) if unit[1] != 1 else None)
    if said:
        raise InputError(
            f'{table.path} says "{said}", which may apply to "{name}". Give the table in whole '
            "currency units, kW and MWh, and remove those words."
        )


def _meanings(headers: Sequence[str]) -> dict[int, tuple[str, float]]:
    """The key of each known column, and the factor that brings it to that key's unit."""
    found: dict[int, tuple[str, float]] = {}
    for position, header in enumerate(headers):
        if meaning := _meaning(header):
            for other, (key, _) in found.items():
                if key == meaning[0]:
                    raise InputError(
                        f'The columns "{headers[other]}" and "{header}" both give {key}. Keep one.'
                    )
            found[position] = meaning
        elif _letters(header) not in _REMARKS:
            hint = suggestion(re.sub(r"\W+", "_", header.strip().casefold()), COLUMNS)
            message = f'The column "{header}" is not known, and is ignored.{hint}'
            warnings.warn(message, SolverWarning, stacklevel=4)
    return found


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def _meaning(header: str) -> tuple[str, float] | None:
    if "%" not in header and _letters(header) in _KEYS and not re.search(_MONEY + r"\W*$", header):
        return _KEYS[_letters(header)]
    parts = re.fullmatch(r"(.*?)(?:[(\[](.*)[)\]]|(%))?\s*", header, flags=re.DOTALL)
    assert parts is not None
    stem, unit = _letters(parts[1]), re.sub(r"\s", "", parts[2] or parts[3] or "").casefold()
    meaning = _KEYS.get(stem) or _KEYS.get(stem + _letters(unit.split("/")[0]))
    if meaning is None:
        return None
    key = meaning[0]
    if key in FRACTIONS and re.fullmatch("%" + _YEARLY, unit):
        return key, 0.01
    if not unit or (meaning[1] == 1 and re.fullmatch(_UNITS.get(key, "-"), unit)):
        return meaning
    raise InputError(
        f'The unit of the column "{header}" is not one that {key} takes. Convert it to whole '
        f'currency units, kW, MWh or years, and name it "{key}".'
    )


def _plain_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _fill(plant: Plant, key: str, text: str, value: float, scale: float) -> None:
    if text in ("", "-", "–", "—"):
        return
    if key == "name":
        plant.cells[key] = text
    elif key == "reinvestment":
        plant.cells[key] = text.casefold()
    elif key == "vat_on_markup":
        plant.cells[key] = _TRUTH.get(text.casefold().removesuffix(".0"), text)
    else:
        if text.endswith("%"):
            value = _plain_number(text[:-1].replace(",", ".")) if key in FRACTIONS else math.nan
            scale = 0.01
        if math.isfinite(value):
            plant.cells[key] = value * scale
        elif key == "lifetime" and text.casefold() == "inf":
            plant.cells[key] = None
        else:
            fault = f'{key} ("{text}") is not a number. Correct it, or empty the cell.'
            if math.isfinite(_plain_number(text)):
                fault = "Check the row's decimal marks, and that it is no longer than the header."
            plant.faults += [] if fault in plant.faults else [fault]
