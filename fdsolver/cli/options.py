"""Arguments and options that several commands share."""

from typing import Annotated

import typer

Case = Annotated[
    str,
    typer.Argument(metavar="CASE", help="A case file, or the name of a bundled case."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key of the case, as in price.volatility=0.1. May be repeated.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
