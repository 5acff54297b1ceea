"""`fdsolver reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from fdsolver.cli.messages import say


def reproduce(
    paper: Annotated[
        str | None,
        typer.Argument(
            metavar="[PAPER]",
            help="farm-2004, office-2007, eleven-plants or sweden-2012. With none, all four.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write CSV tables and PNG figures into this folder."),
    ] = None,
) -> None:
    """Recompute the source papers, beside their published figures."""
    from fdsolver.models.checks import choice
    from fdsolver.report.papers import make_folder, paper_summary, write_paper
    from fdsolver.studies import papers

    if paper is not None:
        choice("paper", paper, papers.PAPERS)
    if out is not None:
        make_folder(out)
    for count, name in enumerate(papers.PAPERS if paper is None else [paper]):
        result = papers.reproduce(name)
        print("\n\n" * bool(count) + paper_summary(result), flush=True)
        if out is not None:
            paths = write_paper(result, out)
            say(f"Wrote {len(paths)} files: see {paths[-1]}.")
