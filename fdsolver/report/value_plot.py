"""The value and each project's payoff against price, with the investment intervals shaded."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fdsolver.report.formatting import figure, interval, printable

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

    from fdsolver.engine import Solution

Array = NDArray[np.float64]
Legend = list[tuple["Artist", str]]

# Okabe and Ito's colours, which colour-blind readers can tell apart; dashes do so in print.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("--", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (8, 2)))
_MOST_NAMED = 8
_WIDE = 25  # the ratio of prices beyond which a linear axis hides the low intervals
_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def plot(solution: Solution, ax: Axes | None = None) -> Axes:
    """Draw the value and the payoffs, shade where to build, and mark today's price.

    The axis spans today's price and every interval end, and is logarithmic if those lie far
    apart. Returns the axes, which are those of a new pyplot figure unless `ax` is given.
    """
    if ax is None:
        from matplotlib import pyplot

        from fdsolver.report.figures import SIZE

        ax = pyplot.subplots(figsize=SIZE, layout="constrained")[1]
    current = solution.problem.price.current
    prices, logarithmic = _prices(solution)
    values = np.asarray(solution.value(prices))
    payoffs = {name: np.asarray(payoff) for name, payoff in solution.payoffs(prices).items()}

    (curve,) = ax.plot(prices, values, color="black", linewidth=1.6, zorder=2)
    legend: Legend = [(curve, "Value of the opportunity")]
    legend += _draw_projects(ax, solution, prices, payoffs)
    ax.axvline(current, color="0.35", linewidth=0.7)
    (dot,) = ax.plot([current], [solution.value()], "o", color="black", markersize=4.5, zorder=4)
    legend.append((dot, f"Today's price, {figure(current)}"))

    _scale_axes(ax, prices, values, np.max(list(payoffs.values()), axis=0), logarithmic)
    ax.set(xlabel="Price", ylabel="Value and payoffs")
    ax.spines[["top", "right"]].set_visible(False)
    title = textwrap.fill(printable(solution.problem.title), 70, max_lines=2, placeholder="…")
    ax.set_title(title, fontsize="medium", **_LITERAL)
    _draw_legend(ax, legend)
    return ax


def _prices(solution: Solution) -> tuple[Array, bool]:
    """Prices to draw at, and whether they need a logarithmic axis."""
    ends = [end for region in solution.regions for end in (region.lower, region.upper)]
    marks = [solution.problem.price.current, *(end for end in ends if end and math.isfinite(end))]
    low, high = min(marks), max(marks)
    if low > 0 and high > _WIDE * low:
        return np.union1d(np.geomspace(low / 2, high * 2, 600), marks), True
    margin = max(0.3 * (high - low), 0.25 * max(abs(low), abs(high))) or 1.0
    start = max(low - margin, low / 4) if low > 0 else low - margin
    return np.union1d(np.linspace(start, high + margin, 600), marks), False


def _draw_projects(
    ax: Axes, solution: Solution, prices: Array, payoffs: dict[str, Array]
) -> Legend:
    built = list(dict.fromkeys(region.name for region in solution.regions))
    unbuilt = [name for name in payoffs if name not in built]
    legend: Legend = []
    for index, name in enumerate(built):
        colour, dashes = _COLOURS[index % len(_COLOURS)], _DASHES[index % len(_DASHES)]
        (line,) = ax.plot(prices, payoffs[name], color=colour, linestyle=dashes, linewidth=1.3)
        regions = [region for region in solution.regions if region.name == name]
        for region in regions:
            lower, upper = max(region.lower, prices[0]), min(region.upper, prices[-1])
            # The outline keeps an interval visible however narrow it is.
            ax.axvspan(lower, upper, facecolor=(colour, 0.14), edgecolor=(colour, 0.6), lw=0.5)
        spans = "; ".join(interval(region.lower, region.upper, 4) for region in regions)
        legend.append((line, f"{_short(name)}: build at {spans}"))
    named = len(payoffs) <= _MOST_NAMED and len(unbuilt) <= len(_DASHES)
    for index, name in enumerate(unbuilt):
        dashes = _DASHES[index] if named else "-"
        (line,) = ax.plot(prices, payoffs[name], color="0.6", linestyle=dashes, lw=0.8, zorder=1)
        if named or len(unbuilt) == 1:
            legend.append((line, f"{_short(name)}: never built"))
        elif index == 0:
            legend.append((line, f"{len(unbuilt)} projects never built"))
    return legend


def _scale_axes(ax: Axes, prices: Array, values: Array, best: Array, logarithmic: bool) -> None:
    from matplotlib.ticker import FuncFormatter

    top = float(values.max())
    if logarithmic:
        ax.set_xscale("log")
    ax.set_xlim(prices[0], prices[-1])
    if logarithmic and top > 0:
        ax.set_yscale("log", nonpositive="mask")
        ax.set_ylim(max(float(values.min()), top * 1e-3 * prices[0] / prices[-1]) / 2, top * 2)
        return
    # Show where the best payoff turns positive, but do not let a deep loss flatten the rest.
    bottom = max(min(float(best.min()), 0.0), -0.25 * top) if top > 0 else float(best.min())
    margin = 0.05 * (top - bottom) or 1.0
    ax.set_ylim(bottom - margin, top + margin)
    ax.axhline(0, color="0.8", linewidth=0.6, zorder=0)
    if 1e3 <= top - bottom < 1e9:
        ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: figure(y).replace("-", "−")))


def _draw_legend(ax: Axes, legend: Legend) -> None:
    # Labels are set afterwards, because Matplotlib drops one that begins with an underscore.
    box = ax.legend(
        [handle for handle, _ in legend],
        ["label"] * len(legend),
        loc="best",
        fontsize="small" if len(legend) <= _MOST_NAMED + 2 else "xx-small",
        ncols=1 + len(legend) // 24,
        handlelength=2.8,
        framealpha=0.95,
        edgecolor="0.85",
    )
    box.set_in_layout(False)
    for text, (_, label) in zip(box.get_texts(), legend, strict=True):
        text.set(text=label, **_LITERAL)


def _short(name: str) -> str:
    text = printable(name)
    return text if len(text) <= 40 else f"{text[:26]}…{text[-13:]}"
