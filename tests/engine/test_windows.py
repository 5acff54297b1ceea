"""Many projects, whose payoffs are sampled a stretch of the mesh at a time."""

from dataclasses import replace
from functools import partial

import numpy as np

import fdsolver as fd
from benchmarks.scaling import peak_bytes, turbines
from fdsolver import analytic
from fdsolver.engine.windows import read_in_windows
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


def test_windows_that_disagree_on_a_tie_are_read_as_one():
    def read(part):  # whichever payoff is met first keeps the whole stretch
        runs = np.array([[part.start, 0, part.stop - part.start - 1]])
        return runs, np.array([[-np.inf], [np.inf]])

    parts = [slice(start, start + 10) for start in (0, 10, 20)]
    runs, ends = read_in_windows(read, parts, np.ones(30, dtype=bool))
    assert runs.tolist() == [[0, 0, 29]]
    assert ends.tolist() == [[-np.inf], [np.inf]]
