"""The campaign's own answers, against stored ones that other methods gave and each other."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

import fdsolver as fd
from benchmarks.campaign import levy, piecewise, rough, switching
from benchmarks.campaign.pasting import Pasted, Plant
from benchmarks.campaign.swing import swing
from tests.shared_files import shared_file


@pytest.fixture(scope="module")
def stored():
    return {
        case["title"]: case for case in json.loads(shared_file("reference/modes.json").read_text())
    }


def problem_of(case):
    return eval(case["problem"], {"fd": fd, "np": np})


@pytest.mark.parametrize(
    ("title", "moves"),
    [
        ("entry and exit: copper", [switching.ENTER, switching.EXIT]),
        ("entry with time to build, and exit", [switching.ENTER._replace(delay=2), switching.EXIT]),
        ("mothballing: a tanker", switching.MOTHBALLING),
    ],
)
def test_stored_triggers_give_back_the_costs_and_the_values(stored, title, moves):
    case = stored[title]
    problem = problem_of(case)
    ends = {name: low or high for each in case["regions"].values() for name, low, high in each}
    flows = {}
    for name, (flow,) in problem.cash_flows.items():
        fixed, at_one = flow(np.array([0.0, 1.0]))
        flows[name] = fixed, at_one - fixed
    plant = Plant(problem.price, problem.discount_rate, flows, moves)
    pasted = Pasted(plant, np.log([ends[move.name] for move in moves]))
    costs = {switch.name: switch.cost for switch in problem.switches}
    assert pasted.costs == pytest.approx([costs[move.name] for move in moves], rel=1e-8)
    values = {mode: pasted.value(mode, math.log(problem.price.current)) for mode in flows}
    assert values == pytest.approx(case["values"], rel=1e-8)


def _touch(levels, prize, payoff=rough.NOTHING):
    def answer(p):
        terms = p.price, p.discount_rate, p.last_chance
        return piecewise.knock_out(payoff, *terms, levels, (prize, prize)).value

    return answer


ANSWERS = {
    "costless suspension": lambda p: piecewise.perpetuity(piecewise.call(10), p.price, 0.04).value,
    "two stages": lambda p: switching.staged(p.price, 0.05, [0.6, 0.4], [4.5, 6.5])[1],
    "swing: three rights on twelve dates": (
        lambda p: swing(p.price, 0.05, 40, p.decision_dates, 3)[0].value
    ),
    "perpetual call, exponential jumps": (
        lambda p: levy.perpetual_option(p.price, 0.04, 1, 1)[0].value
    ),
    "one-touch": _touch((0, 100), 1),
    "American range, half-width 0.1": _touch((0, 109.9), 100),
    "double touch": _touch((80, 125), 1),
    "American capped call": _touch((0, 59), 19, piecewise.call(40)),
    "American butterfly": _touch((0, 120), 2, piecewise.call(118)),
    "European digital": _touch((0, math.inf), 0, piecewise.Piecewise([65], [0, 100], [0, 0])),
    "European up-and-out call": _touch((0, 130), 0, piecewise.call(100)),
    "American call with a cash dividend": (
        lambda p: rough.dividend_call(p.price, 2800, 28 / 365, 27 / 365, 40, True).value
    ),
}


@pytest.mark.parametrize("title", ANSWERS)
def test_an_answer_is_the_stored_one(stored, title):
    case = stored[title]
    expected = case.get("values", {}).get("running", case["value"])
    assert ANSWERS[title](problem_of(case)) == pytest.approx(expected, rel=case["accuracy"])


JUMPING = fd.GBM(current=40, drift=0.02, volatility=0.15, jumps=fd.NormalJumps(2, -0.2, 0.1))


def test_mertons_series_agrees_with_the_fourier_integral():
    series = levy.merton(piecewise.put(42), JUMPING, 0.05, 1.5, np.array(40.0))
    capped = levy.capped_price(JUMPING, 0.05, 1.5, 42)
    assert series == pytest.approx(42 * math.exp(-0.075) - capped.value, abs=capped.error)


def test_with_no_interest_a_first_date_adds_nothing_to_a_put():
    price = replace(JUMPING, drift=0)
    european = levy.merton(piecewise.put(42), price, 1e-13, 1.5, np.array(40.0))
    assert levy.two_date_put(price, 1e-13, 42, 0.7, 1.5) == pytest.approx(european, rel=1e-11)
