"""Policies given by hand, against closed forms. No grid takes part."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import pbdv
from scipy.stats import norm

import fdsolver as fd
from fdsolver.simulation import Strategy, follow

PRICE = fd.GBM(current=40, drift=0.01, volatility=0.1)
PLANT = fd.Project(name="a", investment=500, lifetime=20, fixed_cash_flow=3, price_exposure=1)
SITE = fd.InvestmentProblem(price=PRICE, discount_rate=0.05, projects=[PLANT])


def policy(*intervals):
    return fd.Policy((0.0,), (tuple(fd.Region(*each) for each in intervals),))


ALWAYS = policy(("a", -math.inf, math.inf))


def run(problem, *parts, paths=8_000, seed=0):
    return follow(problem, Strategy(*parts), paths=paths, seed=seed)[0]


def agrees(outcomes, expected, slack=0.0):
    return abs(outcomes.mean - expected) <= 4 * outcomes.standard_error + slack * abs(expected)


def token(price, *names, **terms):
    payoffs = dict.fromkeys(names, lambda s: 1.0)
    return fd.StoppingProblem(price=price, discount_rate=0.05, payoffs=payoffs, **terms)


def powers(price, rate=0.05):
    variance = price.volatility**2
    return sorted(np.roots([variance / 2, price.drift - variance / 2, -rate]))


@pytest.mark.parametrize("barrier", [30.0, 40.1, 50.0])
def test_an_interval_of_no_width_is_not_jumped_over(barrier):
    falling, rising = powers(PRICE)
    expected = (40 / barrier) ** (rising if barrier > 40 else falling)
    assert agrees(run(token(PRICE, "a"), policy(("a", barrier, barrier))), expected)


def test_a_gap_far_narrower_than_a_step_is_left_on_the_right_side():
    price = replace(PRICE, drift=0.005)  # its logarithm has no drift
    outcomes = run(token(price, "a", "b"), policy(("a", 0, 39.9), ("b", 40.3, math.inf)))
    upward = math.log(40 / 39.9) / math.log(40.3 / 39.9)
    assert outcomes.shares["b"] == pytest.approx(upward, abs=4 * math.sqrt(0.25 * 0.75 / 8_000))


def test_the_share_that_never_invests_is_the_chance_of_missing_the_barrier():
    price = fd.GBM(current=40, drift=-0.02, volatility=0.2)
    outcomes = run(replace(SITE, price=price), policy(("a", 50, math.inf)))
    assert outcomes.probability_of_never_acting == pytest.approx(1 - 0.8**2, abs=0.022)
    assert np.mean(outcomes.samples == 0) == outcomes.probability_of_never_acting


@pytest.mark.parametrize("lifetime", [0.3, 20])
def test_each_plant_of_a_chain_pays_the_cost_of_its_date(lifetime):
    plant = replace(PLANT, investment=25 * lifetime, lifetime=lifetime, construction_time=0.1)
    cost = fd.CostTrend(decline_rate=0.03, floor=0.4)
    dates = (lifetime + 0.1) * np.arange(3000)

    def annuities(rate):
        return np.exp(-rate * (dates + 0.1)).sum() * -math.expm1(-rate * lifetime) / rate

    outlays = plant.investment * np.exp(-0.05 * dates) @ (0.4 + 0.6 * np.exp(-0.03 * dates))
    outcomes = run(replace(SITE, projects=[plant], cost=cost), ALWAYS, ALWAYS, paths=2_000)
    assert agrees(outcomes, 3 * annuities(0.05) + 40 * annuities(0.04) - outlays)


def log_reverting_mean(t):
    centre = math.log(50) + math.log(0.8) * math.exp(-0.5 * t)
    return math.exp(centre + 0.09 * -math.expm1(-t) / 2)


@pytest.mark.parametrize(
    ("price", "mean"),
    [
        (
            fd.MeanReversion(current=-10, mean=50, speed=0.5, volatility=15),
            lambda t: 50 - 60 * math.exp(-0.5 * t),
        ),
        (fd.LogMeanReversion(current=40, mean=50, speed=0.5, volatility=0.3), log_reverting_mean),
        (
            fd.Diffusion(
                current=40, drift=lambda s, t: 0.002 * t * s, volatility=lambda s: 0.3 * s**0.7
            ),
            lambda t: 40 * math.exp(0.001 * t * t),
        ),
        (
            fd.Diffusion(current=0.04, drift=lambda s: 20 - s / 2, volatility=lambda s: 2 * s**0.5),
            lambda t: 40 - 39.96 * math.exp(-0.5 * t),
        ),
    ],
)
def test_a_plant_earns_the_expected_price_of_any_process(price, mean):
    expected = quad(lambda t: math.exp(-0.05 * t) * (3 + mean(t)), 0, 20)[0] - 500
    problem = replace(SITE, price=price, reinvestment="none", expiry=0)
    assert agrees(run(problem, ALWAYS), expected)


def test_quantiles_and_risk_are_those_of_the_raw_outcomes():
    payoffs = {"a": lambda s: s - 40}
    problem = fd.StoppingProblem(price=PRICE, discount_rate=0, payoffs=payoffs, decision_dates=[4])
    outcomes, law = run(problem, ALWAYS, paths=40_000), norm(math.log(40) + 0.02, 0.2)
    assert outcomes.quantile(0.75) == pytest.approx(math.exp(law.ppf(0.75)) - 40, abs=0.25)
    assert outcomes.value_at_risk() == pytest.approx(40 - math.exp(law.ppf(0.05)), abs=0.25)
    assert outcomes.probability_of_loss == pytest.approx(law.cdf(math.log(40)), abs=0.01)


def test_the_standard_error_is_the_scatter_between_seeds():
    trigger = policy(("a", 50, math.inf))
    runs = [run(SITE, trigger, trigger, paths=500, seed=seed) for seed in range(24)]
    scatter = np.std([each.mean for each in runs], ddof=1)
    assert 0.6 < scatter / np.mean([each.standard_error for each in runs]) < 1.5


def test_a_seed_repeats_and_strategies_share_their_paths():
    strategy = Strategy(policy(("a", 50, math.inf)))
    one, other = follow(SITE, strategy, strategy, paths=200, seed=7)
    assert one.advantage_over(other) == (0, 0)
    assert follow(SITE, strategy, paths=200, seed=7)[0].mean == one.mean


@pytest.mark.parametrize(
    ("change", "message"),
    [({"drift": 0.0499, "volatility": 0}, "paths end"), ({"volatility": 0.4}, "infinite variance")],
)
def test_an_error_that_the_standard_error_hides_is_warned_of(change, message):
    with pytest.warns(fd.SolverWarning) as caught:
        run(replace(SITE, price=replace(PRICE, **change)), ALWAYS, ALWAYS, paths=100)
    assert any(message in str(each.message) for each in caught)


@pytest.mark.parametrize(
    "bad", [{"paths": 99}, {"paths": 10**7}, {"paths": 1e4}, {"seed": -1}, {"seed": None}]
)
def test_bad_sampling_is_refused_by_name(bad):
    with pytest.raises(fd.InputError, match=next(iter(bad))):
        run(SITE, ALWAYS, **bad)


def test_a_policy_for_another_problem_is_refused():
    with pytest.raises(fd.InputError, match="'b'"):
        run(SITE, policy(("b", 0, 1)))


def test_a_reverting_price_reaches_a_far_barrier_no_sooner_than_it_should():
    price = fd.MeanReversion(current=45, mean=45, speed=1, volatility=3 * math.sqrt(2))

    def rising(x):  # solves the pricing equation, at x long-run deviations above the mean
        return math.exp(x * x / 4) * pbdv(-0.05, -x)[0]

    outcomes = run(token(price, "a"), policy(("a", 52.5, math.inf)), paths=4_000)
    assert agrees(outcomes, rising(0) / rising(2.5))


@pytest.mark.parametrize("volatility", [0.2, 1.0])
def test_hedges_do_not_bias_a_put_whose_price_runs_away(volatility):
    price = fd.GBM(current=100, drift=0.05, volatility=volatility)
    put = fd.StoppingProblem(price=price, discount_rate=0.05, payoffs={"a": lambda s: 100 - s})
    assert agrees(run(put, policy(("a", 0, 60)), paths=4_000), 40 * (100 / 60) ** powers(price)[0])
