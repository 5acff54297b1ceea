import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import j1, jn_zeros
from scipy.stats import multivariate_normal, norm

import fdsolver as fd
from fdsolver.engine.forward import timing
from fdsolver.models import PolicyMap
from tests import policy_maps as maps

YEARS = np.array([0.1, 1, 2.5, 10, 30])
GBM = fd.GBM(current=1, drift=0.03, volatility=0.2)


def follow(price, policy, years=YEARS):
    problem = fd.StoppingProblem(price=price, discount_rate=0.1, payoffs={"up": abs, "down": abs})
    return timing(problem, policy, years)


def above(level):
    return (fd.Region("up", level, math.inf),)


def always(regions):
    return fd.Policy((0.0,), (regions,))


def passage(distance, drift, volatility, years):
    spread = volatility * np.sqrt(years)
    image = 2 * drift * distance / volatility**2 + norm.logcdf((-distance - drift * years) / spread)
    return norm.cdf((drift * years - distance) / spread) + np.exp(image)


@pytest.mark.parametrize("level", [1.0001, 1.3, 2.2])
@pytest.mark.parametrize(("drift", "volatility"), [(0.03, 0.2), (0.026, 1e-3), (0.6, 1), (0, 0.1)])
def test_one_barrier_gives_the_inverse_gaussian_law(level, drift, volatility):
    found = follow(fd.GBM(current=1, drift=drift, volatility=volatility), always(above(level)))
    terms = math.log(level), drift - volatility**2 / 2, volatility
    assert found.probability == pytest.approx(passage(*terms, YEARS), abs=1e-4)
    if passage(*terms, 1e4) < 0.5:
        assert found.median_wait is None
    else:
        median = brentq(lambda t: passage(*terms, t) - 0.5, 1e-12, 1e4, xtol=1e-14)
        assert found.median_wait == pytest.approx(median, rel=2e-3, abs=1e-7)


@pytest.mark.parametrize(("low", "high"), [(0.7, 1.5), (0.999, 1.002), (0.3, 1.01)])
def test_two_barriers_give_the_sine_series(low, high):
    found = follow(GBM, always((fd.Region("down", 0, low), *above(high))))
    width, k = math.log(high / low), np.arange(1, 400)[:, None]
    for name, distance, tilt in ("up", math.log(high), 0.25), ("down", -math.log(low), -0.25):
        wave = k * np.pi / width
        ever = math.sinh(tilt * (width - distance)) / math.sinh(tilt * width)
        modes = 2 / width * wave * np.sin(wave * distance) / (tilt**2 + wave**2)
        later = (modes * np.exp(-0.02 * (tilt**2 + wave**2) * YEARS)).sum(axis=0)
        assert found.by_name[name] == pytest.approx(
            np.exp(tilt * distance) * (ever - later), abs=1e-4
        )


def test_a_moving_barrier_is_a_change_of_drift():
    times = np.linspace(0, 30, 601)
    policy = fd.Policy(tuple(times), tuple(above(2 * math.exp(-0.04 * t)) for t in times))
    expected = passage(math.log(2), 0.05, 0.2, YEARS)
    assert follow(GBM, policy).probability == pytest.approx(expected, abs=1e-4)


def test_a_curved_barrier_gives_daniels_law():
    def barrier(t):
        return 0.5 - t * math.log(0.25 + math.sqrt(1 + 8 * math.exp(-1 / t)) / 4) if t else 0.5

    price = fd.Diffusion(current=0, drift=lambda s: 0, volatility=lambda s: 1, positive=False)
    times = np.linspace(0, 2, 401)
    found = follow(
        price, fd.Policy(tuple(times), tuple(above(barrier(t)) for t in times)), [0.5, 2]
    )
    for t, chance in zip(found.years, found.probability, strict=True):
        waiting = norm.cdf((barrier(t) - np.arange(3)) / math.sqrt(t)) @ [1, -0.5, -0.5]
        assert abs(chance - 1 + waiting) < found.error < 1e-3


def test_with_no_volatility_the_wait_is_certain():
    wait = math.log(2) / 0.03
    price = fd.GBM(current=1, drift=0.03, volatility=0)
    found = follow(price, always(above(2)), [wait - 1e-4, wait + 1e-4])
    assert found.probability == pytest.approx([0, 1], abs=1e-6)
    assert found.median_wait == pytest.approx(wait, rel=1e-6)
    price = fd.MeanReversion(current=-1, mean=3, speed=0.2, volatility=0)
    assert follow(price, always(above(2))).median_wait == pytest.approx(math.log(4) / 0.2, rel=1e-5)
    assert follow(price, always(above(3.1))).median_wait is None


def test_inside_an_interval_there_is_no_wait():
    found = follow(GBM, always(above(1)), [0, 1])
    assert (found.by_name, found.median_wait) == ({"up": (1, 1), "down": (0, 0)}, 0)


def test_dates_give_lognormal_probabilities():
    policy = fd.Policy((1.0, 4.0), (above(1.2), above(0.9)), expires=True, on_dates=True)
    found = follow(GBM, policy, [0.99, 1, 3.9, 4, 9])
    first = norm.sf(math.log(1.2), 0.01, 0.2)
    law = multivariate_normal([0.01, 0.04], [[0.04, 0.04], [0.04, 0.16]])
    both = 1 - law.cdf(np.log([1.2, 0.9]))
    assert found.probability == pytest.approx([0, first, first, both, both], abs=3e-5)
    assert found.median_wait == 4


def test_what_is_inside_at_the_earliest_date_acts_then():
    found = follow(GBM, fd.Policy((2.0,), (above(1.2),)), [1.9, 2, 5])
    law, level = norm(0.02, 0.2 * math.sqrt(2)), math.log(1.2)
    later = quad(lambda x: law.pdf(x) * passage(level - x, 0.01, 0.2, 3), -3, level)[0]
    assert found.probability == pytest.approx([0, law.sf(level), law.sf(level) + later], abs=5e-5)


def test_what_is_inside_at_expiry_acts_then():
    found = follow(GBM, fd.Policy((0.0, 4.0), (above(1.5), above(1.1)), expires=True), [4, 8])
    law, level, last = norm(0.04, 0.4), math.log(1.5), math.log(1.1)
    lapses = law.cdf(last) - math.exp(0.5 * level) * law.cdf(last - 2 * level)
    assert found.probability == pytest.approx([1 - lapses] * 2, abs=5e-5)


def test_an_interval_absorbs_only_while_it_is_open():
    band = (fd.Region("up", 1.2, 1.21),)
    found = follow(GBM, fd.Policy((0.0, 1.0, 3.0), ((), band, ())), [0.9, 20])
    law, low, high = norm(0.01, 0.2), math.log(1.2), math.log(1.21)
    rises = quad(lambda x: law.pdf(x) * passage(low - x, 0.01, 0.2, 2), -2, low)[0]
    falls = quad(lambda x: law.pdf(x) * passage(x - high, -0.01, 0.2, 2), high, 2)[0]
    expected = rises + falls + law.cdf(high) - law.cdf(low)
    assert found.probability == pytest.approx([0, expected], abs=5e-5)


@pytest.mark.parametrize("speed", [0.1, 3])
@pytest.mark.parametrize("logarithmic", [False, True])
def test_reaching_the_mean_follows_the_reflection_principle(speed, logarithmic):
    kind, to = (fd.LogMeanReversion, math.exp) if logarithmic else (fd.MeanReversion, float)
    price = kind(current=to(-0.5), mean=to(0), speed=speed, volatility=0.3)
    clock = np.expm1(2 * speed * YEARS) / (2 * speed)
    found = follow(price, always(above(to(0))))
    assert found.probability == pytest.approx(passage(0.5, 0, 0.3, clock), abs=1e-4)


@pytest.mark.parametrize(
    "price",
    [
        fd.GeometricMeanReversion(current=1, mean=1.2, speed=0.5, volatility=0.3),
        fd.Diffusion(current=1, drift=lambda s: 0.3 * (1 - s), volatility=lambda s: 0.4 * s**0.5),
        fd.MeanReversion(current=1, mean=1.1, speed=2, volatility=0.4),
    ],
)
def test_the_final_split_follows_the_scale_function(price):
    def tilt(s):
        drift, volatility = price.coefficients(np.array([s]))
        return -2 * drift[0] / volatility[0] ** 2

    def scale(s):
        return quad(lambda u: math.exp(quad(tilt, 1, u)[0]), 0.5, s)[0]

    found = follow(price, always((fd.Region("down", -math.inf, 0.5), *above(1.6))), [2000])
    assert found.by_name["up"] == pytest.approx([scale(1) / scale(1.6)], abs=3e-4)


def test_a_volatility_that_depends_on_time_is_a_change_of_clock():
    price = fd.Diffusion(
        current=0, drift=lambda s: 0, volatility=lambda s, t: 1 + t / 2, positive=False
    )
    years = np.array([0.5, 1, 3])
    expected = passage(1, 0, 1, ((1 + years / 2) ** 3 - 1) / 1.5)
    assert follow(price, always(above(1)), years).probability == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("years", [[], [-1], [math.nan], "ten"])
def test_bad_years_are_refused(years):
    with pytest.raises(fd.InputError, match="years"):
        follow(GBM, always(above(2)), years)


@pytest.mark.parametrize("volatility", [0.2, 3])
def test_a_chance_that_only_tends_to_a_half_has_no_median(volatility):
    assert follow(fd.GBM(current=1, volatility=volatility), always(above(2))).median_wait is None


def test_a_certain_price_follows_the_logistic_curve():
    price = fd.GeometricMeanReversion(current=0.5, mean=2, speed=0.1, volatility=0)
    assert follow(price, always(above(1.5)), None).median_wait == pytest.approx(
        5 * math.log(9), rel=4e-4
    )


def gbm(drift, volatility):
    return fd.GBM(current=1, drift=drift, volatility=volatility)


def pair(price, second, correlation):
    payoffs = dict.fromkeys(["up", "down"], lambda s, p: s)
    return fd.StoppingProblem(
        price=price,
        second_price=second,
        correlation=correlation,
        discount_rate=0.1,
        payoffs=payoffs,
    )


def assert_within_its_error(found, expected, most):
    assert np.abs(found.probability - np.array(expected)).max() <= found.error <= most


def test_identical_regimes_change_nothing():
    found = timing(maps.two_regimes([GBM, GBM], (0.5, 0.2)), maps.above(1.5, 1.5), YEARS)
    assert_within_its_error(found, passage(math.log(1.5), 0.01, 0.2, YEARS), 1e-4)


@pytest.mark.parametrize(("today", "second"), [(0, GBM), (1, GBM), (0, gbm(-0.01, 0.1))])
def test_two_regimes_follow_their_laplace_transform(today, second):
    problem = maps.two_regimes([GBM, second], (0.3, 0.1), current_regime=["first", "second"][today])
    motions = [(p.drift - p.volatility**2 / 2, p.volatility) for p in (GBM, second)]

    def acted(year):
        terms = motions, (0.3, 0.1), np.log([1.2, 1.6])
        return maps.cumulative(lambda s: maps.passage_transform(s, *terms)[today], year)

    found = timing(problem, maps.above(1.2, 1.6), YEARS)
    assert_within_its_error(found, [acted(year) for year in YEARS], 1e-3)
    assert acted(found.median_wait) == pytest.approx(0.5, abs=1e-3)


def test_waiting_only_for_a_regime_takes_an_exponential_time():
    price = fd.LogMeanReversion(current=1, mean=1, speed=1, volatility=0.2)
    policy = PolicyMap(((maps.always(),), (maps.always(("up", 0, math.inf)),)))
    found = timing(maps.two_regimes([price, price], (0.01, 5)), policy, [1, 30, 300])
    assert found.probability == pytest.approx(-np.expm1([-0.01, -0.3, -3]), abs=1e-5)
    assert found.median_wait == pytest.approx(100 * math.log(2), rel=1e-4)


def test_on_a_date_only_that_days_regime_counts():
    rows = [(fd.Policy((3.0,), (above(b),), expires=True, on_dates=True),) for b in (1.1, 1.5)]
    found = timing(maps.two_regimes([GBM, GBM], (0.4, 0.1)), PolicyMap(tuple(rows)), [3])
    first, tails = 0.2 + 0.8 * math.exp(-1.5), norm.sf(np.log([1.1, 1.5]), 0.03, 0.2 * 3**0.5)
    assert_within_its_error(found, [tails @ [first, 1 - first]], 1e-4)


@pytest.mark.parametrize(
    ("second", "correlation", "power"),
    [(gbm(0, 0.15), 0.3, 1), (gbm(0, 0.3), -0.7, -0.5), (gbm(0.01, 0), 0, 1), (gbm(0, 0.1), 1, 1)],
)
def test_a_ratio_of_two_gbms_gives_the_inverse_gaussian_law(second, correlation, power):
    found = timing(pair(GBM, second, correlation), maps.above_ratio(1.3, power=power), YEARS[:4])
    terms = math.log(1.3), *maps.ratio_motion(GBM, second, correlation, power)
    assert_within_its_error(found, passage(*terms, YEARS[:4]), 1e-3)
    assert passage(*terms, found.median_wait) == pytest.approx(0.5, abs=1e-3)


def test_the_spread_of_two_reverting_prices_follows_the_reflection_principle():
    price = fd.MeanReversion(current=-0.3, mean=1, speed=0.3, volatility=0.3)
    second = fd.MeanReversion(current=0.2, mean=1, speed=0.3, volatility=0.2)
    policy = maps.sliced([-1, 0, 2], lambda p: [("up", p, math.inf)])
    expected = passage(0.5, 0, math.sqrt(0.13 - 0.048), np.expm1(0.6 * YEARS) / 0.6)
    assert_within_its_error(timing(pair(price, second, 0.4), policy, YEARS), expected, 1e-3)


def test_an_interval_that_opens_at_a_level_is_a_barrier_to_the_second_factor():
    policy = maps.sliced([0.5, 1.2, 1.875, 3], lambda p: [("up", 0, math.inf)] * (p > 1.5))
    found = timing(pair(GBM, gbm(0.05, 0.2), 0.6), policy, YEARS)
    assert_within_its_error(found, passage(math.log(1.5), 0.03, 0.2, YEARS), 1e-3)


def test_leaving_a_disc_gives_the_bessel_series_and_coarse_levels_are_warned_of():
    def outside(second):
        half = math.sqrt(max(0.36 - math.log(second) ** 2, 0))
        if half < 1e-4:
            return [("up", 0, math.inf)]
        return [("down", 0, math.exp(-half)), ("up", math.exp(half), math.inf)]

    policy = maps.sliced(np.exp(np.linspace(-0.7, 0.7, 57)), outside)
    with pytest.warns(fd.SolverWarning, match="may be off"):
        found = timing(pair(gbm(0.02, 0.2), gbm(0.02, 0.2), 0), policy, YEARS[:4])
    roots = jn_zeros(0, 200)[:, None]
    inside = (2 / roots / j1(roots) * np.exp(-(roots**2) * 0.02 * YEARS[:4] / 0.36)).sum(axis=0)
    assert found.probability == pytest.approx(1 - inside, abs=2e-3)


@pytest.mark.parametrize(
    ("problem", "policy", "message"),
    [
        (pair(GBM, GBM, 0), maps.above(1.2, 1.5), "2 rows"),
        (maps.two_regimes([GBM, GBM], (1, 1)), maps.above_ratio(1, 2), "no second factor"),
        (pair(GBM, GBM, 0), maps.sliced([-1, 1], lambda p: []), "above 0"),
        (pair(GBM, GBM, 0), "wait", "Policy or a PolicyMap"),
    ],
)
def test_a_map_that_does_not_fit_the_problem_is_refused(problem, policy, message):
    with pytest.raises(fd.InputError, match=message):
        timing(problem, policy)


def test_regimes_and_a_second_price_reduce_to_regimes_in_their_ratio():
    prices, second = [GBM, gbm(0, 0.12)], gbm(0, 0.15)
    problem = maps.two_regimes(prices, (0.3, 0.1), second_price=second, correlation=0.4)
    terms = [maps.ratio_motion(p, second, 0.4) for p in prices], (0.3, 0.1), np.log([1.1, 1.4])
    expected = [maps.cumulative(lambda s: maps.passage_transform(s, *terms)[0], t) for t in (1, 3)]
    assert_within_its_error(timing(problem, maps.above_ratio(1.1, 1.4), [1, 3]), expected, 3e-3)


def test_two_diffusions_that_share_a_clock_have_a_brownian_spread():
    def diffusion(volatility):
        return fd.Diffusion(
            current=0,
            drift=lambda s: 0,
            volatility=lambda s, t: volatility * (1 + t),
            positive=False,
        )

    problem, years = pair(diffusion(1), diffusion(0.5), 0.25), np.array([0.5, 1, 2])
    found = timing(problem, maps.sliced([-1, 1], lambda p: [("up", p + 1, math.inf)]), years)
    assert_within_its_error(found, passage(1, 0, 1, ((1 + years) ** 3 - 1) / 3), 1e-3)
