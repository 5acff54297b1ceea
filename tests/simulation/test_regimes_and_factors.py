"""Policy maps given by hand, against closed forms. No grid takes part."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.stats import norm

import fdsolver as fd
from fdsolver.models import PolicyMap
from fdsolver.simulation import Strategy, follow
from tests import policy_maps as maps

PRICE = fd.GBM(current=1, drift=0.02, volatility=0.2)
CALM = fd.GBM(current=1, drift=-0.01, volatility=0.1)
SECOND = fd.GBM(current=1, drift=0.01, volatility=0.15)
PLANT = fd.Project(name="up", investment=10, lifetime=20, price_exposure=1, construction_time=1.5)
NOW = maps.always(("up", -math.inf, math.inf))
PATHS = 4_000


def run(problem, *parts):
    return follow(problem, Strategy(*parts), paths=PATHS)[0]


def assert_mean(outcomes, expected, noise=0.01):
    assert abs(outcomes.mean - expected) <= 4 * outcomes.standard_error
    assert outcomes.standard_error < noise * abs(expected)


def rising_power(drift, volatility, rate):
    """`β` in `E[exp(-rate τ)] = exp(-β distance)`, for a Brownian motion."""
    return (math.sqrt(drift**2 + 2 * rate * volatility**2) - drift) / volatility**2


def pair(payoff, price=PRICE, second=SECOND, **keys):
    keys = {"correlation": 0.4, "discount_rate": 0.1, "payoffs": {"up": payoff}} | keys
    return fd.StoppingProblem(price=price, second_price=second, **keys)


@pytest.mark.parametrize("today", [0, 1])
def test_regimes_with_their_own_prices_follow_the_laplace_transform(today):
    keys = {"current_regime": ["first", "second"][today], "discount_rate": 0.3}
    problem = maps.two_regimes([PRICE, CALM], (0.5, 0.3), **keys)
    motions = [(p.drift - p.volatility**2 / 2, p.volatility) for p in (PRICE, CALM)]
    discount = maps.passage_transform(0.3, motions, (0.5, 0.3), np.log([1.1, 1.4]))[today]
    assert_mean(run(problem, maps.above(1.1, 1.4)), discount * -math.expm1(-0.3) / 0.3, noise=0.02)


@pytest.mark.parametrize("keep_support", [True, False])
def test_a_plant_earns_what_each_regime_pays(keep_support):
    support = fd.ProductionSubsidy(per_year=0.5, years=12)
    changes = {"price_exposure": 1.5, "fixed_cash_flow": 0.3, "production_subsidy": support}
    changes["investment_subsidy"] = 0.2
    problem = fd.InvestmentProblem(
        price=PRICE,
        discount_rate=0.05,
        projects=[replace(PLANT, tax=fd.IncomeTax(rate=0.25, depreciation_years=0))],
        regimes=[
            fd.Regime(name="kind", switches={"harsh": 0.3}, projects={"up": changes}),
            fd.Regime(name="harsh", switches={"kind": 0.1}, price=CALM),
        ],
        keep_support=keep_support,
        reinvestment="none",
        expiry=0,
    )
    generator = np.array([[-0.35, 0.3], [0.1, -0.15]])  # less the discount rate

    def worth(matrix, amounts, years):
        return quad(lambda u: expm(u * matrix)[0] @ amounts, 1.5, 1.5 + years)[0]

    income = worth(generator + np.diag([0.02, -0.01]), [1.5, 1], 20) + worth(
        generator, [0.3, 0], 20
    )
    income += worth(generator, [0.5, 0.5 * keep_support], 12)
    assert_mean(run(problem, NOW), 0.75 * income - 8 * (1 - 0.25 * math.exp(-0.075)))


def test_each_plant_of_a_chain_gets_the_grant_of_its_own_day():
    regimes = [
        fd.Regime(
            name="grant", switches={"none": 0.1}, projects={"*": {"investment_subsidy": 0.5}}
        ),
        fd.Regime(name="none"),
    ]
    plant = fd.Project(name="up", investment=2, lifetime=3, price_exposure=1)
    problem = fd.InvestmentProblem(price=CALM, discount_rate=0.1, projects=[plant], regimes=regimes)
    assert_mean(run(problem, NOW, NOW), 1 / 0.11 + 2 / math.expm1(-0.3) - 1 / math.expm1(-0.6))


@pytest.mark.parametrize("correlation", [-1, 0.4, 1])
def test_an_exchange_at_a_ratio_has_its_closed_form(correlation):
    drift, volatility = maps.ratio_motion(PRICE, SECOND, correlation)
    drift += 0.15 * (correlation * 0.2 - 0.15)  # with the second price as the unit of account
    expected = 0.3 * 1.3 ** -rising_power(drift, volatility, 0.09)
    problem = pair(lambda s, p: s - p, correlation=correlation)
    assert_mean(run(problem, maps.above_ratio(1.3)), expected)


def test_an_uncertain_cost_is_paid_as_it_stands_on_the_day():
    cost = fd.CostTrend(decline_rate=-0.01, volatility=0.15, correlation=0.4)
    problem = fd.InvestmentProblem(
        price=PRICE, discount_rate=0.1, projects=[PLANT], cost=cost, reinvestment="none"
    )
    drift, volatility = maps.ratio_motion(PRICE, SECOND, 0.4)
    power = rising_power(drift + 0.15 * (0.08 - 0.15), volatility, 0.09)
    slope = math.exp(-0.12) * -math.expm1(-1.6) / 0.08
    assert_mean(run(problem, maps.above_ratio(2)), (2 * slope - 10) * 2**-power)


def test_a_fuel_is_paid_for_over_the_plants_life():
    fuel = fd.MeanReversion(current=0.2, mean=0.5, speed=0.4, volatility=0.2)
    plant = replace(PLANT, investment=1, second_exposure=-0.8)
    problem = fd.InvestmentProblem(
        price=PRICE, second_price=fuel, correlation=0.6, discount_rate=0.1, projects=[plant]
    )

    def margin(t):
        return math.exp(-0.1 * t) * (math.exp(0.02 * t) - 0.8 * (0.5 - 0.3 * math.exp(-0.4 * t)))

    starts = 21.5 * np.arange(12)
    expected = sum(quad(margin, t + 1.5, t + 21.5)[0] - math.exp(-0.1 * t) for t in starts)
    assert_mean(run(problem, NOW, NOW), expected, noise=0.001)


def test_a_stop_does_not_foresee_a_factor_that_reverts_at_another_speed():
    """The payoff and the cash flow add up to a martingale, so every rule earns the same."""
    second = fd.MeanReversion(current=1, mean=1, speed=2, volatility=0.5)
    problem = pair(
        lambda s, p: p,
        second=second,
        correlation=0.8,
        cash_flow=lambda s, p: 0.1 * p - 2 * (1 - p),
        expiry=3,
    )
    rules = [
        fd.Policy((0.0, 3.0), ((fd.Region("up", 0.1 + p**2, math.inf),), NOW.regions[0]), True)
        for p in np.linspace(-1, 3, 21)
    ]
    assert_mean(run(problem, PolicyMap((tuple(rules),), tuple(np.linspace(-1, 3, 21)))), 1)


def test_a_cash_flow_in_both_prices_feels_their_correlation():
    problem = pair(lambda s, p: 0, cash_flow=lambda s, p: s * p, expiry=10)
    assert_mean(run(problem, maps.always()), -math.expm1(-0.58) / 0.058)


def test_an_interval_that_opens_at_a_level_is_a_barrier_to_the_second_factor():
    policy = maps.sliced([0.5, 1, 1.69, 3], lambda p: [("up", 0, math.inf)] * (p > 1.3))
    expected = 1.3 * 1.3 ** -rising_power(0.01 - 0.15**2 / 2, 0.15, 0.1)
    assert_mean(run(pair(lambda s, p: p), policy), expected)


def test_on_a_date_a_map_gives_margrabes_price():
    spread = 2 * maps.ratio_motion(PRICE, SECOND, 0.4)[1]
    d = 0.04 / spread + spread / 2
    expected = math.exp(-0.32) * norm.cdf(d) - math.exp(-0.36) * norm.cdf(d - spread)
    assert_mean(run(pair(lambda s, p: s - p, decision_dates=[4]), maps.above_ratio(1)), expected)


def test_regimes_and_an_uncertain_cost_reduce_to_regimes_in_their_ratio():
    cost = fd.CostTrend(decline_rate=-0.01, volatility=0.15, correlation=0.4)
    plant = fd.Project(
        name="up", investment=1, lifetime=1
    )  # it earns nothing, and costs the factor
    keys = {"projects": [plant], "cost": cost, "discount_rate": 0.3}
    motions = []
    for price in PRICE, CALM:  # with the cost as the unit of account
        drift, volatility = maps.ratio_motion(price, SECOND, 0.4)
        motions.append((drift + 0.15 * (0.4 * price.volatility - 0.15), volatility))
    expected = -maps.passage_transform(0.29, motions, (0.5, 0.3), np.log([1.1, 1.4]))[0]
    problem = maps.two_regimes([PRICE, CALM], (0.5, 0.3), **keys)
    assert_mean(run(problem, maps.above_ratio(1.1, 1.4)), expected)


def test_a_process_that_depends_on_time_ends_with_its_regime():
    rising = fd.Diffusion(current=1, drift=lambda s, t: 0.04 * t * s, volatility=lambda s: 0.2 * s)
    plant = fd.Project(name="up", investment=0, lifetime=5, price_exposure=1)
    problem = maps.two_regimes([rising, CALM], (0.4, 0), projects=[plant], expiry=0)

    def mean(t):
        switched = quad(lambda u: 0.4 * math.exp(0.02 * u * u - 0.4 * u - 0.01 * (t - u)), 0, t)[0]
        return switched + math.exp(0.02 * t * t - 0.4 * t)

    assert_mean(run(problem, NOW), quad(lambda t: math.exp(-0.1 * t) * mean(t), 0, 5)[0])


def test_regimes_that_switch_too_often_to_follow_are_refused():
    with pytest.raises(fd.InputError, match="switches"):
        run(maps.two_regimes([PRICE, CALM], (365, 365)), maps.above(1.1, 1.4))


@pytest.mark.parametrize(
    ("policies", "seconds"), [(((NOW, NOW),), (2, 1)), (((NOW,),), (1, 2)), ((NOW,), ())]
)
def test_a_malformed_map_is_refused(policies, seconds):
    with pytest.raises(fd.InputError, match="PolicyMap's"):
        PolicyMap(policies, seconds)
