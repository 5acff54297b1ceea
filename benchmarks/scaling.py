"""How time and memory grow with the nodes and with the projects."""

import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

import fdsolver as fd
from benchmarks.timing import Row, side_by_side


def peak_bytes(call: Callable[[], object]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def turbines(count: int, reinvestment: str) -> fd.InvestmentProblem:
    """Sizes from 10 to 200 kW, cheaper by the kW as they grow, with less of their output used."""
    projects = [
        fd.Project(
            name=f"{size:.2f} kW",
            investment=4300 * size**0.86,
            lifetime=25,
            fixed_cash_flow=6500 * -np.expm1(-size / 25) - 86 * size**0.86,
            price_exposure=2.7 * size,
        )
        for size in np.geomspace(10, 200, count).tolist()
    ]
    return replace(fd.load_case("farm-2004"), projects=projects, reinvestment=reinvestment)


def growth(work: str, small: Callable[[], object], large: Callable[[], object], peer: str) -> Row:
    """`large` is ten times the size of `small`, so a ratio of 1 is linear."""
    seconds, tenth = side_by_side(large, small, rounds=3)
    work += f" ({peak_bytes(large) / peak_bytes(small):.1f} times the memory)"
    return Row(work, seconds, None, f"ten times {peer}", 10 * tenth, None, None)


def rows() -> Iterator[Row]:
    on_grid = partial(fd.solve, fd.load_case("dixit-pindyck"))
    small, large = (partial(on_grid, grid=nodes) for nodes in (10**6, 10**7))
    yield growth("10,000,000 nodes", small, large, "1,000,000 nodes")
    for rule in "none", "optimal":
        small, large = (partial(fd.solve, turbines(count, rule)) for count in (20, 200))
        yield growth(f"200 projects, `{rule}`", small, large, "20 projects")
