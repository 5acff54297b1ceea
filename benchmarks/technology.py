"""`sweden-2012` on 60,000 paths, against its time budget and a plain NumPy script."""

import numpy as np

import fdsolver as fd
from benchmarks.timing import Row, best_time
from fdsolver.models.functions import Array

PATHS = 60_000
BUDGET = 5.0  # seconds


def plain_numpy(rate: float, paths: int) -> tuple[Array, float, float]:
    """The paper's model written out, with every path in memory and no policy to fit.

    Returns the shares as `[rule, date, technology]`, the upper bound and its standard error.
    """
    generator, dates = np.random.default_rng(1), np.arange(0, 21, 5)

    def reverting(mean: float, speed: float, volatility: float) -> Array:
        x = np.full((51, paths), float(mean))
        for t in range(50):
            shock = volatility * mean * generator.standard_normal(paths)
            x[t + 1] = x[t] + speed * (mean - x[t]) + shock
        return x

    power, variance = reverting(368, 0.22, 0.31), np.log(1 + (10 / 205) ** 2)
    green = power + generator.lognormal(np.log(205) - variance / 2, variance**0.5, (51, paths))
    plants = [  # the margin and the investment for each MWh of yearly output, and the lifetime
        (power - reverting(110, 0.2, 0.2) - 0.35 * reverting(95, 0.1, 0.2) - 80, 5300 / 6, 30),
        (green - 80, 11500 / 3.2, 20),
        (green - reverting(109, 0.4, 0.2) - 230 + 320_000 * 175 / (80 * 4500), 12000 / 4.5, 30),
    ]
    discounts = (1 + rate) ** -np.arange(31.0)
    npvs = np.array(
        [[discounts[: n + 1] @ m[d : d + n + 1] - cost for m, cost, n in plants] for d in dates]
    )
    best, which = npvs.max(axis=1), npvs.argmax(axis=1)
    built = np.flatnonzero(best.max(axis=0) > 0)
    counts = [
        np.bincount(3 * when[built] + which[when[built], built], minlength=15).reshape(5, 3)
        for when in ((best > 0).argmax(axis=0), best.argmax(axis=0))
    ]
    bound = np.maximum((best * discounts[dates, None]).max(axis=0), 0)
    return np.array(counts) / paths, bound.mean(), bound.std() / paths**0.5


def rows() -> list[Row]:
    """The errors are the upper bound's relative standard errors."""

    def run() -> float:
        choice = fd.choose(fd.load_case("sweden-2012"), paths=PATHS)
        return choice.upper_bound_standard_error / choice.upper_bound

    work = f"sweden-2012, three rules, {PATHS:,} paths"
    seconds, error = best_time(run), run()
    _, bound, bound_error = plain_numpy(0.1, PATHS)
    script = best_time(lambda: plain_numpy(0.1, PATHS))
    peer = "plain NumPy, the two foresight rules only"
    return [
        Row(work, seconds, error, "the time budget (no peer is run)", BUDGET, None, 1),
        Row(work, seconds, error, peer, script, bound_error / bound, None),
    ]
