"""Work in one thread neither takes nor hides the warnings of another."""

import shutil
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import fdsolver as fd
from fdsolver.studies.sweep import plan

PACKAGE = Path(fd.__file__).parent
SIGMA = "price.volatility"
SITE = PACKAGE.parent / "examples" / "site"
WORK = {
    "site": lambda folder: fd.load_case(shutil.copytree(SITE, folder / "site") / "case.toml"),
    "sweep": lambda _: fd.sweep("office-2007", {SIGMA: [0.05]}),
    "sensitivity": lambda _: fd.sensitivity("dixit-pindyck", SIGMA),
}


@pytest.mark.parametrize("name", WORK)
def test_another_threads_warnings_all_reach_the_user(name, tmp_path, monkeypatch):
    sent, working = [], threading.current_thread()

    def interrupting(usual):
        def check(self):
            if threading.current_thread() is working:
                sent.append(f"unrelated {len(sent)}")
                other.submit(warnings.warn, sent[-1], fd.SolverWarning).result()
            usual(self)

        return check

    for model in fd.EnergySplit, fd.Project:  # each kind of work builds one of these
        monkeypatch.setattr(model, "__post_init__", interrupting(model.__post_init__))
    with ThreadPoolExecutor(1) as other, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        WORK[name](tmp_path)
    ours = [each for each in caught if "unrelated" in str(each.message)]
    assert sent
    assert [str(each.message) for each in ours] == sent
    assert not any(each.filename.startswith(str(PACKAGE)) for each in ours)


def test_an_overflow_in_a_sweep_is_a_warning_in_its_row(monkeypatch):
    def overflowing(problem, **options):
        np.exp(np.array([20_000 * problem.price.volatility]))
        return fd.solve(problem, **options)

    monkeypatch.setattr(plan, "solve", overflowing)
    table = fd.sweep("dixit-pindyck", {SIGMA: [0.03, 0.2]})
    assert table["warning"].fillna("").tolist() == ["", "overflow encountered in exp"]


@pytest.mark.parametrize("package", ["energy", "engine", "files", "lcp", "models", "schemes"])
def test_code_that_runs_in_a_sweep_warns_through_errors_warn(package):
    files = (PACKAGE / package).rglob("*.py")
    assert [file.name for file in files if "warnings.warn(" in file.read_text("utf-8")] == []
