import inspect
from dataclasses import replace

import pytest
from matplotlib.figure import Figure

import fdsolver as fd
import grids

MODULES = [fd, grids, *(m for m in map(fd.__getattr__, fd.__all__) if inspect.ismodule(m))]
TEXTBOOK = fd.load_case("dixit-pindyck")


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_every_public_name_exists_and_is_documented(module):
    assert [name for name in module.__all__ if not getattr(module, name).__doc__] == []


@pytest.mark.parametrize("case", ["dixit-pindyck", "office-2007", "sweden-2012"])
def test_a_problems_repr_builds_it_again_and_leaves_out_defaults(case):
    problem = fd.load_case(case)
    assert eval(repr(problem), {name: getattr(fd, name) for name in fd.__all__}) == problem
    assert "=None" not in repr(problem)


RESULTS = {
    "solution": (fd.solve, "lower", 2),
    "policy": (lambda problem: fd.solve(problem).policy, "lower", 2),
    "timing": (lambda problem: fd.solve(problem).timing(), "probability", 0),
    "npv rule": (lambda problem: fd.npv_rule(fd.solve(problem)), "npv", 0),
    "verification": (fd.verify, "closed_form", 2),
    "sensitivity": (lambda problem: fd.sensitivity(problem, "price.current"), "derivative", 0.5),
    "simulation": (lambda problem: fd.simulate(fd.solve(problem), paths=4000), "mean", 0.25),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_a_result_is_a_table_in_a_notebook_and_names_stay_text(kind):
    compute, column, expected = RESULTS[kind]
    result = compute(replace(TEXTBOOK, projects=[replace(TEXTBOOK.projects[0], name="<b>")]))
    assert result.to_frame()[column][0] == pytest.approx(expected, abs=2e-3)
    assert "<table" in result._repr_html_()
    assert "<b>" not in result._repr_html_()
    assert len(repr(result)) < 1500


@pytest.mark.parametrize(
    ("compute", "label"),
    [
        (lambda: fd.sweep(TEXTBOOK, {"price.drift": [0, 0.01]}), "drift"),
        (lambda: fd.compare(TEXTBOOK, ["elimination"], budget=0.001), "seconds"),
        (lambda: fd.relaxation(TEXTBOOK, [1.5, 1.9], nodes=50), "ω"),
        (lambda: fd.converge(TEXTBOOK, nodes=[100, 200]), "nodes"),
        (lambda: fd.choose(fd.load_case("sweden-2012"), paths=100), "Year"),
    ],
)
def test_one_function_plots_every_result(compute, label):
    assert label in fd.plot(compute(), Figure().add_subplot()).get_xlabel()


def test_plot_refuses_what_is_no_result():
    with pytest.raises(fd.InputError, match="cannot draw this InvestmentProblem"):
        fd.plot(TEXTBOOK)
