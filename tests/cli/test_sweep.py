import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

SWEEP = ("sweep", "office-2007", "--vary", "price.volatility=0.02:0.1:3")


def test_the_printed_table_is_the_saved_one(run):
    printed = run(*SWEEP, "--vary", "price.drift=0,0.06")
    assert (printed.status, printed.out.count("must be below")) == (0, 3)
    assert "3 of 6 points could not be solved" in printed.err
    assert run(*SWEEP, "--vary", "price.drift=0,0.06", "--out", "t.csv").out == ""
    assert Path("t.csv").read_bytes().decode() == printed.out


def test_a_map_is_drawn_against_text_values_too(run):
    assert run(*SWEEP[:3], "reinvestment=none,largest,$x$", "--plot", "map.svg").status == 0
    assert all(text in Path("map.svg").read_text() for text in ("50 kW", "$x$", "not solved"))


@pytest.mark.parametrize(
    "extra",
    [
        ("--vary", "price.drift=0,0.01", "--plot", "map.png"),
        ("--out", "t.txt"),
        ("--jobs", "0"),
        ("--method", "psr"),
        ("--method", "clipping"),
        ("--tol", "-1"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(run, extra):
    result = run(*SWEEP, *extra)
    assert (result.status, result.out, os.listdir()) == (2, "", [])


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_sweep_stopped_and_then_killed_resumes_to_the_same_bytes(run):
    # Rows are saved in order, so a worker that starts late can let a short sweep end all at once.
    for points in 300, 1500, 7500:
        sweep = (*SWEEP[:3], f"price.volatility=0.02:0.1:{points}", "--out")
        if _stop(sweep, signal.SIGINT, 130) and _stop(sweep, signal.SIGKILL, -signal.SIGKILL):
            break
        Path("t.csv").unlink()
        Path("t.csv.resume").unlink(missing_ok=True)
    assert "resumed" in run(*sweep, "t.csv").err
    run(*sweep, "whole.csv")
    assert Path("t.csv").read_bytes() == Path("whole.csv").read_bytes()


def _stop(sweep, stop, status):
    """Run the sweep for a few more points and signal it. False if it had written its table."""
    side = Path("t.csv.resume")

    def saved():
        return side.read_bytes().count(b"\n") if side.exists() else 0

    enough = saved() + 5
    command = [sys.executable, "-m", "fdsolver", *sweep, "t.csv", "--jobs", "2"]
    with subprocess.Popen(command) as process:
        while saved() < enough and not Path("t.csv").exists():
            assert process.poll() is None
            time.sleep(0.005)
        children = psutil.Process(process.pid).children()
        process.send_signal(stop)
    if Path("t.csv").exists():
        return False
    assert process.returncode == status
    assert len(children) >= 2
    while any(map(_alive, children)):  # the test's timeout ends this if a worker lives on
        time.sleep(0.05)
    return True


def _alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
