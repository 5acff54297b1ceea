"""A problem's numeric inputs, by the names that `--set` gives them."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

from fdsolver.errors import collecting_notes
from fdsolver.models import InvestmentProblem, Problem, Project

Path = tuple[str | int, ...]

_ALWAYS = ("price.", "discount_rate")  # of interest even at 0, where other inputs are switched off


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
    usual = tuple(key for key, value in values.items() if value or key.startswith(_ALWAYS))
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

    return Inputs(problem, {**inputs_of(problem).values, **written}, tuple(written), changed)


def _written(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, float]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _written(value, f"{prefix}{key}.")
        elif isinstance(value, list):
            for entry in value:
                if isinstance(entry, dict):
                    yield from _written(entry, f"{prefix}{key}.{entry.get('name')}.")
        elif type(value) in (int, float) and value != float("inf"):
            yield prefix + key, float(value)


def _walk(owner: Any, prefix: str, path: Path) -> Iterator[tuple[str, Path, float]]:
    for field in fields(owner):
        value, here = getattr(owner, field.name), (*path, field.name)
        if isinstance(value, float):
            yield prefix + field.name, here, value
        elif field.name == "projects" and isinstance(owner, InvestmentProblem):
            for index, project in enumerate(owner.projects):
                yield from _walk(project, f"project.{project.name}.", (*here, index))
        elif is_dataclass(value) and field.name != "energy":
            yield from _walk(value, f"{prefix}{field.name}.", here)


def _set(owner: Any, path: Path, value: float) -> Any:
    if not path:
        return value
    head, rest = path[0], path[1:]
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
