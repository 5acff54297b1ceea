"""The `fdsolver` program: its commands and its exit status."""

import atexit
import gc
import io
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from fdsolver import __version__
from fdsolver.cli.calibrate import calibrate
from fdsolver.cli.cases import cases
from fdsolver.cli.choose import choose
from fdsolver.cli.compare import compare
from fdsolver.cli.converge import converge
from fdsolver.cli.inspect import inspect
from fdsolver.cli.messages import say, show_warning
from fdsolver.cli.reproduce import reproduce
from fdsolver.cli.screen import screen
from fdsolver.cli.sensitivity import sensitivity
from fdsolver.cli.simulate import simulate
from fdsolver.cli.solve import solve
from fdsolver.cli.sweep import sweep
from fdsolver.cli.verify import verify
from fdsolver.errors import ConvergenceError, InputError

BAD_INPUT = 2
NO_CONVERGENCE = 3

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,  # Rich's help takes longer to import than all the rest
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    solve,
    simulate,
    verify,
    sensitivity,
    sweep,
    converge,
    compare,
    choose,
    inspect,
    calibrate,
    screen,
    reproduce,
    cases,
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"fdsolver {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """When, and at what size, to build a power plant while the price is uncertain.

    Try: fdsolver solve farm-2004-fitted
    """


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the program, and exit: 0, 2 for bad input, or 3 for no convergence."""
    if arguments is None:
        # Numba loads many lasting objects, and seeking cycles among them slows a short run.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the code page
    with warnings.catch_warnings():
        warnings.showwarning = show_warning
        try:
            app(args=arguments, prog_name="fdsolver")
        except (InputError, ConvergenceError) as error:
            say(f"Error: {error}")
            sys.exit(BAD_INPUT if isinstance(error, InputError) else NO_CONVERGENCE)
