"""Every feature with every other, and with every tool. Only a few have no meaning together."""

from dataclasses import replace
from functools import cache
from itertools import combinations, product

import pytest
from matplotlib.figure import Figure

import fdsolver as fd
from examples.own_process import SquareRoot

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
    "a process of one's own": {"price": SquareRoot(current=1, mean=1.2, speed=0.1, volatility=0.2)},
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
    "grid": lambda s: fd.solve(s.problem, grid=120).value(),
    "steps": lambda s: fd.solve(s.problem, steps=32).value(),
    "scheme": lambda s: fd.solve(s.problem, scheme="tr-bdf2", **LOOSE).value(),
    "discretise": lambda s: fd.discretise(s.problem, 50).rhs.size % 50 == 0,
    "delta": lambda s: s.delta() > 0,
    "gamma": lambda s: s.gamma() > 0,
    "theta": lambda s: s.theta() < 0,
    "npv_rule": lambda s: fd.npv_rule(s).npv["plant"] > 0,
    "plot": lambda s: fd.plot(s, Figure().add_subplot()).has_data(),
    "policy": lambda s: s.policy.at(1)[0].name == "plant",
    "timing": lambda s: 0.3 < s.timing([1]).probability[0] < 1,
    "simulate": lambda s: within_noise(fd.simulate(s, paths=300).policy, s.value()),
    "verify": lambda s: fd.verify(s.problem).passed,
    "converge": lambda s: fd.converge(s.problem, nodes=[30, 60], steps=[4, 8]).result.iloc[-1],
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


PRICES = {"mean reversion", "`Diffusion`", "a process of one's own"}
RULES = {name for name in FEATURES if "reinvestment" in FEATURES[name]}
COLUMNS = [name for name in FEATURES if name not in RULES]
PAIRS = [
    pair for pair in combinations(FEATURES, 2) if not (set(pair) <= PRICES or set(pair) <= RULES)
]
# Each with the words of the reason that its message must give.
REFUSED = {
    ("uncertain cost", "second price"): "three factors",
    ("regimes", "the papers' rule"): "assumes a known future",
    **{
        (name, "the papers' rule"): "rebuilt at once"
        for name in (*PRICES, "cost trend", "uncertain cost")
    },
    **dict.fromkeys(
        product(("elimination", "penalty"), ("uncertain cost", "second price")), "tridiagonal"
    ),
}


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


@pytest.mark.parametrize(("row", "column"), [*PAIRS, *product(CALLS, COLUMNS)])
def test_each_combination_works_or_is_refused_for_a_reason(row, column):
    if (row, column) in REFUSED:
        with pytest.raises(fd.InputError, match=REFUSED[row, column]):
            outcome(row, column)
    else:
        assert outcome(row, column)
