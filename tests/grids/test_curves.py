import numpy as np
import pytest
from scipy.stats import norm

from grids import Axis
from grids.curve import DEGREE, Curve
from grids.gaussian import normal_mean
from grids.interpolation import interpolate
from grids.panels import subdivide


def fitted(function, axis, kink):
    edges = np.union1d(np.linspace(-3, 3, 25), kink)
    return Curve(axis, edges, function(subdivide(edges, DEGREE)))


@pytest.mark.parametrize("deviation", [1e-4, 0.05, 0.5, 6])
def test_normal_mean_of_a_call_is_blacks_formula(deviation):
    curve = fitted(lambda x: np.maximum(np.exp(x) - 1.3, 0), Axis(), np.log(1.3))
    means = -1 + 0.3 * np.arange(9)
    d = (means - np.log(1.3)) / deviation
    black = np.exp(means + deviation**2 / 2) * norm.cdf(d + deviation) - 1.3 * norm.cdf(d)
    found = normal_mean(curve, deviation, means)
    np.testing.assert_allclose(found, black, rtol=1e-10, atol=1e-10)


def test_normal_mean_on_a_linear_axis_is_bacheliers_formula():
    curve = fitted(lambda x: np.maximum(0.4 - x, 0), Axis(unit=1), 0.4)
    d = (0.4 - np.arange(3.0)) / 2
    found = normal_mean(curve, 2.0, np.arange(3.0))
    np.testing.assert_allclose(found, 2 * (d * norm.cdf(d) + norm.pdf(d)), rtol=1e-10)


def test_interpolation_does_not_reach_across_a_break():
    nodes, points = np.linspace(-1, 1, 21), np.array([0.03, -0.02, 0.77, -0.99])
    values, breaks = np.abs(nodes) ** 3, np.array([0, 10, 20])
    exact = np.abs(points) ** 3, 3 * points * np.abs(points), 6 * np.abs(points)
    for order, expected in enumerate(exact):
        np.testing.assert_allclose(interpolate(nodes, values, breaks, 5, points, order), expected)
