import json
from pathlib import Path

import pytest

from fdsolver.cli import main


@pytest.fixture
def run(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["simulate", *arguments])
        return stop.value.code, *capsys.readouterr()

    return run


def test_json_gives_the_textbook_value_and_the_cost_of_ignoring_it(run):
    status, out, _ = run("dixit-pindyck", "--json", "--paths", "2000", "--seed", "3")
    record = json.loads(out)
    assert (status, record["paths"], record["seed"]) == (0, 2000, 3)
    assert abs(record["policy"]["mean"] - 0.25) < 4 * record["policy"]["standard_error"]
    assert abs(record["cost_of_ignoring"] - 0.25) < 4 * record["cost_standard_error"]


def test_the_papers_rule_comes_with_its_caveat_and_a_plot(run, tmp_path):
    status, out, _ = run("farm-2004", "--paths", "500", "--plot", str(tmp_path / "risk.svg"))
    assert status == 0
    assert out.startswith("Ignoring the option to wait costs")
    assert "expected price" in out
    assert "NPV rule, mean" in (tmp_path / "risk.svg").read_text()


@pytest.mark.parametrize(("flag", "value"), [("--paths", "5"), ("--seed", "-1")])
def test_bad_sampling_is_bad_input(run, flag, value):
    status, out, err = run("farm-2004", flag, value)
    assert (status, out) == (2, "")
    assert f"{flag[2:]} ({value})" in err


def test_regimes_are_simulated_from_todays(run):
    case = Path(__file__).parents[2] / "examples" / "policy-risk.toml"
    record = json.loads(run(str(case), "--json", "--paths", "1000")[1])
    assert record["current_regime"] == "certificates"
    assert abs(record["policy"]["mean"] - record["value"]) < 4 * record["policy"]["standard_error"]
