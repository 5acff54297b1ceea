"""A problem's numeric inputs, by the names that `--set` gives them."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

from fdsolver.errors import collecting_notes
from fdsolver.models import Problem, Project, Regime

Path = tuple[Any, ...]  # names of fields, places in lists and keys of mappings

# These are of interest even at 0, where other inputs are switched off.
_ALWAYS = re.compile(r"price\..*|discount_rate|switch\..*\.cost|barriers\..*")
_CASH_FLOW = re.compile(r"^(mode\..*\.)cash_flow(\..*)?$")
# A problem's lists, and what a case file calls one of their entries.
_ENTRIES = {"projects": "project", "modes": "mode", "switches": "switch", "regimes": "regime"}


@dataclass(frozen=True)
class Inputs:
    """Every input's value, the `usual` ones to study, and the problem with one `changed`."""

    problem: Problem
    values: Mapping[str, float]
    usual: tuple[str, ...]
    changed: Callable[[str, float], Problem]


def inputs_of(problem: Problem) -> Inputs:
    """The inputs that a problem holds. It has no tariff: that is already in its cash flows."""
    found = {key: (path, value) for key, path, value in _walk(problem, "", ())}
    values = {key: value for key, (_, value) in found.items()}
    usual = tuple(key for key, value in values.items() if value or _ALWAYS.fullmatch(key))
    for key in list(found):  # a case file's name for a mode's cash flow serves too
        if (alias := _CASH_FLOW.sub(r"\1fixed_cash_flow\2", key)) not in found:
            found[alias], values[alias] = found[key], values[key]
    return Inputs(problem, values, usual, lambda key, value: _set(problem, found[key][0], value))


def inputs_of_case(case: str | os.PathLike[str], overrides: Any) -> Inputs:
    """The inputs of a case file. Each is changed exactly as `--set` would change it."""
    from fdsolver.files.case import read_case
    from fdsolver.files.overrides import apply_overrides

    file = read_case(case)
    file = replace(file, data=apply_overrides(file.data, overrides))
    problem = file.problem()
    written = dict(_written(file.data, ""))
    written.pop("format", None)

    def changed(key: str, value: float) -> Problem:
        with collecting_notes():  # they were given on first reading
            return file.problem({key: value})

    held = {k: v for k, v in inputs_of(problem).values.items() if not _CASH_FLOW.match(k)}
    return Inputs(problem, held | written, tuple(written), changed)


def _written(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, float]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _written(value, f"{prefix}{key}.")
        elif isinstance(value, list):
            entries = [entry for entry in value if isinstance(entry, dict)]
            for label, entry in zip(_labels(entries), entries, strict=True):
                yield from _written(entry, f"{prefix}{key}.{label}.")
        elif type(value) in (int, float) and value != float("inf"):
            yield prefix + key, float(value)


def _walk(owner: Any, prefix: str, path: Path) -> Iterator[tuple[str, Path, float]]:
    """Each number in a dataclass or a mapping, with its key and the way to it."""
    names = owner if isinstance(owner, Mapping) else [field.name for field in fields(owner)]
    for name in names:
        value, here = _part(owner, name), (*path, name)
        if name == "current" and prefix.startswith("regime."):  # the price is the same in all
            continue
        if isinstance(value, float) or (isinstance(owner, Mapping) and type(value) is int):
            yield f"{prefix}{name}", here, float(value)
        elif not path and name in _ENTRIES:
            for index, label in enumerate(_labels([vars(entry) for entry in value])):
                yield from _walk(value[index], f"{_ENTRIES[name]}.{label}.", (*here, index))
        elif not path and name == "barriers":
            for index, barrier in enumerate(value):
                yield from _walk(barrier, f"barriers.{index}.", (*here, index))
        elif isinstance(value, Mapping) or (is_dataclass(value) and name != "energy"):
            label = "project" if isinstance(owner, Regime) and name == "projects" else name
            yield from _walk(value, f"{prefix}{label}.", here)


def _labels(entries: Sequence[Mapping[str, Any]]) -> list[str]:
    """The entries' names. Switches that share one are told apart by their sources."""
    counts = Counter(entry["name"] for entry in entries)
    return [
        f"{entry.get('source')}." * (counts[entry["name"]] > 1) + entry["name"] for entry in entries
    ]


def _part(owner: Any, name: Any) -> Any:
    return owner[name] if isinstance(owner, Mapping) else getattr(owner, name)


def _set(owner: Any, path: Path, value: float) -> Any:
    if not path:
        return value
    head, rest = path[0], path[1:]
    if isinstance(owner, Mapping):
        return {**owner, head: _set(owner[head], rest, value)}
    if isinstance(head, int):
        return (*owner[:head], _set(owner[head], rest, value), *owner[head + 1 :])
    changes = {head: _set(getattr(owner, head), rest, value)}
    # As in a case file, O&M comes off the energy's revenue, and om_rate follows the investment.
    if isinstance(owner, Project) and owner.energy:
        if head == "investment" and owner.investment and not owner.om_fixed:
            changes["om_cost"] = owner.om_cost * value / owner.investment
        if "om_cost" in changes:
            changes["fixed_cash_flow"] = owner.fixed_cash_flow + owner.om_cost - changes["om_cost"]
    return replace(owner, **changes)
