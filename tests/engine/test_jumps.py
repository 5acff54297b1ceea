"""Price jumps in every kind of problem."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm, poisson

import fdsolver as fd
from tests.engine.test_switching import TWINS, assert_same, plant

NORMAL, KOU = fd.NormalJumps(0.4, -0.1, 0.2), fd.ExponentialJumps(0.6, 0.4, 0.15, 0.2)
PRICE = fd.GBM(current=50, drift=0.01, volatility=0.15)
PLANT = fd.Project(name="plant", investment=900, lifetime=20, price_exposure=1.2)
IDLE = {"second_price": fd.GBM(current=1, volatility=0.1), "correlation": 0.3}


def site(price, rule="optimal", **keys):
    return fd.InvestmentProblem(
        price=price, discount_rate=0.06, projects=[PLANT], reinvestment=rule, **keys
    )


def put(price, **keys):
    return fd.StoppingProblem(
        price=price, discount_rate=0.06, payoffs={"put": lambda s, *_: 50 - s}, **keys
    )


@pytest.mark.parametrize("jumps", [NORMAL, KOU])
@pytest.mark.parametrize("make", [site, lambda p: put(p, expiry=1), lambda p: plant(price=p)])
def test_a_rate_of_zero_is_no_jumps(make, jumps):
    without = fd.solve(make(PRICE))
    solution = fd.solve(make(replace(PRICE, jumps=replace(jumps, rate=0))))
    assert (solution.value(), solution.regions) == (without.value(), without.regions)


@pytest.mark.parametrize("times", [{}, {"expiry": 3}])
def test_jumps_of_no_size_change_nothing(times):
    still = replace(PRICE, jumps=fd.NormalJumps(2, 0, 0))
    assert_same(fd.solve(site(still, **times)), fd.solve(site(PRICE, **times)))


def merton_put(price, years):
    jumps, total = price.jumps, 0.0
    drift = price.drift - jumps.rate * math.expm1(jumps.mean + jumps.deviation**2 / 2)
    for n in range(int(3 * jumps.rate * years) + 30):
        mean = math.log(price.current / 50) + (drift - price.volatility**2 / 2) * years
        mean, spread = (
            mean + n * jumps.mean,
            math.sqrt(price.volatility**2 * years + n * jumps.deviation**2),
        )
        paid = norm.cdf(-mean / spread) - math.exp(mean + spread**2 / 2) * norm.cdf(
            -mean / spread - spread
        )
        total += poisson.pmf(n, jumps.rate * years) * 50 * paid
    return math.exp(-0.06 * years) * total


@pytest.mark.parametrize("keys", [{}, {"scheme": "tr-bdf2"}, {"method": "policy-iteration"}])
@pytest.mark.parametrize(
    "jumps", [(0.4, -0.1, 0.2), (1, -0.3, 0), (30, 0.01, 0.02), (2, 0.1, 1e-4)]
)
def test_a_european_put_is_mertons_series(jumps, keys):
    price = replace(PRICE, jumps=fd.NormalJumps(*jumps))
    solution = fd.solve(put(price, decision_dates=[1]), tol=1e-4 if keys else None, **keys)
    assert abs(solution.value() - merton_put(price, 1)) <= solution.value_error


@pytest.mark.parametrize("jumps", [NORMAL, KOU])
def test_a_plant_earns_the_expected_price_with_its_jumps(jumps):
    keys = {"current": 50, "mean": 60, "speed": 0.3, "volatility": 0.2, "jumps": jumps}
    if jumps is NORMAL:
        mean, growth = -0.1, lambda k: math.expm1(-0.1 * k + 0.02 * k * k)
    else:
        mean, growth = 0.06 - 0.12, lambda k: 0.4 / (1 - 0.15 * k) + 0.6 / (1 + 0.2 * k) - 1

    def of_the_logarithm(u):
        kept, added = math.exp(-0.3 * u), quad(lambda v: growth(math.exp(-0.3 * v)), 0, u)[0]
        return 50**kept * 60 ** (1 - kept) * math.exp((1 - kept**2) / 30 + jumps.rate * added)

    def of_the_price(u):
        return 50 + (10 + jumps.rate * mean / 0.3) * -math.expm1(-0.3 * u)

    for price, expected in (
        (fd.LogMeanReversion(**keys), of_the_logarithm),
        (fd.MeanReversion(**keys), of_the_price),
        (replace(PRICE, jumps=jumps), lambda u: 50 * math.exp(0.01 * u)),
    ):
        exact = quad(lambda u, f=expected: 1.2 * math.exp(-0.06 * u) * f(u), 0, 20)[0] - 900
        assert fd.solve(site(price, "none"), tol=1e-4).npv()["plant"] == pytest.approx(
            exact, abs=1e-4
        )


@pytest.mark.parametrize("jumps", [NORMAL, KOU])
def test_reinvestment_is_a_switch_that_leads_back_after_the_plants_life(jumps):
    price, sales = replace(PRICE, jumps=jumps), 1.2 * -math.expm1(-0.05 * 20) / 0.05
    build = fd.Switch(
        name="plant", source="a", target="a", cost=900, price_exposure=sales, delay=20
    )
    loop = plant(price=price, discount_rate=0.06, modes=[fd.Mode(name="a")], switches=[build])
    assert_same(fd.solve(site(price)), fd.solve(loop))


def test_a_delay_with_jumps_is_a_european_option():
    price = replace(PRICE, jumps=NORMAL)
    modes = [
        fd.Mode(name="a", cash_flow=-1e3),
        fd.Mode(name="b", terminal=lambda s: np.maximum(50 - s, 0)),
    ]
    go = fd.Switch(name="go", source="a", target="b", delay=1.5)
    problem = plant(price=price, discount_rate=0.06, modes=modes, switches=[go], expiry=2)
    solution = fd.solve(problem, tol=1e-4)
    assert abs(solution.value() - merton_put(price, 2)) <= solution.value_error


@pytest.mark.parametrize(
    ("rule", "simple", "added"),
    [
        ("optimal", {}, {"regimes": TWINS}),
        ("none", {"expiry": 3}, {"regimes": TWINS}),
        ("none", {}, IDLE),
        ("optimal", {}, IDLE),
        ("none", {"decision_dates": [0, 1, 2]}, IDLE),
        ("largest", {"expiry": 2}, {"cost": fd.CostTrend(years=[0, 1], costs=[1, 1 - 1e-9])}),
    ],
)
def test_jumps_combine_with_features_that_do_nothing(rule, simple, added):
    problem = site(replace(PRICE, jumps=NORMAL), rule, **simple)
    assert_same(fd.solve(replace(problem, **added), tol=2e-3, boundary_tol=1e-2), fd.solve(problem))


def test_an_interval_is_found_as_far_off_as_a_jump_can_cover():
    price = fd.GBM(current=48, drift=0.018, volatility=0.07, jumps=fd.NormalJumps(0.12, 0.36, 0.01))
    (region,) = fd.solve(put(price, decision_dates=[0, 0.09])).regions
    waiting = merton_put(replace(price, current=region.upper), 0.09)
    assert 50 - region.upper == pytest.approx(waiting, rel=1e-5)


def test_a_second_price_may_jump():
    price = replace(PRICE, jumps=NORMAL)
    swapped = fd.StoppingProblem(
        price=IDLE["second_price"],
        second_price=price,
        correlation=0.3,
        discount_rate=0.06,
        payoffs={"put": lambda s, p: 50 - p},
        decision_dates=[1],
    )
    solution = fd.solve(swapped)
    assert abs(solution.value() - merton_put(price, 1)) <= solution.value_error


def test_a_jump_past_a_barrier_pays_the_rebate():
    """Every jump passes the barrier, which nothing else can reach."""
    price = replace(PRICE, volatility=0.01, jumps=fd.NormalJumps(0.3, -3, 0.1))
    for expiry in 2, None:
        problem = put(price, expiry=expiry, barriers=[fd.Barrier(below=45, rebate=7)])
        solution = fd.solve(replace(problem, payoffs={"never": lambda s: 0 * s - 1}))
        if expiry:
            assert solution.value() == pytest.approx(7 * 0.3 / 0.36 * -math.expm1(-0.72), rel=2e-5)
        else:  # the price drifts up until a jump no longer passes it
            assert 0.9 < solution.value() / (7 * 0.3 / 0.36) < 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: replace(PRICE, jumps=fd.ExponentialJumps(1, 0.5, 1, 1)),
            "expected price infinite",
        ),
        (lambda: replace(PRICE, jumps=0.3), "must be NormalJumps or ExponentialJumps"),
        (lambda: fd.NormalJumps(-1, 0, 0.1), r"jumps.rate \(-1\)"),
        (lambda: fd.ExponentialJumps(1, 0.5, 0.1, -0.1), r"down_mean \(-0.1\)"),
        (
            lambda: replace(put(replace(PRICE, jumps=KOU)), payoffs={"p": lambda s: s**2.5}),
            "grows with",
        ),
        (
            lambda: replace(
                put(replace(PRICE, jumps=KOU), expiry=1), payoffs={"p": lambda s: s**7}
            ),
            "jumps .* infinite",
        ),
    ],
)
def test_bad_jumps_are_refused_by_name(make, message):
    with pytest.raises(fd.InputError, match=message):
        fd.solve(make())
