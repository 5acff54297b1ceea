"""`fdsolver solve`."""

from typing import Annotated

import typer

import fdsolver as fd
from fdsolver.cli.messages import compile_notice
from fdsolver.cli.options import AsJson, BoundaryTol, Case, Plot, Settings, Tol
from fdsolver.cli.results import hand_over
from fdsolver.cli.unexpected import showing_traceback


def solve(
    case: Case,
    settings: Settings = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The LCP solver: elimination, psor, policy-iteration, penalty, brennan-schwartz, "
            "clipping, splitting, or FILE.py:CLASS.",
        ),
    ] = None,
    scheme: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The time scheme: bdf2, tr-bdf2, crank-nicolson, implicit-euler or FILE.py:CLASS.",
        ),
    ] = None,
    tol: Tol = None,
    boundary_tol: BoundaryTol = None,
    grid: Annotated[
        int | None, typer.Option(metavar="N", help="Solve once on N nodes, with no error estimate.")
    ] = None,
    steps: Annotated[
        int | None, typer.Option(metavar="N", help="Likewise, with N time steps.")
    ] = None,
    as_json: AsJson = False,
    plot: Plot = None,
    plot_kind: Annotated[
        str | None,
        typer.Option(
            metavar="KIND", help="value, map (over time), plane (two factors), energy or npv."
        ),
    ] = None,
) -> None:
    """Say whether to wait, build or switch, and at which prices."""
    from fdsolver.files import read_case
    from fdsolver.report.figures import check_figure_path
    from fdsolver.report.plots import check_kind

    problem = read_case(case).problem(settings)
    if plot is not None:
        check_figure_path(plot)
        check_kind(plot_kind, "--plot-kind")
    elif plot_kind is not None:
        raise fd.InputError(f"--plot-kind {plot_kind} needs a file to draw in. Add --plot FILE.")

    # Only now, so that bad input is refused without the wait for Numba.
    from fdsolver.files.plugins import load_method, load_scheme
    from fdsolver.report.outlook import outlook
    from fdsolver.report.records import solution_record, to_json
    from fdsolver.report.summary import summary

    with compile_notice(), showing_traceback():
        solution = fd.solve(
            problem,
            tol=tol,
            boundary_tol=boundary_tol,
            method=None if method is None else load_method(method),
            scheme=None if scheme is None else load_scheme(scheme),
            grid=grid,
            steps=steps,
        )
        rule = fd.npv_rule(solution) if isinstance(problem, fd.InvestmentProblem) else None
        ahead = outlook(solution)
    if as_json:
        text = to_json(solution_record(solution, rule, ahead))
    else:
        text = summary(solution, rule, ahead)
    hand_over(text, plot=plot, draw=lambda ax: fd.plot(solution, ax, plot_kind))
