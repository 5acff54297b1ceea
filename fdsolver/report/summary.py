"""A solution in plain words: the decision first, then the figures behind it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from fdsolver.report.formatting import figure, interval, printable, table

if TYPE_CHECKING:
    from fdsolver.engine import Solution
    from fdsolver.models import InvestmentProblem
    from fdsolver.studies import NpvRule

_RULES = {
    "none": "nothing follows a worn-out plant",
    "largest-at-expected-price": "the papers' rule: {} follows, valued at the expected price",
    "largest": "{} follows a worn-out plant, when that is best",
    "optimal": "any project may follow a worn-out plant, when that is best",
}


def summary(solution: Solution, rule: NpvRule, digits: int = 6) -> str:
    """What `fdsolver solve` prints, with the solver's results to `digits` significant digits."""
    blocks = (
        _verdict(solution, digits),
        _intervals(solution, digits),
        _values(solution, rule, digits),
        _npv_rule(rule),
        _basis(solution),
    )
    return "\n\n".join("\n".join(map(printable, block)) for block in blocks if block)


def _verdict(solution: Solution, digits: int) -> list[str]:
    price, decision = solution.problem.price.current, solution.decision()
    today = f"At today's price of {figure(price, 12)}"
    if decision is not None:
        return [f"{today}: build {decision} now."]
    if not solution.regions:
        return [f"{today}: wait. No project is worth building at any price."]
    above = [region for region in solution.regions if region.lower > price][:1]
    below = [region for region in solution.regions if region.upper < price][-1:]
    moves = [f"{each.name} if the price rises to {figure(each.lower, digits)}" for each in above]
    moves += [f"{each.name} if the price falls to {figure(each.upper, digits)}" for each in below]
    return [f"{today}: wait.", *([f"Build {', or '.join(moves)}."] if moves else [])]


def _intervals(solution: Solution, digits: int) -> list[str]:
    rows = [("Build", "at a price of", "estimated error")]
    for region in solution.regions:
        ends = ((region.lower, region.lower_error), (region.upper, region.upper_error))
        errors = ", ".join(_error(error) for end, error in ends if end and math.isfinite(end))
        rows.append((region.name, interval(region.lower, region.upper, digits), errors))
    return table(rows, "<<<") if solution.regions else []


def _values(solution: Solution, rule: NpvRule, digits: int) -> list[str]:
    value = figure(float(solution.value()), digits)
    return [
        f"Value of the opportunity: {value} (estimated error {_error(solution.value_error)})",
        f"Value of waiting: {figure(rule.value_of_waiting)} (over the best payoff of building now)",
    ]


def _npv_rule(rule: NpvRule) -> list[str]:
    rows = [("Project", "NPV today", "break-even price", "NPV rule builds it at")]
    for name, npv in rule.npv.items():
        spans = [interval(each.lower, each.upper) for each in rule.regions if each.name == name]
        break_evens = "; ".join(map(figure, rule.break_evens[name]))
        rows.append((name, figure(npv), break_evens or "none", "; ".join(spans) or "no price"))
    action = "build nothing today" if rule.decision is None else f"build {rule.decision} now"
    return [
        f"The NPV rule would {action}.",
        *table(rows, "<>><"),
        *(
            f"  Indifference price between {each.below} and {each.above}: {figure(each.price)}"
            for each in rule.indifference_prices
        ),
    ]


def _basis(solution: Solution) -> list[str]:
    problem, diagnostics = solution.problem, solution.diagnostics
    return [
        *([f"Case: {problem.title}"] if problem.title else []),
        f"Reinvestment: {problem.reinvestment} ({_reinvestment(problem)})",
        f"Method: {diagnostics.method}, {diagnostics.nodes:,} nodes",
    ]


def _reinvestment(problem: InvestmentProblem) -> str:
    if all(project.lifetime is None for project in problem.projects):
        return "no plant wears out"
    return _RULES[problem.reinvestment].format(problem.largest.name)


def _error(error: float) -> str:
    return "unknown" if math.isnan(error) else f"{error:.2g}"
