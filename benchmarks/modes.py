"""Switching and jumps against this solver's own plain problems, and long chains of modes."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.optimize import root

import fdsolver as fd
from benchmarks import american
from benchmarks.campaign.pasting import Pasted, Plant
from benchmarks.campaign.switching import ENTER, EXIT, staged, swing_problem
from benchmarks.perpetual import TRIGGER
from benchmarks.timing import Row, best_time, side_by_side

SHORT, LONG = 10, 100  # modes in a chain


def entry_and_exit() -> Row:
    """Dixit's plant. The error is the worse of those of the value and of the trigger."""
    price, rate, costs = fd.GBM(current=1, drift=0, volatility=0.1), 0.025, [4, 0]
    problem = fd.SwitchingProblem(
        price=price,
        discount_rate=rate,
        modes=[fd.Mode(name="idle"), fd.Mode(name="active", cash_flow=lambda s: s - 1)],
        switches=[
            fd.Switch(name=move.name, source=move.source, target=move.target, cost=cost)
            for move, cost in zip([ENTER, EXIT], costs, strict=True)
        ],
    )
    plant = Plant(price, rate, {"idle": (0, 0), "active": (-1, 1)}, [ENTER, EXIT])
    triggers = root(lambda x: Pasted(plant, x).costs - costs, [0.4, -0.3], tol=1e-12).x
    exact = Pasted(plant, triggers).value("idle", 0), np.exp(triggers[0])

    ours = partial(fd.solve, problem, tol=1e-6)
    plain = partial(fd.solve, fd.load_case("dixit-pindyck"))
    found = ours()
    error = np.abs(np.divide([found.value(), found.regions[0].lower], exact) - 1).max()
    plain_error = abs(plain().regions[0].lower / TRIGGER - 1)
    seconds, plain_seconds = side_by_side(ours, plain)
    peer = "15 times the Dixit-Pindyck solve", 15 * plain_seconds, plain_error
    return Row("entry and exit to 1e-6", seconds, float(error), *peer, 1)


def merton_put() -> Row:
    """It has no exact answer, so the error is the one that the solver states."""

    def ours() -> fd.Solution:
        jumps = fd.NormalJumps(rate=0.1, mean=-0.9, deviation=0.45)
        price = fd.GBM(current=100, drift=0.05, volatility=0.15, jumps=jumps)
        payoffs = {"put": lambda s: 100 - s}
        return fd.solve(
            fd.StoppingProblem(price=price, discount_rate=0.05, payoffs=payoffs, expiry=0.25)
        )

    found, plain_error = ours(), abs(american.ours() / american.EXACT - 1)
    seconds, plain_seconds = side_by_side(lambda: ours().value(), american.ours)
    work = "American put with Merton's jumps to 1e-5 (error as stated)"
    peer = "20 times the plain American put", 20 * plain_seconds, plain_error
    return Row(work, seconds, found.value_error / found.value(), *peer, 1)


def stages() -> Row:
    """A park that grows in equal steps to the same size, each dearer than the last."""
    price, calls, errors = fd.GBM(current=1, drift=0.01, volatility=0.2), [], []
    for steps in LONG - 1, SHORT - 1:
        costs = np.linspace(15, 45, steps) / steps
        problem, exact, _ = staged(price, 0.05, [1 / steps] * steps, costs.tolist())
        calls.append(partial(fd.solve, problem))
        errors.append(abs(calls[-1]().value() / exact - 1))
    return _growth("perpetual stages", side_by_side(*calls, rounds=3), errors)


def swing_rights() -> Row:
    """Rights on 120 daily dates, on a price that reverts. Quadrature would take half a minute."""
    price = fd.LogMeanReversion(current=40, mean=40, speed=10, volatility=0.8)
    dates, errors = [day / 365 for day in range(1, 121)], {}

    def solve(rights: int) -> None:
        found = fd.solve(swing_problem(price, 0.05, 40, dates, rights))
        errors[rights] = found.value_error / found.value()

    short = best_time(partial(solve, SHORT), 0, 2)
    long = best_time(partial(solve, LONG), 3, 1)
    kind = "swing rights on 120 dates (errors as stated)"
    return _growth(kind, [long, short], [errors[LONG], errors[SHORT]])


def _growth(kind: str, seconds: list[float], errors: list[float]) -> Row:
    """The long chain comes first. A ratio of 1 is linear growth."""
    peer = f"ten times a chain of {SHORT}", 10 * seconds[1], errors[1]
    return Row(f"a chain of {LONG} modes: {kind}", seconds[0], errors[0], *peer, None)


def rows() -> Iterator[Row]:
    for row in entry_and_exit, merton_put, stages, swing_rights:
        yield row()
