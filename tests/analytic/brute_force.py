"""Checks of a closed form that use none of its code: plain formulas and plain search."""

import math
import random

import numpy as np

import fdsolver as fd

PAPERS_RULE = "largest-at-expected-price"


def hard_problem(seed):
    """A ladder of sizes, so that several get an interval, with odd projects mixed in."""
    rng = random.Random(seed)
    rate = rng.uniform(0.02, 0.12)
    drift = rng.choice([0, rate - 0.001, rng.uniform(0, rate - 0.001), rng.uniform(-0.08, 0)])
    volatility = rng.choice([0, 1e-6, 1e-3, rng.uniform(0.01, 0.1), rng.uniform(0.1, 1)])
    money, growth = 10 ** rng.uniform(-3, 12), rng.choice([1.001, 1.3, 3])
    life = rng.choice([None, 25, "mixed"])
    projects = []
    for rung in range(rng.choice([1, 2, 3, 5, 12])):
        size = money * growth**rung
        sign = rng.choice([1] * 8 + [0, -1])
        projects.append(
            fd.Project(
                name=f"p{rung:02}",
                investment=size
                * growth ** (rung * rng.uniform(0.9, 1))
                * rng.choice([0] + [15] * 9),
                lifetime=rng.choice([None, 2, 10, 40]) if life == "mixed" else life,
                fixed_cash_flow=size * (rng.uniform(0, 6) if sign < 1 else rng.choice([0, 0.5])),
                price_exposure=sign * size / 40,
            )
        )
    rule = rng.choice(["none", PAPERS_RULE]) if drift >= 0 else "none"
    named = rule != "none" and rng.random() < 0.3
    return fd.InvestmentProblem(
        price=fd.GBM(current=40, drift=drift, volatility=volatility),
        discount_rate=rate,
        projects=projects,
        reinvestment=rule,
        reinvest_in=rng.choice(projects).name if named else None,
    )


def chain_option(problem, beta1, beta2, prices):
    """The textbook perpetual call or put on an unbroken chain of the largest project."""
    rate, project = problem.discount_rate, problem.largest
    slope = project.price_exposure / (rate - problem.price.drift)
    constant = project.fixed_cash_flow / rate
    constant -= project.investment / (1 - math.exp(-rate * (project.lifetime or math.inf)))
    if slope * constant >= 0:
        return np.maximum(constant + slope * prices, 0)
    beta, clip = (beta1, np.maximum) if slope > 0 else (beta2, np.minimum)
    exercise = clip(prices, -constant / slope / (1 - 1 / beta))
    return (constant + slope * exercise) * (prices / exercise) ** beta


def payoffs(problem, beta1, beta2, prices):
    rate, drift = problem.discount_rate, problem.price.drift
    result = {}
    for project in problem.projects:
        life = project.lifetime or math.inf
        payoff = (
            project.price_exposure * prices * -math.expm1((drift - rate) * life) / (rate - drift)
        )
        payoff += project.fixed_cash_flow * -math.expm1(-rate * life) / rate - project.investment
        if problem.reinvestment == PAPERS_RULE and project.lifetime:
            later = prices * math.exp(drift * life)
            payoff += math.exp(-rate * life) * chain_option(problem, beta1, beta2, later)
        result[project.name] = payoff
    return result


def exit_value(beta1, beta2, price, lower, upper, at_lower, at_upper):
    """The worth of waiting at `price` until it first reaches `lower` or `upper`."""
    spread = beta1 - beta2
    down = (price / lower) ** beta2 * (1 - (price / upper) ** spread)
    up = (price / upper) ** beta1 * (1 - (lower / price) ** spread)
    return (at_lower * down + at_upper * up) / (1 - (lower / upper) ** spread)


def certify(problem, solution):
    """Assert that the value is earned by its own policy, and that no other policy beats it."""
    betas = solution.beta1, solution.beta2
    ends = [end for region in solution.regions for end in (region.lower, region.upper)]
    ends = np.array([end for end in ends if 0 < end < math.inf])
    near = np.outer(ends, [0.99, 1 - 1e-4, 1, 1 + 1e-4, 1.01]).ravel()
    prices = np.unique(np.concatenate([np.geomspace(1e-3, 1e9, 600), near]))
    prices = prices[np.append(True, np.diff(np.log(prices)) > 1e-5)]
    value, each = solution.value(prices), payoffs(problem, *betas, prices)
    scale = value + min(p.investment + abs(p.fixed_cash_flow) for p in problem.projects)
    slack = 1e-11 * scale + 1e-14 * max(p.investment for p in problem.projects)

    def best(at):
        return np.max([*payoffs(problem, *betas, at).values(), np.zeros_like(at)], axis=0)

    assert np.all(value >= best(prices) - slack)
    for step in (1, 2, 7, 40):
        low, mid, high = slice(None, -2 * step), slice(step, -step), slice(2 * step, None)
        waiting = exit_value(
            *betas, prices[mid], prices[low], prices[high], value[low], value[high]
        )
        assert np.all(waiting <= (value + slack)[mid])

    covered = np.zeros(prices.size, dtype=bool)
    for region in solution.regions:
        inside = (region.lower <= prices) & (prices <= region.upper)
        assert np.all(abs(value - each[region.name])[inside] <= slack[inside])
        covered |= inside
    for gap in solution.gaps:
        inside = (gap.lower < prices) & (prices < gap.upper)
        lower, upper = max(gap.lower, 1e-150), min(gap.upper, 1e150)
        rewards = best(np.array([lower, upper])) * [gap.lower > 0, gap.upper < math.inf]
        if gap.upper > gap.lower * (1 + 1e-5):
            earned = exit_value(*betas, prices[inside], lower, upper, *rewards)
            assert np.all(abs(value[inside] - earned) <= slack[inside])
        covered |= inside
    assert covered.all()
