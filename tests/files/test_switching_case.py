"""Modes, switches and jumps in case files."""

import pytest

import fdsolver as fd

NORMAL = {"kind": "normal", "rate": 0.1, "mean": -0.3, "deviation": 0.2}
WHOLE = """
discount_rate = 0.05
expiry = 5
earliest = 1
decision_dates = [1, 2]
correlation = 0.3
current_mode = "broken"
current_regime = "none"
[price]
current = 2
volatility = 0.2
jumps = { kind = "normal", rate = 1, mean = 0, deviation = 0.1 }
[second_price]
process = "mean-reversion"
current = 1
mean = 1
speed = 1
volatility = 0.5
jumps = { kind = "exponential", rate = 2, up_probability = 0.4, up_mean = 5, down_mean = 4 }
[[mode]]
name = "running"
fixed_cash_flow = { grant = 1, none = -1 }
price_exposure = 2
second_exposure = -3
transitions = { broken = 0.1 }
terminal = 4
[[mode]]
name = "broken"
[[switch]]
name = "repair"
source = "broken"
target = "running"
cost = 1.5
delay = 0.5
[[switch]]
name = "scrap"
source = "broken"
price_exposure = 0.1
[[switch]]
name = "scrap"
source = "running"
cost = 2
second_exposure = 0.2
[[regime]]
name = "grant"
switches = { none = 0.2 }
[[regime]]
name = "none"
price = { drift = 0.01, jumps = { rate = 3 } }
"""


@pytest.fixture
def whole(tmp_path):
    (tmp_path / "case.toml").write_text(WHOLE)
    return tmp_path / "case.toml"


def test_every_key_reaches_the_problem(whole):
    later = fd.GBM(current=2, drift=0.01, volatility=0.2, jumps=fd.NormalJumps(3, 0, 0.1))
    assert fd.load_case(whole) == fd.SwitchingProblem(
        price=fd.GBM(current=2, volatility=0.2, jumps=fd.NormalJumps(1, 0, 0.1)),
        second_price=fd.MeanReversion(
            current=1, mean=1, speed=1, volatility=0.5, jumps=fd.ExponentialJumps(2, 0.4, 5, 4)
        ),
        correlation=0.3,
        discount_rate=0.05,
        expiry=5,
        earliest=1,
        decision_dates=[1, 2],
        modes=[
            fd.Mode(
                name="running",
                cash_flow={"grant": 1, "none": -1},
                price_exposure=2,
                second_exposure=-3,
                transitions={"broken": 0.1},
                terminal=4,
            ),
            fd.Mode(name="broken"),
        ],
        switches=[
            fd.Switch(name="repair", source="broken", target="running", cost=1.5, delay=0.5),
            fd.Switch(name="scrap", source="broken", target=None, price_exposure=0.1),
            fd.Switch(name="scrap", source="running", target=None, cost=2, second_exposure=0.2),
        ],
        current_mode="broken",
        regimes=[
            fd.Regime(name="grant", switches={"none": 0.2}),
            fd.Regime(name="none", price=later),
        ],
        current_regime="none",
    )


@pytest.mark.parametrize(
    ("setting", "costs"),
    [
        ("switch.repair.cost=7", [7, 0, 2]),
        ("switch.scrap.cost=7", [1.5, 7, 7]),
        ("switch.running.scrap.cost=7", [1.5, 0, 7]),
        ("switch.*.cost=7", [7, 7, 7]),
    ],
)
def test_a_setting_finds_its_switches(whole, setting, costs):
    assert [switch.cost for switch in fd.load_case(whole, [setting]).switches] == costs


def test_a_case_with_projects_takes_jumps():
    price = fd.load_case("dixit-pindyck", {"price.jumps": NORMAL}).price
    assert price.jumps == fd.NormalJumps(rate=0.1, mean=-0.3, deviation=0.2)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"switch.exit.target": "idel"}, 'switch "exit": target.*"idle"'),
        ({"switch.exit.to": "idle"}, 'Did you mean "target"'),
        ({"switch.exit.cost": -5}, '"enter", "exit" form a loop'),
        ({"switch.exit.cost": "1,5"}, 'switch "exit": cost must be a number'),
        ({"mode.idle.cash_flow": 1}, 'Did you mean "fixed_cash_flow"'),
        ({"mode.idle.fixed_cash_flow": True}, '"idle": fixed_cash_flow must be a number'),
        ({"mode.idle.fixed_cash_flow": {"a": 1}}, "fixed_cash_flow is given for"),
        ({"mode.idle.terminal": 1}, "Set an expiry"),
        ({"mode": []}, r"Add a \[\[mode\]\]"),
        ({"project": [{"name": "a"}]}, r"both \[\[project\]\] and \[\[mode\]\]"),
        ({"price.jumps.rate": 1}, "price.jumps.kind is missing"),
        ({"price.jumps": NORMAL | {"kind": "merton"}}, '"normal", "exponential"'),
        ({"price.jumps": NORMAL | {"up_mean": 1}}, r"jumps.up_mean \(1\) does not belong"),
        ({"price.jumps": {"kind": "normal", "rate": 1}}, "price.jumps.mean is missing"),
        (
            {"second_price": {"current": 1, "volatility": 0, "jumps": NORMAL | {"rate": -1}}},
            r"second_price.jumps.rate \(-1\)",
        ),
        (
            ["price.drift=null", "price.process=geometric-mean-reversion", "price.jumps.rate=1"],
            "price.jumps",
        ),
    ],
)
def test_a_fault_is_named(settings, message):
    with pytest.raises(fd.InputError, match=message):
        fd.load_case("entry-exit", settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"price.jumps": NORMAL | {"mean": -30}}, "write -0.3"),
        ({"second_price": {"current": 1, "volatility": 0.1}}, "no mode or switch"),
    ],
)
def test_a_likely_slip_warns(settings, message):
    with pytest.warns(fd.SolverWarning, match=message):
        fd.load_case("entry-exit", settings)


def test_a_null_target_is_explained(whole):
    whole.write_text(WHOLE.replace('target = "running"', "target = null"))
    with pytest.raises(fd.InputError, match="Leave the key out"):
        fd.load_case(whole)


def test_the_solar_parks_last_block_has_the_textbook_trigger():
    beta = 0.5 + (0.25 + 2 * 0.07 / 0.12**2) ** 0.5
    (region,) = fd.solve(fd.load_case("modular-solar", {"current_mode": "20 MW"})).regions
    assert region.lower == pytest.approx(beta / (beta - 1) * (200 + 0.07 * 5600) / 11, rel=1e-6)
