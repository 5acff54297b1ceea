"""Draw a solution."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

from fdsolver.models.checks import choice
from fdsolver.report.decision_map import draw_map
from fdsolver.report.figures import SIZE
from fdsolver.report.formatting import printable
from fdsolver.report.plane_plot import draw_plane
from fdsolver.report.project_plots import draw_energy, draw_npv
from fdsolver.report.style import LITERAL, draw_legend
from fdsolver.report.value_plot import draw_value

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fdsolver.engine import Solution

_KINDS = {
    "value": draw_value,
    "map": draw_map,
    "plane": draw_plane,
    "energy": draw_energy,
    "npv": draw_npv,
}


def check_kind(kind: str | None, key: str = "kind") -> None:
    if kind is not None:
        choice(key, kind, _KINDS)


def plot(solution: Solution, ax: Axes | None = None, kind: str | None = None) -> Axes:
    """Draw today's `"value"` against price, or the decision `"map"` over time and price.

    `"plane"` is the decision map over two factors, `"energy"` draws each project's energy split
    and `"npv"` the NPV lines. The default is the plane with two factors, and else the map when
    time matters. The price axis is logarithmic if the intervals lie far apart. Returns the axes,
    which are those of a new pyplot figure unless `ax` is given.
    """
    check_kind(kind)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=SIZE, layout="constrained")[1]
    problem = solution.problem
    usual = "plane" if problem.two_factor else "value" if problem.stationary else "map"
    legend = _KINDS[kind or usual](solution, ax)
    ax.spines[["top", "right"]].set_visible(False)
    title = textwrap.fill(printable(solution.problem.title), 70, max_lines=2, placeholder="…")
    ax.set_title(title, fontsize="medium", **LITERAL)
    draw_legend(ax, legend)
    return ax
