"""Draw any result."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from fdsolver.errors import InputError
from fdsolver.models import SwitchingProblem
from fdsolver.models.checks import choice
from fdsolver.report.decision_map import draw_map
from fdsolver.report.figures import SIZE
from fdsolver.report.mode_plot import draw_modes
from fdsolver.report.plane_plot import draw_plane
from fdsolver.report.project_plots import draw_energy, draw_npv
from fdsolver.report.style import draw_legend, draw_title
from fdsolver.report.value_plot import draw_value

if TYPE_CHECKING:
    from collections.abc import Callable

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


def plot(solution: Any, ax: Axes | None = None, kind: str | None = None) -> Axes:
    """Draw what `solve`, `simulate`, `choose`, `sweep`, `converge`, `compare` or `relaxation` gave.

    The first has several kinds: today's `"value"` against price, the decision `"map"` over time and
    price, that in the `"plane"` of two factors, each project's `"energy"` split, and the `"npv"`
    lines. The default is the plane with two factors, and else the map when time matters. With
    modes it is always `"value"`, which shows each mode's and the bands of hysteresis.

    Returns the axes, which are those of a new pyplot figure unless `ax` is given.
    """
    from fdsolver.engine import Solution

    check_kind(kind)
    draw = None if isinstance(solution, Solution) else _study_plot(solution)
    if draw and kind is not None:
        raise InputError(f'kind ("{kind}") applies only to what fd.solve returns. Remove it.')
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=SIZE, layout="constrained")[1]
    if draw:
        draw(solution, ax)
    else:
        _plot_solution(solution, ax, kind)
    return ax


def _plot_solution(solution: Solution, ax: Axes, kind: str | None) -> None:
    problem = solution.problem
    usual = "plane" if problem.two_factor else "value" if problem.stationary else "map"
    draw = _KINDS[kind or usual]
    if isinstance(problem, SwitchingProblem) and kind in (None, "value"):
        draw = draw_modes
    elif isinstance(problem, SwitchingProblem) and kind in ("npv", "energy"):
        raise InputError(
            f'The "{kind}" plot needs projects. With modes, use "value", "map" or "plane".'
        )
    legend = draw(solution, ax)
    ax.spines[["top", "right"]].set_visible(False)
    draw_title(ax, problem.title, getattr(problem, "regime_today", None))
    draw_legend(ax, legend)


def _study_plot(result: object) -> Callable[[Any, Axes], object]:
    from fdsolver.report import (
        comparison,
        convergence_plot,
        simulation,
        sweep_plot,
        technology_plot,
    )
    from fdsolver.simulation.choice import Choice
    from fdsolver.studies.simulate import Simulation

    if isinstance(result, Simulation):
        return simulation.plot_simulation
    if isinstance(result, Choice):
        return technology_plot.plot_choice
    for column, draw in (
        ("lower", sweep_plot.plot_sweep),
        ("fitted_order", convergence_plot.plot_convergence),
        ("seconds", comparison.plot_comparison),
        ("sweeps", comparison.plot_relaxation),
    ):
        if column in getattr(result, "columns", ()):
            return draw
    raise InputError(
        f"plot cannot draw this {type(result).__name__}. It takes what solve, simulate, choose, "
        "sweep, converge, compare or relaxation returns."
    )
