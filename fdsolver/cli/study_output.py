"""How `converge` and `compare` hand over a table."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from fdsolver.cli.messages import compile_notice, say


def deliver(
    study: Callable[[], Any],
    text: Callable[[Any], str],
    draw: Callable[[Any, Any], object],
    as_json: bool,
    out: Path | None,
    plot: Path | None,
) -> None:
    """Check the destinations, run the study, and print and save its DataFrame."""
    from fdsolver.files.table_output import check_table_path, write_table
    from fdsolver.report.convergence import records
    from fdsolver.report.figures import check_figure_path, save_figure
    from fdsolver.report.records import FORMAT, to_json

    if out is not None:
        check_table_path(out)
    if plot is not None:
        check_figure_path(plot)
    with compile_notice():
        frame = study()
    rows = records(frame)
    print(to_json({"format": FORMAT, "rows": rows}) if as_json else text(frame))
    if out is not None:
        write_table(out, list(frame.columns), (row.values() for row in rows))
        say(f"Wrote {out}.")
    if plot is not None:
        save_figure(plot, lambda ax: draw(frame, ax))
        say(f"Wrote {plot}.")
