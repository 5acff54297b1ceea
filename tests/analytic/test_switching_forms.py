"""The closed forms for entry and exit and for mothballing, and what they must refuse."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

import fdsolver as fd
from tests.shared_files import shared_file

JUMPS = fd.NormalJumps(rate=0.2, mean=-0.1, deviation=0.2)
JUMPING = fd.GBM(current=1, volatility=0.2, jumps=JUMPS)


def firm(cash_flow=lambda s: s - 1, enter=4, leave=0, **changes):
    """Listed backwards, so that nothing can rest on the order."""
    terms = {
        "price": fd.GBM(current=1, volatility=0.1),
        "discount_rate": 0.025,
        "modes": [fd.Mode(name="on", cash_flow=cash_flow), fd.Mode(name="off")],
        "switches": [
            fd.Switch(name="down", source="on", target="off", cost=leave),
            fd.Switch(name="up", source="off", target="on", cost=enter),
        ],
        "current_mode": "off",
    }
    return fd.SwitchingProblem(**terms | changes)


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize("index", range(5))
def test_the_reference_answers(index, backwards):
    case = json.loads(shared_file("reference/modes.json").read_text("utf-8"))[index]
    problem = eval(case["problem"], {"fd": fd, "np": np})
    if backwards:
        problem = replace(problem, modes=problem.modes[::-1], switches=problem.switches[::-1])
    for mode, value in case["values"].items():
        exact = fd.analytic.solve(problem).in_mode(mode)
        assert exact.value() == pytest.approx(value, rel=1e-9)
        assert [(r.name, r.lower, r.upper) for r in exact.regions] == [
            (name, pytest.approx(lower, rel=1e-9), pytest.approx(upper or math.inf, rel=1e-9))
            for name, lower, upper in case["regions"][mode]
        ]


def test_with_no_exit_the_trigger_is_the_textbook_multiple_of_the_full_cost():
    beta = 0.5 + math.sqrt(0.25 + 2 * 0.025 / 0.1**2)
    exact = fd.analytic.solve(firm(leave=41))  # dearer than running for ever at a price of 0
    assert exact.regions[0].lower == pytest.approx(beta / (beta - 1) * 1.1, rel=1e-13)
    assert exact.in_mode("on").regions == ()
    assert exact.in_mode("on").value([1, 2]) == pytest.approx([0, 40], abs=1e-12)


@pytest.mark.parametrize(("enter", "leave", "trigger"), [(0, 0, 1), (4, -4, 1.1)])
def test_reversible_entry_happens_where_the_cash_flow_pays_the_interest(enter, leave, trigger):
    exact = fd.analytic.solve(firm(enter=enter, leave=leave))
    ends = exact.regions[0].lower, exact.in_mode("on").regions[0].upper
    assert ends == pytest.approx((trigger, trigger), rel=1e-13)


def test_with_almost_no_volatility_the_triggers_are_marshalls():
    exact = fd.analytic.solve(firm(leave=2, price=fd.GBM(current=1, volatility=1e-5)))
    ends = exact.regions[0].lower, exact.in_mode("on").regions[0].upper
    assert ends == pytest.approx((1.1, 0.95), rel=1e-4)


@pytest.mark.parametrize(
    "problem",
    [
        firm(lambda s: (2 * s - np.float64(2)) / 2),
        firm(lambda s: -(1 - s), enter=lambda s: 4 + 0 * s, leave=lambda s: 0.0),
        firm(enter=lambda s: np.full_like(s, 4.0)),
        firm(modes=[fd.Mode(name="off"), fd.Mode(name="on", cash_flow=-1, price_exposure=1)]),
    ],
)
def test_linear_amounts_are_recognised_however_they_are_written(problem):
    assert fd.analytic.solve(problem).value() == pytest.approx(6.3637765312, rel=1e-9)


@pytest.mark.parametrize(
    "settings",
    [
        {"mode.mothballed.fixed_cash_flow": -2.5},  # only passed through
        {"switch.scrap.cost": 15},  # never scrapped
        {"switch.mothball.cost": 100},  # never mothballed
        {"price.drift": 0.02, "mode.idle.fixed_cash_flow": 0.1},
    ],
)
def test_mothballing_with_a_step_left_out_agrees_with_the_grid(settings):
    result = fd.verify(fd.load_case("mothballing", settings))
    assert result.has_closed_form
    assert result.passed


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (firm(lambda s: np.maximum(s - 1, -0.9)), "not plainly linear"),
        (firm(lambda s: s - 1 + 9.0 * (abs(s - 1.2345) < 1e-6)), "not plainly linear"),
        (firm(lambda s: s - 1 + 9.0 * (s == 1.2345)), "not plainly linear"),
        (firm(lambda s: s * s - 1), "not plainly linear"),
        (firm(enter=lambda s: 4 + s), "depends on the price"),
        (firm(price=JUMPING), "jumps"),
        (firm(expiry=5), "expiry"),
        (firm(switches=[fd.Switch(name="up", source="off", target="on", delay=1)]), "delay"),
        (firm(switches=[fd.Switch(name="up", source="off", target="on")]), "pattern of modes"),
        (firm(modes=[fd.Mode(name="on", transitions={"off": 1}), fd.Mode(name="off")]), "transit"),
    ],
)
def test_anything_else_is_refused_with_the_reason(problem, reason):
    assert not fd.analytic.has_closed_form(problem)
    with pytest.raises(fd.InputError, match=reason):
        fd.analytic.solve(problem)


def test_no_closed_form_takes_a_jumping_price_for_a_plain_one():
    plain = replace(fd.load_case("dixit-pindyck"), reinvestment="none")
    jumping = replace(plain, price=JUMPING)
    grant = fd.Regime(name="a", switches={"b": 0.1}, projects={"*": {"investment_subsidy": 0.2}})
    flows = {"fixed_cash_flow": -1, "price_exposure": 1, "exit_cost": 0}
    for attempt in (
        lambda: fd.analytic.solve(jumping),
        lambda: fd.analytic.exponents(JUMPING, 0.05),
        lambda: fd.analytic.exit_at_cost(price=JUMPING, discount_rate=0.05, **flows),
        lambda: fd.analytic.withdrawable_subsidy(
            replace(jumping, regimes=[grant, fd.Regime(name="b")])
        ),
    ):
        with pytest.raises(fd.InputError, match="jumps"):
            attempt()
    dormant = replace(plain, price=replace(JUMPING, jumps=replace(JUMPS, rate=0)))
    assert fd.analytic.solve(dormant).value() == pytest.approx(0.25)
