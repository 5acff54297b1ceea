"""A comparison of methods as text and as plots."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING

from fdsolver.report.convergence import UNRESOLVED, error_cell, records
from fdsolver.report.formatting import printable, table
from fdsolver.report.style import COLOURS, LITERAL, short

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
    styles = zip(cycle(COLOURS), cycle("os^vDPX"))
    lines, labels = [], []
    for (label, part), (colour, marker) in zip(
        solved.groupby("label", sort=False), styles, strict=False
    ):
        errors = part["error"].clip(lower=doubt)
        lines += ax.loglog(part["seconds"], errors, color=colour, marker=marker, ms=3.5, lw=1)
        labels.append(short(str(label)))
    if not solved["resolved"].all():
        lines.append(ax.axhline(doubt, color="0.4", linestyle=":"))
        labels.append("not resolved at or below this")
    box = ax.legend(
        lines, ["label"] * len(lines), loc="upper left", bbox_to_anchor=(1, 1), fontsize="x-small"
    )
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=label, **LITERAL)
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
