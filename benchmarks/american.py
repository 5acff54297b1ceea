"""The American put against QuantLib."""

from collections.abc import Callable, Iterator
from functools import partial

import QuantLib as ql

import fdsolver as fd
from benchmarks.timing import Row, best_time
from tests import quantlib_peer as peer

EXACT = peer.american(False, 100, 100, 0.05, 0, 0.2, 365)
EXTRAPOLATED = 620, 800  # steps and nodes: about the quickest that reach 1e-5


def ours(tol: float | None = None) -> float:
    price = fd.GBM(current=100, drift=0.05, volatility=0.2)
    put = fd.StoppingProblem(
        price=price, discount_rate=0.05, payoffs={"put": lambda s: 100 - s}, expiry=1
    )
    return fd.solve(put, tol=tol).value()


def quantlib_grid(steps: int, nodes: int) -> float:
    put = peer.option(False, 100, ql.AmericanExercise(peer.TODAY, peer.TODAY + 365))
    put.setPricingEngine(
        ql.FdBlackScholesVanillaEngine(peer.process(100, 0.05, 0, 0.2), steps, nodes)
    )
    return put.NPV()


def quantlib_extrapolated(steps: int, nodes: int) -> float:
    """Clipping makes the error first order in time."""
    return 2 * quantlib_grid(steps, nodes) - quantlib_grid(steps // 2, nodes)


def quantlib_integral() -> float:
    put = peer.option(False, 100, ql.AmericanExercise(peer.TODAY, peer.TODAY + 365))
    scheme = ql.QdFpAmericanEngine.accurateScheme()
    put.setPricingEngine(ql.QdFpAmericanEngine(peer.process(100, 0.05, 0, 0.2), scheme))
    return put.NPV()


def measured(call: Callable[[], float]) -> tuple[float, float]:
    return best_time(call), abs(call() / EXACT - 1)


def rows() -> Iterator[Row]:
    mine = measured(ours)
    grid = measured(partial(quantlib_grid, 14_500, 1_120))
    name = "QuantLib finite differences, 14,500 × 1,120"
    yield Row("American put to 1e-5", *mine, name, *grid, 500)
    grid = measured(partial(quantlib_extrapolated, *EXTRAPOLATED))
    name = "QuantLib extrapolated in time, {:,} × {:,}".format(*EXTRAPOLATED)
    yield Row("the same", *mine, name, *grid, 30)
    name = "QuantLib `QdFpAmericanEngine`, accurate scheme"
    mine = measured(partial(ours, 1e-6))
    yield Row("American put to 1e-6", *mine, name, *measured(quantlib_integral), None)
