"""The table in docs/combinations.md, cell by cell."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import fdsolver as fd

PAGE = Path(__file__).parents[1] / "docs" / "combinations.md"
LOOSE = {"tol": 1e-2, "boundary_tol": 0.1}
BASE = {
    "price": fd.GBM(current=1, volatility=0.2),
    "discount_rate": 0.2,
    "projects": [fd.Project(name="plant", investment=1, lifetime=10, price_exposure=0.24)],
    "reinvestment": "none",
}
GRANT = fd.Regime(name="grant", projects={"*": {"investment_subsidy": 0.1}})
SEASONAL = {"drift": lambda s, t: 0.01 * s / (1 + t), "volatility": lambda s, t: 0.2 * s}
FEATURES = {
    "time limits": {"expiry": 2, "earliest": 1},
    "cost trend": {"cost": {"decline_rate": 0.02, "floor": 0.5}},
    "mean reversion": {
        "price": fd.LogMeanReversion(current=1, mean=1.2, speed=0.1, volatility=0.2)
    },
    "`Diffusion`": {"price": fd.Diffusion(current=1, **SEASONAL)},
    "regimes": {"regimes": [fd.Regime(name="none", switches={"grant": 0.2}), GRANT]},
    "uncertain cost": {"cost": {"volatility": 0.1}},
    "second price": {"second_price": fd.GBM(current=1, volatility=0.1)},
    "`optimal` reinvestment": {"reinvestment": "optimal"},
    "`largest` reinvestment": {"reinvestment": "largest"},
    "the papers' rule": {"reinvestment": "largest-at-expected-price"},
}
METHODS = "psor", "policy-iteration", "elimination", "penalty"
# Each gives today's value where it can, to be held against the plain solve's.
CALLS = {
    **{m: lambda s, m=m: fd.solve(s.problem, method=m, **LOOSE).value() for m in METHODS},
    "grid": lambda s: fd.solve(s.problem, grid=300).value(),
    "steps": lambda s: fd.solve(s.problem, steps=64).value(),
    "scheme": lambda s: fd.solve(s.problem, scheme="tr-bdf2", **LOOSE).value(),
    "discretise": lambda s: fd.discretise(s.problem, 50).rhs.size == 50,
    "delta": lambda s: s.delta() > 0,
    "gamma": lambda s: s.gamma() > 0,
    "theta": lambda s: s.theta() < 0,
    "npv_rule": lambda s: fd.npv_rule(s).npv["plant"] > 0,
    "plot": lambda s: fd.plot(s, Figure().add_subplot()).has_data(),
    "policy": lambda s: s.policy.at(1)[0].name == "plant",
    "timing": lambda s: 0.3 < s.timing([1]).probability[0] < 1,
    "simulate": lambda s: within_noise(fd.simulate(s, paths=300).policy, s.value()),
    "verify": lambda s: fd.verify(s.problem).passed,
    "converge": lambda s: fd.converge(s.problem, nodes=[99, 200], steps=[8, 16]).result.iloc[-1],
    "compare": lambda s: "ok" in {*fd.compare(s.problem, ["psor"], budget=1e-4).status},
    "sweep": lambda s: fd.sweep(s.problem, {"price.current": [1]}, **LOOSE).value[0],
    "sensitivity": lambda s: rises_with_the_price(
        replace(s.problem, earliest=0, decision_dates=[0])
    ),
}


def rises_with_the_price(problem):
    return fd.sensitivity(problem, "price.current")["price.current"].value.derivative > 0


def within_noise(outcomes, value):
    return abs(outcomes.mean - value) < 4 * outcomes.standard_error + 0.01 * value


def cells():
    lines = [line.split("|")[1:-1] for line in PAGE.read_text("utf-8").splitlines() if "|" in line]
    (_, *columns), _, *rows = ([cell.strip() for cell in line] for line in lines)
    for title, *answers in rows:
        for row in [title] if title in FEATURES else title.replace("`", "").split(", "):
            for column, answer in zip(columns, answers, strict=True):
                if answer:
                    yield pytest.param(row, column, answer == "yes", id=f"{row}-{column}")


def problem(*features, **changes):
    keys, cost = BASE | changes, {}
    for feature in features:
        keys |= FEATURES[feature]
        cost |= FEATURES[feature].get("cost", {})
    return fd.InvestmentProblem(**keys | {"cost": fd.CostTrend(**cost)})


@cache
def solution(feature):
    """On one date, which keeps every study quick."""
    return fd.solve(problem(feature, decision_dates=[1]), **LOOSE)


def outcome(row, column):
    if row in FEATURES:
        return fd.solve(problem(row, column), **LOOSE).value() > 0
    found = CALLS[row](solution(column))
    return (
        found == pytest.approx(solution(column).value(), rel=0.05)
        if isinstance(found, float)
        else found
    )


@pytest.mark.parametrize(("row", "column", "works"), list(cells()))
def test_each_combination_works_or_is_refused_as_documented(row, column, works):
    if works:
        assert outcome(row, column)
    else:
        with pytest.raises(fd.InputError, match=r"combined|needs|third|three|must be a GBM"):
            outcome(row, column)


def test_the_footnotes_hold():
    trending = problem("cost trend", "second price", decision_dates=[1])
    assert fd.solve(trending).value() == pytest.approx(solution("cost trend").value(), rel=1e-2)
    steady = fd.Diffusion(current=1, drift=lambda s: 0 * s, volatility=lambda s: 0.2 * s)
    found = fd.solve(replace(problem("regimes"), price=steady), **LOOSE).value()
    assert found == pytest.approx(fd.solve(problem("regimes")).value(), rel=1e-2)
