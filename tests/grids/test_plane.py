"""Meshes and the five-point scheme in the plane."""

import numpy as np
import pytest

from grids.plane import Grading, PlaneMesh, Shear, averaged_maximum
from grids.plane_flow import SeparableFlow
from grids.plane_operator import Motion, stencil

GRADING = Grading(np.array([0.0, 1.0]), np.array([0.3, 0.1]), np.inf)
DRIFTS, VOLATILITIES = (0.03, -0.05), (0.3, 0.1)


def scheme(correlation, turned, parts=1):
    first, second = VOLATILITIES
    shear = (
        Shear(q=correlation * second / first) if turned else Shear(p=correlation * first / second)
    )
    mesh = PlaneMesh(*(GRADING.nodes(0.0, (-end, end), 0.3, parts) for end in (30, 9)), shear)
    pairs = zip(DRIFTS, VOLATILITIES, strict=True)
    return mesh, stencil(
        mesh, *(Motion(np.full(mesh.shape, a), np.full(mesh.shape, s**2), 1.0) for a, s in pairs)
    )


def generator(rates, values):
    moves = zip(rates, ((1, 1), (-1, 1), (1, 0), (-1, 0)), strict=True)
    return sum(rate * (np.roll(values, *move) - values) for rate, move in moves)


def test_finer_meshes_keep_the_nodes_of_coarser_ones():
    coarse, fine = (GRADING.nodes(0.2, (-3, 5), 0.4, parts) for parts in (1, 4))
    assert np.array_equal(fine[::4], coarse)
    assert 0.2 in coarse
    assert coarse[0] <= -3 < 5 <= coarse[-1]


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("correlation", [-1, -0.6, 0, 0.6, 1])
def test_the_scheme_is_monotone_and_exact_for_both_prices(correlation, turned):
    mesh, rates = scheme(correlation, turned)
    assert min(rate.min() for rate in rates) >= 0
    for z, drift in zip(mesh.points, DRIFTS, strict=True):
        growth = generator(rates, np.exp(z)) / np.exp(z)
        assert growth[1:-1, 1:-1] == pytest.approx(drift, abs=1e-9)


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("correlation", [-0.6, 0.6])
def test_the_mean_of_the_product_converges_at_second_order(correlation, turned):
    exact = np.exp(2 * (sum(DRIFTS) + correlation * np.prod(VOLATILITIES)))
    errors = []
    for parts in 4, 8:
        mesh, rates = scheme(correlation, turned, parts)
        node = mesh.nearest(0, 0)
        mean = SeparableFlow(mesh, rates, node, DRIFTS[turned], 2.0)(np.exp(sum(mesh.points)))
        errors.append(abs(mean[node] / exact - 1))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.1)
    assert errors[1] < 1e-4


def test_a_kink_is_replaced_by_its_mean_over_the_cell():
    j, i = np.mgrid[-3:4, -3:4].astype(float)
    inside = (np.arange(200) + 0.5) / 200 - 0.5
    gap = 0.7 * i - 0.4 * j + 0.13
    offsets = (0.7 * inside - 0.4 * inside[:, None]).ravel()
    expected = np.maximum(gap[..., None] + offsets, 0).mean(axis=-1)
    found = averaged_maximum(gap, np.zeros(gap.shape))
    assert found[1:-1, 1:-1] == pytest.approx(expected[1:-1, 1:-1], abs=1e-5)
