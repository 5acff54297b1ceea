"""Assertions and problems shared by the engine's tests."""

import pytest

import fdsolver as fd


def spans(solution):
    return [(region.name, region.lower, region.upper) for region in solution.regions]


def assert_intervals(solution, expected, **tolerance):
    assert [region.name for region in solution.regions] == [name for name, *_ in expected]
    for region, (_, lower, upper) in zip(solution.regions, expected, strict=True):
        assert region.lower == pytest.approx(lower, **tolerance)
        assert region.upper == pytest.approx(upper or float("inf"), **tolerance)


def assert_agrees(solution, exact, tol=1e-6):
    assert_intervals(solution, spans(exact), rel=tol)
    floor = solution.problem.scale / 1000
    assert solution.value() == pytest.approx(exact.value(), rel=tol, abs=tol * floor)


def farm(**overrides):
    changes = {key.replace("__", "."): value for key, value in overrides.items()}
    return fd.load_case("farm-2004-fitted", changes)
