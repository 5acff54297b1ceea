import numpy as np

import fdsolver as fd
from fdsolver.simulation.least_squares import NEVER, fit_rule


def gbm(seed, times, paths, assets, current, drift, volatility):
    steps = np.diff(times, prepend=0)[:, None, None]
    shocks = np.random.default_rng(seed).standard_normal((len(times), assets, paths))
    moves = (drift - volatility**2 / 2) * steps + volatility * np.sqrt(steps) * shocks
    return current * np.exp(moves.cumsum(axis=0))


def out_of_sample(draw, payoffs):
    training, fresh = draw(1), draw(2)
    rule = fit_rule(training, payoffs(training))
    earned = rule.follow(fresh, payoffs(fresh)).collect(payoffs(fresh))
    return earned.mean(), earned.std() / np.sqrt(len(earned))


def test_a_bermudan_put_earns_the_grids_value():
    times = np.arange(1, 11) / 10
    put = fd.StoppingProblem(
        price=fd.GBM(current=36, drift=0.06, volatility=0.2),
        discount_rate=0.06,
        payoffs={"put": lambda s: 40 - s},
        expiry=1,
        decision_dates=times.tolist(),
    )
    mean, error = out_of_sample(
        lambda seed: gbm(seed, times, 100_000, 1, 36, 0.06, 0.2),
        lambda prices: (40 - prices) * np.exp(-0.06 * times)[:, None, None],
    )
    assert abs(mean - fd.solve(put).value()) < 3 * error < 0.03


def test_the_call_on_the_larger_of_two_assets_earns_its_published_value():
    times = np.arange(1, 10) / 3
    mean, error = out_of_sample(
        lambda seed: gbm(seed, times, 200_000, 2, 100, -0.05, 0.2),
        lambda prices: (prices - 100) * np.exp(-0.05 * times)[:, None, None],
    )
    assert abs(mean - 13.902) < 3 * error < 0.11


def test_a_payoff_that_is_never_positive_is_never_taken():
    prices = gbm(1, np.arange(1, 4), 100, 1, 1, 0, 0.2)
    decisions = fit_rule(prices, -prices).follow(prices, -prices)
    assert set(decisions.dates) == set(decisions.choices) == {NEVER}
    assert not decisions.collect(-prices).any()


def test_a_decision_does_not_depend_on_later_prices():
    prices, others = (gbm(seed, np.arange(1, 7), 5000, 1, 1, 0, 0.2) for seed in (1, 2))
    discounts = 0.9 ** np.arange(6)[:, None, None]
    rule = fit_rule(prices, (1 - prices) * discounts)
    others[:3] = prices[:3]
    first, second = (rule.follow(p, (1 - p) * discounts).dates for p in (prices, others))
    early = np.isin(first, (0, 1, 2)) | np.isin(second, (0, 1, 2))
    assert early.sum() > 500
    assert np.array_equal(first[early], second[early])
