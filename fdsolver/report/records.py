"""Results as strict JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from fdsolver.engine import Solution
    from fdsolver.models import Project
    from fdsolver.studies import NpvRule

FORMAT = 1


def to_json(record: Mapping[str, Any]) -> str:
    """Strict JSON: an infinite or unknown number is `null`."""
    return json.dumps(_plain(record), indent=2, allow_nan=False)


def solution_record(solution: Solution, rule: NpvRule) -> dict[str, Any]:
    """What `fdsolver solve --json` prints. Each field is named, so that none appears by chance."""
    problem, diagnostics, payoffs = solution.problem, solution.diagnostics, solution.payoffs()
    return {
        "format": FORMAT,
        "title": problem.title,
        "current_price": problem.price.current,
        "reinvestment": problem.reinvestment,
        "decision": solution.decision(),
        "value": solution.value(),
        "value_error": solution.value_error,
        "value_of_waiting": rule.value_of_waiting,
        "regions": [
            _fields(region, "name", "lower", "upper", "lower_error", "upper_error")
            for region in solution.regions
        ],
        "projects": [
            _terms(project)
            | {
                "npv": rule.npv[project.name],
                "payoff": payoffs[project.name],
                "break_evens": rule.break_evens[project.name],
            }
            for project in problem.projects
        ],
        "npv_rule": {
            "decision": rule.decision,
            "regions": [_fields(region, "name", "lower", "upper") for region in rule.regions],
            "indifference_prices": [asdict(each) for each in rule.indifference_prices],
        },
        "diagnostics": asdict(diagnostics),
    }


def _terms(project: Project) -> dict[str, Any]:
    terms = _fields(project, "name", "investment", "lifetime", "fixed_cash_flow", "price_exposure")
    return terms | (asdict(project.energy) if project.energy else {})


def _fields(owner: object, *names: str) -> dict[str, Any]:
    return {name: getattr(owner, name) for name in names}


def _plain(value: Any) -> Any:
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
