import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import grids


@given(
    drift=st.floats(-1, 1),
    volatility=st.sampled_from([0, 1e-6, 0.01, 0.3, 2]),
    seed=st.integers(0, 1000),
)
def test_operator_is_an_m_matrix_and_exact_for_lines_on_any_mesh(drift, volatility, seed):
    prices = np.exp(np.cumsum(np.random.default_rng(seed).exponential(0.3, 30)))
    rate, line = 1.1, 3 + 2 * prices
    flow = rate * line - 2 * drift * prices
    matrix, rhs = grids.bellman(prices, drift * prices, volatility * prices, rate, flow)
    dense = matrix.tocsr().toarray()
    assert (dense - np.diag(np.diag(dense))).max() <= 0
    np.testing.assert_allclose(np.linalg.solve(dense, rhs), line, rtol=1e-8)


@pytest.mark.parametrize("volatility", [0.3, 0.003, 0])
@pytest.mark.parametrize("drift", [0.03, -0.03])
def test_operator_is_second_order_with_or_without_diffusion(drift, volatility):
    rate = 0.05
    roots = np.roots([volatility**2 / 2, drift - volatility**2 / 2, -rate])
    power = roots[np.abs(roots).argmin()]
    errors = []
    for nodes in (21, 41, 81):
        prices = grids.uniform(1, 3, nodes)
        matrix, _ = grids.bellman(prices, drift * prices, volatility * prices, rate)
        errors.append(abs((matrix @ prices**power / prices**power)[nodes // 2]))
    np.testing.assert_allclose(np.log2(errors[:-1]) - np.log2(errors[1:]), 2, atol=0.1)


def test_concentrated_mesh_is_densest_at_its_centres():
    prices = grids.concentrated(1, 1000, 400, [10, 200], width=0.05)
    steps = np.diff(np.log(prices))
    assert (prices[0], prices[-1]) == (1, 1000)
    assert prices[:200][steps[:200].argmin()] == pytest.approx(10, rel=0.02)
    assert prices[200:][steps[200:].argmin()] == pytest.approx(200, rel=0.02)


@pytest.mark.parametrize("arguments", [(0, 1, 10), (2, 1, 10), (1, 2, 2)])
def test_bad_mesh_is_refused(arguments):
    with pytest.raises(ValueError, match=r"Need|at least"):
        grids.uniform(*arguments)
