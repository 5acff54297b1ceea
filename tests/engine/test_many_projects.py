"""Many projects, whose payoffs are held in factors."""

from dataclasses import replace
from functools import partial

import fdsolver as fd
from benchmarks.scaling import peak_bytes, turbines
from fdsolver import analytic
from tests.engine.agreement import assert_agrees


def test_the_intervals_of_200_projects_match_the_closed_form():
    calm = fd.GBM(current=40, drift=0.0, volatility=0.005)
    problem = replace(turbines(200, "none"), price=calm)
    solution, exact = fd.solve(problem), analytic.solve(problem)
    assert len(exact.regions) > 50
    assert_agrees(solution, exact)


def test_memory_is_no_worse_than_linear_in_the_projects():
    few, many = (partial(fd.solve, turbines(count, "optimal")) for count in (20, 200))
    assert len(many().regions) > 5 * len(few().regions)
    assert peak_bytes(many) < 10 * peak_bytes(few)
