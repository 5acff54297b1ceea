"""What the plots of a solution share: colours, the range of prices and the legend."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from fdsolver.models import InvestmentProblem, Problem
from fdsolver.report.formatting import printable

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

Legend = list[tuple["Artist", str]]

# Okabe and Ito's colours, which colour-blind readers can tell apart; dashes do so in print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
DASHES = ("--", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (8, 2)))
MOST_NAMED = 8
_WIDE = 25  # the ratio of prices beyond which a linear axis hides the low intervals
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def price_range(marks: Sequence[float], positive: bool) -> tuple[float, float, bool]:
    """Limits that show all `marks`, and whether they need a logarithmic axis."""
    low, high = min(marks), max(marks)
    if positive and high > _WIDE * low:
        return low / 2, high * 2, True
    margin = max(0.3 * (high - low), 0.25 * max(abs(low), abs(high))) or 1.0
    return max(low - margin, low / 4) if positive else low - margin, high + margin, False


def lasting(problem: Problem) -> bool:
    """Whether today's intervals will still hold later."""
    switches = isinstance(problem, InvestmentProblem) and problem.regimes
    return problem.stationary and not (problem.two_factor or switches)


def verbs(problem: Problem) -> tuple[str, str]:
    """What acting is called, now and afterwards."""
    return ("build", "built") if isinstance(problem, InvestmentProblem) else ("stop", "chosen")


def draw_legend(ax: Axes, legend: Legend) -> None:
    # Labels are set afterwards, because Matplotlib drops one that begins with an underscore.
    box = ax.legend(
        [handle for handle, _ in legend],
        ["label"] * len(legend),
        loc="best",
        fontsize="small" if len(legend) <= MOST_NAMED + 2 else "xx-small",
        ncols=1 + len(legend) // 24,
        handlelength=2.8,
        framealpha=0.95,
        edgecolor="0.85",
    )
    box.set_in_layout(False)
    for text, (_, label) in zip(box.get_texts(), legend, strict=True):
        text.set(text=label, **LITERAL)


def short(name: str) -> str:
    text = printable(name)
    return text if len(text) <= 40 else f"{text[:26]}…{text[-13:]}"
