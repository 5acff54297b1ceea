"""Two factors: a Bermudan call against QuantLib, and an investment against its time budget."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import QuantLib as ql

import fdsolver as fd
from benchmarks.timing import Row, best_time, peak_megabytes
from tests import quantlib_peer as peer

SECONDS_ALLOWED = 5.0
# Nodes a side and steps, quickest first. The first that reaches 1e-4 is timed.
QUANTLIB_GRIDS = (250, 63), (275, 63), (300, 63), (275, 90), (325, 63), (350, 63), (400, 180)


def bermudan() -> float:
    asset = fd.GBM(current=100, drift=-0.05, volatility=0.2)
    call = fd.StoppingProblem(
        price=asset,
        second_price=asset,
        discount_rate=0.05,
        payoffs={"first": lambda s, p: s - 100, "second": lambda s, p: p - 100},
        decision_dates=[k / 3 for k in range(1, 10)],
    )
    return fd.solve(call, tol=1e-4).value()


def quantlib_bermudan(nodes: int, steps: int) -> float:
    # A third of a year is no whole number of days, so time runs in units of 5/3 years.
    unit = 5 / 3
    assets = [peer.process(100, 0.05 * unit, 0.1 * unit, 0.2 * unit**0.5) for _ in range(2)]
    dates = ql.BermudanExercise([peer.TODAY + 73 * k for k in range(1, 10)])
    call = ql.BasketOption(ql.MaxBasketPayoff(ql.PlainVanillaPayoff(ql.Option.Call, 100)), dates)
    call.setPricingEngine(ql.Fd2dBlackScholesVanillaEngine(*assets, 0.0, nodes, nodes, steps))
    return call.NPV()


def investment() -> fd.Solution:
    cost = fd.CostTrend(decline_rate=0.02, floor=0.4, volatility=0.1, correlation=0.3)
    return fd.solve(replace(fd.load_case("farm-2004"), reinvestment="optimal", cost=cost))


def rows() -> Iterator[Row]:
    coarse, fine = quantlib_bermudan(200, 90), quantlib_bermudan(400, 180)
    exact = fine + (fine - coarse) / 3
    mine = best_time(bermudan), abs(bermudan() / exact - 1)
    for nodes, steps in QUANTLIB_GRIDS:
        error = abs(quantlib_bermudan(nodes, steps) / exact - 1)
        if error <= 1e-4:
            break
    theirs = best_time(partial(quantlib_bermudan, nodes, steps)), error
    name = f"QuantLib 2-D finite differences, {nodes} × {nodes} × {steps}"
    yield Row("two-asset Bermudan call to 1e-4", *mine, name, *theirs, 3)

    solution = investment()
    peak = peak_megabytes("-c", "import benchmarks.two_factors as b; b.investment()")
    work = f"five-turbine farm with an uncertain cost ({peak:.0f} MB at peak)"
    error = solution.value_error / solution.value()
    yield Row(work, best_time(investment), error, "time allowed", SECONDS_ALLOWED, None, 1)
