"""Families of problems with modes and switches."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

import fdsolver as fd
from benchmarks.campaign import evolving
from benchmarks.campaign.draws import between, market, sign, tolerances
from benchmarks.campaign.judge import Trial
from benchmarks.campaign.pasting import Move, Pasted, Plant, with_breakdowns, with_errors
from benchmarks.campaign.piecewise import ROUNDING, Piecewise, perpetuity, powers
from benchmarks.campaign.swing import Price, law, swing

ENTER, EXIT = Move("enter", "idle", "active", True), Move("exit", "active", "idle", False)
MOTHBALLING = (
    Move("scrap", "mothballed", "idle", False),
    Move("mothball", "active", "mothballed", False),
    Move("reactivate", "mothballed", "active", True),
    Move("invest", "idle", "active", True),
)


def _near(rng: Generator, places: Sequence[float]) -> float:
    """A log price that is close to one of `places` or, half the time, only of their order."""
    distance = between(rng, 1e-5, 0.1) if rng.random() < 0.5 else rng.uniform(0, 1)
    return float(rng.choice(places)) + sign(rng) * distance


def _mode(rng: Generator, name: str, fixed: float, exposure: float) -> fd.Mode:
    """The cash flow is given in either of its two forms."""
    if rng.random() < 0.5:
        return fd.Mode(name=name, cash_flow=fixed, price_exposure=exposure)
    return fd.Mode(name=name, cash_flow=lambda s: fixed + exposure * s)


def _pasted_trial(rng: Generator, pasted: Pasted, breakdowns: float = 0.0) -> Trial:
    price, rate, flows, moves = pasted.plant
    rate -= breakdowns
    mode, x = str(rng.choice(list(flows))), _near(rng, pasted.triggers)
    modes = [_mode(rng, name, *flow) for name, flow in flows.items()]
    if breakdowns:
        modes[1] = replace(modes[1], transitions={"idle": breakdowns})
        (value, error), blurs = with_errors(pasted, lambda p: with_breakdowns(p, rate, mode, x))
        error *= (rate + breakdowns - price.drift) / (rate - price.drift)
    else:
        (value, error), blurs = with_errors(pasted, lambda p: p.value(mode, x))
    switches = [
        fd.Switch(name=m.name, source=m.source, target=m.target, cost=cost, delay=m.delay)
        for m, cost in zip(moves, pasted.costs.tolist(), strict=True)
    ]
    regions = [
        fd.Region(m.name, end, math.inf, end * blur)
        if m.up
        else fd.Region(m.name, 0, end, 0, end * blur)
        for m, end, blur in zip(moves, np.exp(pasted.triggers).tolist(), blurs, strict=True)
        if m.source == mode
    ]
    problem = fd.SwitchingProblem(
        price=replace(price, current=math.exp(x)),
        discount_rate=rate,
        modes=modes,
        switches=switches,
        current_mode=mode,
    )
    return Trial(problem, *tolerances(rng), value, error, regions)


def _band(rng: Generator, width: float, delay: float = 0.0, breakdowns: float = 0.0) -> Pasted:
    """Entry and exit, with triggers that are `width` apart in the log price."""
    (price, rate), exposure = market(rng), between(rng, 1e-3, 1e6)
    triggers = math.log(price.current) + width * np.array([0.5, -0.5])
    flows = {"idle": (0.0, 0.0), "active": (0.0, exposure)}
    plant = Plant(price, rate + breakdowns, flows, [ENTER._replace(delay=delay), EXIT])
    # A running cost moves a sum from one switch's cost to the other's. It leaves the exit this
    # share of their total, which is scrap if it is negative.
    entry, leaving = Pasted(plant, triggers).costs.tolist()
    share, discount = rng.choice([0, rng.uniform(-1, 1)]), math.exp(-plant.rate * delay)
    fixed = plant.rate * (leaving - share * (entry + discount * leaving))
    return Pasted(plant._replace(flows={**flows, "active": (fixed, exposure)}), triggers)


def entry_and_exit(rng: Generator) -> Trial:
    """The trigger to enter is 1.1 to 50 times that to leave."""
    return _pasted_trial(rng, _band(rng, between(rng, 0.1, 4)))


def cheap_loop(rng: Generator) -> Trial:
    """The triggers are 0.2% to 10% apart. A round trip costs in proportion to the cube of that."""
    return _pasted_trial(rng, _band(rng, between(rng, 0.002, 0.1)))


def breakdowns(rng: Generator) -> Trial:
    """An active plant is destroyed 0.01 to 5 times a year, and may be built again."""
    rate = between(rng, 0.01, 5)
    return _pasted_trial(rng, _band(rng, between(rng, 0.05, 3), breakdowns=rate), rate)


def time_to_build(rng: Generator) -> Trial:
    """Entry takes from a week to 8 years. Triggers that need a loop that pays are drawn again."""
    while True:
        delay = between(rng, 0.02, 8)
        pasted = _band(rng, between(rng, 0.1, 3), delay)
        (entry, leaving), discount = pasted.costs, math.exp(-pasted.plant.rate * delay)
        if min(entry + leaving, entry + discount * leaving, *pasted.factors) > 0:
            return _pasted_trial(rng, pasted)


def mothballing(rng: Generator) -> Trial:
    """Four triggers in the order of `MOTHBALLING`.

    They are drawn again unless the upkeep is a cost, and each switch is worth more than rounding.
    """
    while True:
        (price, rate), exposure = market(rng), between(rng, 1e-3, 1e6)
        steps = np.cumsum([0, *(between(rng, 0.03, 1.5) for _ in range(3))])
        triggers = math.log(price.current) + steps - steps[1:3].mean()
        flows = {"idle": (0.0, 0.0), "active": (0.0, exposure), "mothballed": (0.0, 0.0)}
        plant = Plant(price, rate, flows, MOTHBALLING)
        scrap, mothball, reactivate, invest = Pasted(plant, triggers).costs.tolist()
        # Fixed cash flows shift the costs, here so that each loop's cost is shared out at random.
        upkeep = rate * (rng.uniform(-0.3, 0.1) * (invest + mothball + scrap) - scrap)
        saved = rate * (rng.uniform(0, 0.5) * (mothball + reactivate) - mothball)
        flows |= {"active": (-upkeep - saved, exposure), "mothballed": (-upkeep, 0.0)}
        pasted = Pasted(plant, triggers)
        if upkeep > 0 and pasted.factors[:-1].min() > 1e-9 * pasted.factors[:-1].max():
            return _pasted_trial(rng, pasted)


def free_loops(rng: Generator) -> Trial:
    """Two to four fuels with free switches between all, so that one earns the best cash flow."""
    (price, rate), count = market(rng), int(rng.integers(2, 5))
    breaks = price.current * np.exp(np.cumsum(rng.uniform(0.05, 1, count - 1)))
    gains = between(rng, 1e-3, 1e6) * rng.uniform(0.2, 2, count - 1)
    best = Piecewise(breaks, np.cumsum([0, *(-gains * breaks)]), np.cumsum([0, *gains]))
    price = replace(price, current=math.exp(_near(rng, np.log(breaks))))
    names, current = [f"fuel {k}" for k in range(count)], int(rng.integers(count))
    problem = fd.SwitchingProblem(
        price=price,
        discount_rate=rate,
        modes=[_mode(rng, *each) for each in zip(names, best.constants, best.slopes, strict=True)],
        switches=[fd.Switch(name=b, source=a, target=b) for a in names for b in names if a != b],
        current_mode=names[current],
    )
    ends = [0, *breaks.tolist(), math.inf]
    regions = [
        fd.Region(name, low, high, 1e-13 * low, 1e-13 * high)
        for name, low, high in zip(names, ends, ends[1:], strict=False)
        if name != names[current]
    ]
    return Trial(problem, *tolerances(rng), *perpetuity(best, price, rate), regions)


def staged(
    price: fd.GBM, rate: float, gains: Sequence[float], costs: Sequence[float]
) -> tuple[fd.SwitchingProblem, float, float]:
    """Stages that each add to the exposure, with the value and the trigger of the first.

    A stage that would be built before the last is built with it. Each such group is a plain call.
    """
    groups: list[tuple[float, float]] = []
    for gain, cost in zip(gains, costs, strict=True):
        while groups and cost / gain < groups[-1][1] / groups[-1][0]:
            gain, cost = np.add(groups.pop(), (gain, cost)).tolist()
        groups.append((gain, cost))
    beta, payout = powers(price, rate)[0], rate - price.drift
    markup = (rate + beta * price.volatility**2 / 2) / payout  # β / (β - 1), without cancelling
    triggers = [markup * payout * cost / gain for gain, cost in groups]
    value = sum(
        (gain * max(price.current, end) / payout - cost) * min(price.current / end, 1) ** beta
        for (gain, cost), end in zip(groups, triggers, strict=True)
    )
    problem = fd.SwitchingProblem(
        price=price,
        discount_rate=rate,
        modes=[
            fd.Mode(name=f"{k} built", price_exposure=exposure)
            for k, exposure in enumerate(np.cumsum([0, *gains]).tolist())
        ],
        switches=[
            fd.Switch(name="build", source=f"{k} built", target=f"{k + 1} built", cost=cost)
            for k, cost in enumerate(costs)
        ],
    )
    return problem, value, triggers[0]


def stages(rng: Generator) -> Trial:
    """Two to twelve stages, of which some are best built together."""
    (price, rate), count = market(rng), int(rng.integers(2, 13))
    gains = between(rng, 1e-3, 1e6) * rng.uniform(0.2, 2, count)
    dearness = np.exp(np.cumsum(rng.uniform(-0.3, 0.5, count)))
    terms = rate, gains.tolist(), (gains * dearness * price.current / rate).tolist()
    trigger = staged(price, *terms)[2]
    price = replace(price, current=math.exp(_near(rng, [math.log(trigger)])))
    problem, value, _ = staged(price, *terms)
    error = 10 * ROUNDING * powers(price, rate)[0] * value
    regions = [fd.Region("build", trigger, math.inf, 10 * ROUNDING * trigger)]
    return Trial(problem, *tolerances(rng), value, error, regions)


def swing_problem(
    price: Price, rate: float, strike: float, dates: Sequence[float], rights: int
) -> fd.SwitchingProblem:
    names = [f"{left} left" for left in range(rights, 0, -1)]
    return fd.SwitchingProblem(
        price=price,
        discount_rate=rate,
        modes=[fd.Mode(name=name) for name in names],
        switches=[
            fd.Switch(name="take", source=name, target=target, cost=strike, price_exposure=1)
            for name, target in zip(names, [*names[1:], None], strict=True)
        ],
        decision_dates=dates,
    )


def swing_rights(rng: Generator) -> Trial:
    """One to five calls on 2 to 12 dates, a day to half a year apart, on either kind of price."""
    rate, volatility, gap = (
        rng.uniform(0.01, 0.12),
        between(rng, 0.05, 0.8),
        between(rng, 0.003, 0.4),
    )
    price: Price = fd.GBM(current=40, drift=rate - rng.uniform(0.01, 0.13), volatility=volatility)
    if rng.random() < 0.6:
        speed = between(rng, 0.1, 10)
        price = fd.LogMeanReversion(current=40, mean=40, speed=speed, volatility=volatility)
    dates = gap * np.cumsum(rng.uniform(1, 1.3, rng.integers(2, 13)))
    dates = (dates - dates[0] * (rng.random() < 0.6)).tolist()
    spot, strike = (40 * np.exp(law(price, dates[-1])[2] * rng.normal(size=2))).tolist()
    terms = replace(price, current=spot), rate, strike, dates, int(rng.integers(1, 6))
    value, end = swing(*terms)
    regions = end and [fd.Region("take", end.value, math.inf, end.error)]
    return Trial(swing_problem(*terms), *evolving.tolerances(rng), *value, regions)


FAMILIES = {
    "entry and exit": (entry_and_exit, 200),
    "cheap loop": (cheap_loop, 100),
    "free loops": (free_loops, 100),
    "mothballing": (mothballing, 100),
    "stages": (stages, 100),
    "time to build": (time_to_build, 60),
    "breakdowns": (breakdowns, 100),
    "swing rights": (swing_rights, 100),
}
