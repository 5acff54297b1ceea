"""Every command and snippet in the manual runs, and every link leads somewhere."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import matplotlib
import pytest

import fdsolver as fd

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:as `([\w.]+)`[^`]*)?^```(\w*)\n(.*?)^```", re.M | re.S)
ERROR = re.compile(r"\d[\d.]*e-\d+|(?<=estimated error )[\d.]+")  # estimates vary by machine

matplotlib.use("agg")


def command(run, line):
    program, *arguments = shlex.split(line, comments=True)
    if program == "make":  # it is what runs this test
        assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text("utf-8")
        return ""
    assert program == "fdsolver"
    result = run(*arguments)
    assert result.status == 0, f"{line}\n{result.err}"
    return result.out


def plain(text):
    return " ".join(ERROR.sub("", text).split())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.filterwarnings(
    "ignore:.*(volatility|drift|speed|reversion):fdsolver.errors.SolverWarning"
)
def test_the_page_runs(page, run):
    shutil.copytree(ROOT / "examples", "examples")
    names = {"fd": fd}
    for file, language, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(text, str(page), "exec"), names)
        elif language == "toml":
            Path(file or "case.toml").write_text(text, "utf-8")
            assert fd.solve(fd.load_case(file or "case.toml")).value() > 0
        elif language == "sh":
            for line in text.replace("\\\n", "").splitlines():
                command(run, line)
        elif language != "text":  # a diagram
            assert language == "console"
            line, shown = text.removeprefix("$ ").split("\n", 1)
            printed = plain(command(run, line))
            for part in shown.split("...\n"):
                assert plain(part) in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_example_adds_a_scheme_in_under_thirty_lines_and_compares_it():
    example = ROOT / "examples" / "own_method.py"
    table = runpy.run_path(str(example), run_name="__main__")["table"]
    mine = table[table["scheme"] == "sdirk2"]
    assert len(example.read_text("utf-8").splitlines()) < 30
    assert mine["value"].iloc[-1] == pytest.approx(6.0903706, abs=5e-3)
