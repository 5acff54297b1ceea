"""The kernel: one owner walks along each path, and acts the moment the price enters an interval.

Between two times, `z = (y - level) e^{speed u}` is a Brownian bridge in the clock
`v = (e^{2 speed u} - 1) / (2 speed)`. If it starts `a` from a straight barrier and ends `b` from
it, with variance `V`, it touches with probability `e^{-2ab/V}`. It does so at the share
`U / (1 + U)` of the clock, where `U` is inverse Gaussian with mean `a/|b|` and shape `a²/V`.
"""

import math

import numpy as np
from numpy.random import Generator

from fdsolver.models.functions import Array
from fdsolver.simulation.compiled import kernel

# The state in which a gain from the price's surprise was made; see `controls`.
FIRST, FIRST_LATE, LATER, OCCUPIED, COMMITTED = range(5)
_GAP = 4.0  # deviations between two barriers, so that one step all but never touches both
_STAKE = 10.0  # the most that a waiting owner's hedge holds, in today's prices
_CHORD = 0.015  # in units of 1/speed


@kernel
def _clock(speed: float, years: float) -> float:
    return math.expm1(2 * speed * years) / (2 * speed) if speed else years


@kernel
def _bridge(
    start: float,
    end: float,
    part: float,
    whole: float,
    motion: tuple[float, float, float],
    random: Generator,
) -> float:
    """Draw the state `part` years into a step of `whole` years."""
    speed, level, volatility = motion
    clock = _clock(speed, whole)
    share = min(_clock(speed, part) / clock, 1.0)
    z = (1 - share) * (start - level) + share * (end - level) * math.exp(speed * whole)
    z += volatility * math.sqrt(clock * share * (1 - share)) * random.standard_normal()
    return level + z * math.exp(-speed * part)


@kernel
def _touch(a: float, b: float, variance: float, random: Generator) -> float:
    """The share of the clock at which a barrier is first touched, or 2 if it is not."""
    if a <= 0:
        return 0.0
    if b > 0 and (a * b >= 15 * variance or random.random() >= math.exp(-2 * a * b / variance)):
        return 2.0
    # Michael, Schucany and Haas's draw, of 1/U so that b = 0 and V = 0 need no case of their own.
    ratio, spread = abs(b) / a, variance * random.standard_normal() ** 2 / (2 * a * a)
    root = ratio + spread + math.sqrt(spread * (spread + 2 * ratio))
    if random.random() * (root + ratio) > root:
        root = ratio * ratio / root
    return 1 / (1 + root)


@kernel
def _end(table: Array, phase: int, k: int, interval: int, side: int, share: float) -> float:
    start, end = table[phase, k, 1, interval, side], table[phase, k, 2, interval, side]
    return float(start if start == end else start + share * (end - start))


@kernel
def _wait(
    table: Array,
    phase: int,
    k: int,
    span: tuple[float, float],
    now: float,
    state: float,
    last: float,
    motion: tuple[float, float, float],
    random: Generator,
) -> tuple[int, float, float]:
    """Wait from `(now, state)` to the step's end: the choice made (or -1), its time and state."""
    speed, _, volatility = motion
    begin, finish = span
    while now < finish:
        share = (now - begin) / (finish - begin)
        below, above, floor, ceiling = -1, -1, -math.inf, math.inf
        for j in range(table.shape[3]):
            if table[phase, k, 1, j, 2] < 0:
                break
            lower, upper = _end(table, phase, k, j, 0, share), _end(table, phase, k, j, 1, share)
            if lower <= state <= upper:
                return int(table[phase, k, 1, j, 2]), now, state
            if floor < upper < state:
                below, floor = j, upper
            if state < lower < ceiling:
                above, ceiling = j, lower
        then, target = finish, last
        short = ((ceiling - floor) / (_GAP * volatility)) ** 2
        if speed:  # reversion bends a barrier, so one within reach needs shorter chords
            room = min((ceiling - state) * (ceiling - last), (state - floor) * (last - floor))
            if room <= 6 * volatility**2 * (finish - now):
                short = min(short, max(_CHORD / speed, (finish - begin) / 8))
        if short < finish - now:
            then = min(now + max(short, 1e-12 * finish), finish)
            target = _bridge(state, last, then - now, finish - now, motion, random)
        clock, stretch = _clock(speed, then - now), math.exp(speed * (then - now)) if speed else 1.0
        soonest, found, found_side = 2.0, -1, 0
        for side in range(2):
            j, sign = (below, 1) if side else (above, -1)
            if j >= 0:
                a = sign * (state - (floor if side else ceiling))
                barrier = _end(table, phase, k, j, side, (then - begin) / (finish - begin))
                b = sign * (target - barrier) * stretch
                touch = _touch(a, b, volatility**2 * clock, random)
                if touch < soonest:
                    soonest, found, found_side = touch, j, side
        if found >= 0:
            now += (
                math.log1p(2 * speed * soonest * clock) / (2 * speed) if speed else soonest * clock
            )
            now = min(now, finish)
            state = _end(table, phase, k, found, found_side, (now - begin) / (finish - begin))
            return int(table[phase, k, 1, found, 2]), now, state
        now, state = then, target
    return -1, finish, last


@kernel
def _rest(
    whole: float, part: float, left: float, left_slope: float, right: float, right_slope: float
) -> float:
    """The integral of Hermite's cubic over a step, from `part` years into it."""
    if part >= whole:
        return 0.0
    s = 1 - part / whole
    weight = s**3 * (1 - s / 2)
    bend = left_slope * s**3 * (1 / 3 - s / 4) - right_slope * s**2 * (1 / 2 - 2 * s / 3 + s**2 / 4)
    return whole * (left * weight + right * (s - weight) + whole * bend)


@kernel
def _remaining(
    times: Array,
    flows: Array,
    slopes: Array,
    sums: Array,
    k: int,
    anchor: tuple[float, float, float],
    time: float,
) -> float:
    """`∫ e^{-ru} S du` from `time` to the horizon, given a point of step `k` on the path."""
    if time >= times[-1]:
        return 0.0
    begin, flow, slope = anchor
    if time >= times[k + 1]:
        k = int(np.searchsorted(times, time, side="right")) - 1
        begin, flow, slope = times[k], flows[k], slopes[k]
    rest = _rest(times[k + 1] - begin, time - begin, flow, slope, flows[k + 1], slopes[k + 1])
    return float(rest + sums[k + 1])


@kernel
def walk(
    times: Array,
    paths: tuple[Array, Array, Array, Array, Array, float, float, bool],
    table: Array,
    rebuild: bool,
    chain: bool,
    terms: Array,
    costs: Array,
    rates: tuple[float, float, float],
    knots: Array,
    random: Generator,
) -> tuple[Array, Array, Array]:
    """Each path's discounted cash from projects, its first decision, and its hedging gains.

    A row of `terms` is `fixed, exposure, start, end, cycle`, and `costs[project, k]` the outlay at
    even points of step `k`. `rates` are the discount rate, the price's response, and one over the
    time in which the first decision's odds change. A decision is `choice, time, price`.
    """
    states, prices, drifts, volatilities, surprises, speed, level, positive = paths
    rate, response, ageing = rates
    count, nodes = states.shape
    cash, decisions = np.zeros(count), np.full((count, 3), -1.0)
    gains = np.zeros((count, COMMITTED + 1, len(knots)))
    discounts, net = np.exp(-rate * times), rate - response
    flows, slopes, sums = np.zeros(nodes), np.zeros(nodes), np.zeros(nodes)
    stake = _STAKE * max(prices[0, 0], math.exp(level) if positive and speed else 0.0)
    for i in range(count):
        # The slope is that of the expected flow, so the mean of each integral has order four.
        for k in range(nodes - 1, -1, -1):
            flows[k] = discounts[k] * prices[i, k]
            slopes[k] = discounts[k] * drifts[i, k] - rate * flows[k]
            if k < nodes - 1:
                step = times[k + 1] - times[k]
                bend = step * (slopes[k] - slopes[k + 1]) / 12
                sums[k] = sums[k + 1] + step * ((flows[k] + flows[k + 1]) / 2 + bend)

        built, plant, knot = 0, -1, 0
        free = exposure = opens = closes = 0.0
        for k in range(nodes):
            begin, finish = times[k], times[min(k + 1, nodes - 1)]
            now, state = begin, states[i, k]
            if free == math.inf and closes <= begin:
                break

            # Weights are fixed before the step is seen, or the gains would not have mean zero.
            while knot > 0 and state < knots[knot]:
                knot -= 1
            while knot < len(knots) - 2 and state > knots[knot + 1]:
                knot += 1
            upper = min(max((state - knots[knot]) / (knots[knot + 1] - knots[knot]), 0.0), 1.0)
            gain = discounts[min(k + 1, nodes - 1)] * surprises[i, k]
            one, other, first, second = FIRST, FIRST_LATE, 1.0, min(begin * ageing, 1.0)
            if built:
                one, other, second = LATER, COMMITTED, 0.0
                if free > begin:
                    one, first = (
                        OCCUPIED,
                        math.exp(-net * (free - finish)) if free < math.inf else 0,
                    )
                since, until = max(opens, (begin + finish) / 2), min(closes, times[-1])
                if since < until:
                    years = -math.expm1(-net * (until - since)) / net if net else until - since
                    second = exposure * math.exp(-net * (since - finish)) * years
            if positive and free <= begin:
                # Unchecked, rare paths would carry a hedge's mean, and a sample would miss them.
                first = min(stake / max(flows[k], 1e-300), 1.0)
                second *= first
            gains[i, one, knot] += (1 - upper) * first * gain
            gains[i, one, knot + 1] += upper * first * gain
            gains[i, other, knot] += (1 - upper) * second * gain
            gains[i, other, knot + 1] += upper * second * gain

            last = states[i, min(k + 1, nodes - 1)]
            motion = speed, level, volatilities[i, k]
            while free < finish or free <= begin:
                if free > now:
                    now, state = (
                        free,
                        _bridge(state, last, free - now, finish - now, motion, random),
                    )
                phase, chosen = min(built, 1), plant if chain and built > 1 else -1
                if chosen < 0 and now == begin:
                    for j in range(table.shape[3]):
                        if (
                            chosen < 0
                            and table[phase, k, 0, j, 0] <= state <= table[phase, k, 0, j, 1]
                        ):
                            chosen = int(table[phase, k, 0, j, 2])
                if chosen < 0:
                    chosen, now, state = _wait(
                        table, phase, k, (begin, finish), now, state, last, motion, random
                    )
                if chosen < 0:
                    break
                price = (
                    prices[i, k]
                    if state == states[i, k]
                    else math.exp(state)
                    if positive
                    else state
                )
                if not built:
                    decisions[i, 0], decisions[i, 1], decisions[i, 2] = chosen, now, price
                built, plant, exposure = built + 1, chosen, terms[chosen, 1]
                opens, closes = now + terms[chosen, 2], now + terms[chosen, 3]
                free = now + terms[chosen, 4] if rebuild else math.inf
                if finish == begin:  # the horizon: no time is left to earn anything
                    free = math.inf
                    break

                share, discount = (now - begin) / (finish - begin), math.exp(-rate * now)
                place = share * (costs.shape[2] - 1)
                j = min(int(place), costs.shape[2] - 2)
                outlay = costs[chosen, k, j] * (j + 1 - place) + costs[chosen, k, j + 1] * (
                    place - j
                )
                offset = discount * price - (1 - share) * flows[k] - share * flows[k + 1]
                slope = (1 - share) * slopes[k] + share * slopes[k + 1] - net * offset
                anchor = now, discount * price, slope
                revenue = _remaining(times, flows, slopes, sums, k, anchor, opens)
                revenue -= _remaining(times, flows, slopes, sums, k, anchor, closes)
                cash[i] += discount * (terms[chosen, 0] - outlay) + exposure * revenue
    return cash, decisions, gains
