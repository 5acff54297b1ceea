import json

from typer.testing import CliRunner

from fdsolver.cli.app import app


def inspect(tmp_path, content, *flags):
    path = tmp_path / "table.csv"
    path.write_text(content)
    result = CliRunner().invoke(app, ["inspect", str(path), *flags], catch_exceptions=False)
    return result.stdout


def test_inspect_gives_unit_step_span_gaps_and_mean(tmp_path):
    content = "time,wind (km/h),rain\n" + "".join(
        f"2024-01-01 0{h}:00,{h},0\n" for h in (0, 1, 2, 5)
    )
    series = json.loads(inspect(tmp_path, content, "--column", "WIND", "--json"))["series"]
    assert (series["unit"], series["step_seconds"], series["mean"]) == ("km/h", 3600, 2)
    assert (series["first"], series["last"]) == ("2024-01-01T00:00:00", "2024-01-01T05:00:00")
    assert series["gaps"] == [{"start": "2024-01-01T03:00:00", "steps": 2, "line": 4}]
    assert "Add --column" in inspect(tmp_path, content)


def test_inspect_shows_a_table_without_times_and_obeys_no_markup(tmp_path):
    shown = inspect(tmp_path, "[red]speed\x1b[2J,kW\n1,10\n2,30\n")
    assert "[red]speed\\x1b[2J" in shown
    assert shown.splitlines()[3].split()[-1] == "20"
