"""The kernel for projects: one owner walks along each path, waits, builds and hedges."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fdsolver.models.functions import Array
from fdsolver.simulation.bridge import Motion, Motions, Point, bridge
from fdsolver.simulation.compiled import kernel
from fdsolver.simulation.controls import (
    POSITIONS,
    Hedges,
    Site,
    add_gain,
    holdings,
    locate,
)
from fdsolver.simulation.paths import Paths
from fdsolver.simulation.plants import (
    CYCLE,
    END,
    EXPOSURE,
    START,
    Plants,
    earnings,
    fill_ledger,
    outlay,
)
from fdsolver.simulation.strategy import AT_END, AT_NODE, AT_START, Indices, Rule
from fdsolver.simulation.waiting import View, barriers, out_of_reach, wait


class Market(NamedTuple):
    """What the kernel needs to know of the problem and its `schedule` of times.

    `speeds[factor, regime]` are those of reversion. For each factor, `fading` is the rate at which
    a surprise's present value fades, and `positive` says whether its state is a logarithm.
    """

    schedule: Array
    rate: float
    speeds: Array
    fading: Point
    positive: tuple[bool, bool]
    correlation: float
    exit_rates: Array


@kernel
def motion_at(
    speed: float, state: float, local: tuple[float, float, float], positive: bool
) -> Motion:
    """A state's coefficients, from the `local` price, its drift and the state's volatility."""
    price, drift, volatility = local
    drift = drift / price - volatility**2 / 2 if positive else drift
    return Motion(speed, drift + speed * state, volatility)


@kernel
def price_at(state: float, known_state: float, known_price: float, positive: bool) -> float:
    """The price at a state. A known one is returned as it is, so that today's is not rounded."""
    return known_price if state == known_state else math.exp(state) if positive else state


@kernel
def _find_changes(regimes: Indices, changes: Indices) -> None:
    """Set `changes[k]` to the first point after `k` in another regime, or the number of points."""
    changes[regimes.size - 1] = regimes.size
    for k in range(regimes.size - 2, -1, -1):
        changes[k] = changes[k + 1] if regimes[k + 1] == regimes[k] else k + 1


@kernel
def walk(
    market: Market, paths: Paths, rule: Rule, plants: Plants, hedges: Hedges, random: Generator
) -> tuple[Array, Array, Array, Array]:
    """Each path's discounted cash from projects, its first choice, and its hedges' gains.

    The choice is -1 if there is none. The gains are those of the standing plant's exact hedge, and
    then `[path, hedge, knot]` for all that `controls` may mix.
    """
    schedule, rate, speeds, fading, positive, correlation, exit_rates = market
    all_times, steps, all_regimes, lengths, states, prices, drifts, volatilities = paths[:8]
    surprises, leaps = paths.surprises, paths.leaps
    tables, frames, levels, counts, rebuild, chain = rule
    terms, trends, streams = plants
    knots, tilt, ageing, stakes = hedges
    factors, most, count = states.shape
    g, switching = factors - 1, all_times.shape[1] > 1  # `g` indexes the second factor, if any
    sources = factors + len(leaps) + (exit_rates.size > 1)
    cash, choices, offsets = np.zeros(count), np.full(count, -1.0), np.zeros(count)
    gains = np.zeros((count, min(exit_rates.size, 2) * sources * POSITIONS, knots.size))
    ledgers, changes = np.zeros((factors, 3, most)), np.zeros(most, dtype=np.int64)
    times, regimes, discounts = np.zeros(0), np.zeros(0, dtype=np.int64), np.zeros(0)

    for i in range(count):
        own, points = i * switching, lengths[i]
        if switching or not i:
            times, regimes = all_times[:points, own].copy(), all_regimes[:points, own].copy()
            discounts = np.exp(-rate * times)
            _find_changes(regimes, changes)
        for f in range(factors):
            fill_ledger(ledgers[f], times, discounts, prices[f, :, i], drifts[f, :, i], rate)

        site, knot = Site(0, 0, 0.0, 0.0, 0.0), 0
        for k in range(points):
            after, regime, step = min(k + 1, points - 1), regimes[k], steps[k, own]
            begin, finish = times[k], times[after]
            if site.free == math.inf and site.closes <= begin:
                break
            if finish == begin and after > k:  # the instant of a switch or a jump
                continue
            now, point = begin, (states[0, k, i], g * states[g, k, i])

            # Holdings are fixed before the step is seen, or the gains would not have mean zero.
            knot, share = locate(knots, knot, point[0] - tilt * point[1])
            first_hedge = (regime != regimes[0]) * sources * POSITIONS
            for f in range(sources):
                if f < factors:
                    exposure = terms[regime, site.project, EXPOSURE + f]
                    span, gain = (begin, finish), discounts[after] * surprises[f, k, i]
                    net, limit = fading[f], stakes[f] / (discounts[k] * abs(prices[f, k, i]))
                elif f < factors + len(leaps):  # the holding must not know when a jump comes
                    j = f - factors
                    exposure = terms[regime, site.project, EXPOSURE + j]
                    span, gain = (begin, begin), discounts[k] * leaps[j, k, i]
                    net, limit = fading[j], stakes[j] / (discounts[k] * abs(prices[j, k, i]))
                else:  # a switch, less its expectation; the holding must not know when it comes
                    switched = changes[k] == k + 2 and k + 2 < points
                    gain = discounts[k] * (switched - exit_rates[regime] * (finish - begin))
                    exposure, span, net, limit = 1.0, (begin, begin), rate, math.inf
                held = holdings(site, span, times[-1], exposure, net, ageing, limit)
                add_gain(gains, i, first_hedge + f * POSITIONS, knot, share, held, gain)
                if site.built and f < factors + len(leaps):
                    offsets[i] += held[3] * gain
            if not (site.free < finish or site.free <= begin):
                continue

            last = states[0, after, i], g * states[g, after, i]
            local = prices[0, k, i], drifts[0, k, i], volatilities[0, k, i]
            one = two = motion_at(speeds[0, regime], point[0], local, positive[0])
            if g:
                local = prices[g, k, i], drifts[g, k, i], volatilities[g, k, i]
                two = motion_at(speeds[g, regime], point[1], local, positive[1])
            motions = Motions(one, two, correlation, g > 0)
            start, stop = schedule[step], schedule[min(step + 1, schedule.size - 1)]

            # Decide, and build, as often as the site is free within this step.
            while site.free < finish or site.free <= begin:
                if site.free > now:
                    point = bridge(point, last, site.free - now, finish - now, motions, random)
                    now = site.free
                phase, chosen = min(site.built, 1), site.project if chain and site.built > 1 else -1
                node, early = frames[phase, step, AT_NODE], frames[phase, step, AT_START]
                if chosen < 0 and now == start and (node != early or now == finish):
                    view = View(node, node, regime, phase, counts[phase], start, stop)
                    chosen = barriers(tables, levels, view, now, point)[0]
                if chosen < 0 and early:
                    late = frames[phase, step, AT_END]
                    view = View(early, late, regime, phase, counts[phase], start, stop)
                    chosen, floor, ceiling = barriers(tables, levels, view, now, point)
                    # Most steps are far from any interval, and this test is quicker than a wait.
                    far = out_of_reach(floor, ceiling, point, last, finish - now, motions)
                    if chosen < 0 and not (far and view.size == 1):
                        chosen, now, point = wait(
                            tables, levels, view, now, point, finish, last, motions, random
                        )
                if chosen < 0:
                    break

                at: Point = (
                    price_at(point[0], states[0, k, i], prices[0, k, i], positive[0]),
                    price_at(point[1], states[g, k, i], prices[g, k, i], positive[1]),
                )
                if not site.built:
                    choices[i] = chosen
                free = now + terms[0, chosen, CYCLE] if rebuild else math.inf
                opens, closes = now + terms[0, chosen, START], now + terms[0, chosen, END]
                site = Site(site.built + 1, chosen, opens, closes, free)
                if k == points - 1:  # the horizon: no time is left to earn anything
                    break
                share = (now - start) / (stop - start)
                cost = outlay(terms, trends, regime, chosen, step, share, at[1])
                decision = chosen, k, now, at
                income = earnings(
                    terms, streams, ledgers, times, regimes, changes, decision, rate, fading
                )
                cash[i] += income - cost * math.exp(-rate * now)
    return cash, choices, offsets, gains
