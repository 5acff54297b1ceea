"""`fdsolver solve`."""

import math
from pathlib import Path
from typing import Annotated

import typer

import fdsolver as fd
from fdsolver.cli.messages import compile_notice, say
from fdsolver.cli.options import AsJson, Case, Settings


def solve(
    case: Case,
    settings: Settings = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="The LCP solver: elimination or psor.")
    ] = "elimination",
    tol: Annotated[
        float | None, typer.Option(metavar="X", help="Relative error allowed in today's value.")
    ] = None,
    boundary_tol: Annotated[
        float | None, typer.Option(metavar="X", help="Relative error allowed in interval ends.")
    ] = None,
    as_json: AsJson = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the solution: .png, .pdf or .svg.")
    ] = None,
) -> None:
    """Say whether to wait or build, and at which prices."""
    from fdsolver.report.figures import check_figure_path, save_figure

    problem = fd.load_case(case, settings)
    if plot is not None:
        check_figure_path(plot)

    # Only now, so that bad input is refused without the wait for Numba.
    from fdsolver.report.records import solution_record, to_json
    from fdsolver.report.summary import summary
    from fdsolver.studies import npv_rule

    with compile_notice():
        solution = fd.solve(problem, tol=tol, boundary_tol=boundary_tol, method=method)
        rule = npv_rule(solution)
    if as_json:
        print(to_json(solution_record(solution, rule)))
    else:
        tightest = min(tol or 1e-6, boundary_tol or 1e-6, 1e-6)
        print(summary(solution, rule, digits=min(round(-math.log10(tightest)), 15)))
    if plot is not None:
        save_figure(plot, lambda ax: fd.plot(solution, ax))
        say(f"Wrote {plot}.")
