"""A comparison of methods as text and as plots."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fdsolver.report.convergence import UNRESOLVED, error_cell, records
from fdsolver.report.formatting import printable, table
from fdsolver.report.style import COLOURS, Legend, draw_side_legend, series_style, short

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def comparison_text(frame: pd.DataFrame) -> str:
    """Each method's trials, and then why any stopped."""
    solved, first = frame[frame["status"] == "ok"], frame.iloc[0]
    sizes = [key for key in ("nodes", "steps", "paths", "tol") if solved[key].any()]
    cells, last = [["method", *sizes, "error", "ms"]], None
    for row in records(solved):
        numbers = [f"{row[key]:,g}" if row[key] else "" for key in sizes]
        label, last = "" if row["label"] == last else row["label"], row["label"]
        cells.append([label, *numbers, error_cell(row), f"{1000 * row['seconds']:,.2f}"])
    lines = [
        f"Error in today's value. Reference: {first['reference']}, with an error of "
        f"{first['reference_error']:.0e}.",
        *table(cells, "<" + ">" * (len(sizes) + 2)),
        *([] if solved["resolved"].all() else [UNRESOLVED]),
        *(f"{row['label']}: {row['status']}" for row in records(frame) if row["status"] != "ok"),
    ]
    if len(solved) and not solved["resolved"].any():
        lines.append("Where one acts at once, the value is exact: try another price.current.")
    return "\n".join(map(printable, lines))


def relaxation_text(frame: pd.DataFrame) -> str:
    cells = [["omega", "sweeps"]]
    for row in records(frame):
        sweeps = f"{row['sweeps']:,}" if row["status"] == "ok" else "no convergence"
        cells.append(["automatic" if row["automatic"] else f"{row['omega']:g}", sweeps])
    return "\n".join([f"Projected SOR on {frame['nodes'].iloc[0]:,} nodes", *table(cells, ">>")])


def plot_comparison(frame: pd.DataFrame, ax: Axes) -> Axes:
    """Error against time. What is not resolved is drawn at the reference's own error."""
    doubt, solved = frame["reference_error"].iloc[0], frame[frame["status"] == "ok"]
    legend: Legend = []
    for k, (label, part) in enumerate(solved.groupby("label", sort=False)):
        (line,) = ax.loglog(part["seconds"], part["error"].clip(lower=doubt), **series_style(k))
        legend.append((line, short(str(label))))
    if not solved["resolved"].all():
        floor = ax.axhline(doubt, color="0.4", linestyle=":")
        legend.append((floor, "not resolved at or below this"))
    draw_side_legend(ax, legend)
    ax.set_title(f"Reference: {frame['reference'].iloc[0]}", fontsize="small")
    ax.set(xlabel="seconds", ylabel="error in today's value")
    ax.grid(color="0.9")
    return ax


def plot_relaxation(frame: pd.DataFrame, ax: Axes) -> Axes:
    """Sweeps against ω, with the automatic choice as a level line."""
    solved = frame[frame["status"] == "ok"]
    fixed = solved[~solved["automatic"]].sort_values("omega")
    ax.semilogy(
        fixed["omega"], fixed["sweeps"], "o-", color=COLOURS[0], label="one ω for all nodes"
    )
    for sweeps in solved[solved["automatic"]]["sweeps"]:
        ax.axhline(sweeps, color=COLOURS[1], linestyle="--", label="automatic")
    ax.set(xlabel="ω", ylabel=f"sweeps on {frame['nodes'].iloc[0]:,} nodes")
    ax.legend()
    return ax
