"""`fdsolver converge`."""

from itertools import product
from typing import Annotated, Any

import typer

import fdsolver as fd
from fdsolver.cli.options import AsJson, Case, Out, Plot, Settings
from fdsolver.cli.study_output import deliver

Methods = Annotated[
    list[str] | None,
    typer.Option("--method", metavar="NAME", help="An LCP solver or FILE.py:CLASS. Repeatable."),
]
Schemes = Annotated[
    list[str] | None,
    typer.Option("--scheme", metavar="NAME", help="A time scheme or FILE.py:CLASS. Repeatable."),
]


def converge(
    case: Case,
    settings: Settings = None,
    methods: Methods = None,
    schemes: Schemes = None,
    nodes: Annotated[
        list[int] | None, typer.Option(metavar="N", help="A size of grid. Repeatable.")
    ] = None,
    steps: Annotated[
        list[int] | None, typer.Option(metavar="N", help="A number of time steps. Repeatable.")
    ] = None,
    as_json: AsJson = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Show how the error falls with the grid and the time step."""
    import pandas as pd

    from fdsolver.files.plugins import load_method, load_scheme
    from fdsolver.report.convergence import convergence_text, plot_convergence

    solvers = [load_method(text) for text in methods or ["elimination"]]
    steppers: list[Any] = [load_scheme(text) for text in schemes or []] or [None]

    def study() -> Any:
        sizes: dict[str, Any] = {"nodes": nodes or None, "steps": steps or None}
        return pd.concat(
            [
                fd.converge(case, method=method, scheme=scheme, overrides=settings, **sizes)
                for method, scheme in product(solvers, steppers)
            ],
            ignore_index=True,
        )

    deliver(study, convergence_text, plot_convergence, as_json, out, plot)
