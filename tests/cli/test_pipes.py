"""A reader such as `head` that has left costs no file, and a file that fails costs no result."""

import errno
import io
import os
import subprocess
import sys
from contextlib import redirect_stdout, suppress
from pathlib import Path

import pytest

from fdsolver.cli import main

PLANTS = Path(__file__).parents[2] / "examples" / "plants.csv"
SCREEN = ["screen", str(PLANTS), "--price=40", "--volatility=0.1", "--discount-rate=0.05"]
SWEEP = "sweep dixit-pindyck --vary price.volatility=0.1,0.2"


class ClosedPipe(io.RawIOBase):
    """Notes which files exist when the first text is printed."""

    files = None

    def writable(self):
        return True

    def write(self, content):
        if self.files is None:
            self.files = {path.name for path in Path().rglob("*")}
            raise BrokenPipeError(errno.EPIPE, "Broken pipe")
        return len(content)


@pytest.mark.parametrize(
    ("arguments", "files"),
    [
        ([*SCREEN, "--out", "t.csv"], "t.csv"),
        ("solve dixit-pindyck --plot p.svg", "p.svg"),
        ("simulate dixit-pindyck --paths 1000 --plot p.svg", "p.svg"),
        ("choose sweden-2012 --paths 100 --plot p.svg", "p.svg"),
        ("converge dixit-pindyck --nodes 50 --nodes 99 --out t.csv --plot p.svg", "t.csv p.svg"),
        ("compare dixit-pindyck --method elimination --budget 0.001 --out t.csv", "t.csv"),
        (f"{SWEEP} --plot p.svg", "p.svg"),
        ("reproduce eleven-plants --out papers", "eleven-plants-README.md"),
    ],
    ids=["screen", "solve", "simulate", "choose", "converge", "compare", "sweep", "reproduce"],
)
@pytest.mark.filterwarnings("default::fdsolver.errors.SolverWarning")
def test_files_are_written_before_anything_is_printed(arguments, files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    pipe = ClosedPipe()
    with redirect_stdout(io.TextIOWrapper(pipe, write_through=True)), suppress(SystemExit):
        main(arguments.split() if isinstance(arguments, str) else arguments)
    assert set(files.split()) <= pipe.files


def into_closed_pipe(arguments, folder, both):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        return subprocess.run(
            [sys.executable, "-u", "-m", "fdsolver", *arguments],
            cwd=folder,
            stdout=pipe,
            stderr=pipe if both else subprocess.PIPE,
            text=True,
        )


@pytest.mark.skipif(os.name != "posix", reason="Windows reports a closed pipe differently")
class TestARealPipe:
    def test_screen_keeps_its_file_and_ends_quietly(self, tmp_path):
        result = into_closed_pipe([*SCREEN, "--out", "t.csv"], tmp_path, both=False)
        assert result.returncode == 1
        assert [line for line in result.stderr.splitlines() if "Compiling" not in line] == []
        assert (tmp_path / "t.csv").read_text().count("\n") == PLANTS.read_text().count("\n")

    def test_a_warning_that_nobody_reads_costs_no_file(self, tmp_path):
        warned = ["solve", "dixit-pindyck", "--set", "cost.floor=0.5", "--plot", "p.svg"]
        assert into_closed_pipe(warned, tmp_path, both=True).returncode == 1
        assert (tmp_path / "p.svg").exists()


def test_the_result_is_printed_even_if_its_file_cannot_be_written(run, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    result = run("solve", "dixit-pindyck", "--plot", "p.svg")
    assert (result.status, os.listdir()) == (2, [])
    assert "At today's price" in result.out
    assert "Cannot write p.svg: No space" in result.err
