import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import fdsolver as fd

PRICES = pd.Series([1.5, 0.8, 1.2], index=["c", "a", "b"])
TWO_FACTORS = ["reinvestment=none", "cost.volatility=0.1"]


@pytest.fixture(scope="module")
def plane():
    return fd.solve(fd.load_case("dixit-pindyck", TWO_FACTORS), tol=1e-2, boundary_tol=0.1)


def test_a_series_of_prices_keeps_its_index():
    solution = fd.solve(fd.load_case("dixit-pindyck"))
    (npv,), (payoff,) = solution.npv(PRICES).values(), solution.payoffs(PRICES).values()
    for found, exact in (
        (solution.value(PRICES), PRICES**2 / 4),
        (solution.delta(PRICES), PRICES / 2),
        (solution.gamma(PRICES), 0 * PRICES + 0.5),
        (solution.theta(PRICES), 0 * PRICES),
        (npv, PRICES - 1),
        (payoff, PRICES - 1),
    ):
        pd.testing.assert_series_equal(found, exact, check_names=False, atol=1e-3)
    assert type(solution.value(PRICES.to_numpy())) is np.ndarray
    assert type(solution.value()) is float


def test_either_factor_may_be_a_series(plane):
    (npv,) = plane.npv(2, second=PRICES).values()
    pd.testing.assert_series_equal(npv, 2 - PRICES, check_names=False, atol=1e-6)
    assert plane.value(PRICES).index.equals(PRICES.index)


def test_series_that_do_not_line_up_are_refused(plane):
    with pytest.raises(fd.InputError, match="different indexes"):
        plane.npv(PRICES, second=PRICES.sort_index())


def test_an_array_of_prices_does_not_import_pandas():
    code = "import sys, fdsolver as fd; fd.solve(fd.load_case('dixit-pindyck')).npv([1, 2]); "
    subprocess.run([sys.executable, "-c", code + "assert 'pandas' not in sys.modules"], check=True)
