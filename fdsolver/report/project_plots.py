"""Each project's energy split, and its NPV against the price."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from fdsolver.errors import InputError
from fdsolver.report.formatting import figure
from fdsolver.report.style import COLOURS, LITERAL, Legend, looks, price_range, short
from fdsolver.studies.npv_rule import npv_rule

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fdsolver.engine import Solution


def draw_energy(solution: Solution, ax: Axes) -> Legend:
    """Stacked bars of displaced and exported energy."""
    projects = [each for each in getattr(solution.problem, "projects", ()) if each.energy]
    if not projects:
        raise InputError('No project gives its energy, so there is no "energy" plot. Use "value".')
    places = np.arange(len(projects))
    displaced = np.array([project.energy.displaced_mwh for project in projects])
    exported = [project.energy.exported_mwh for project in projects]
    used = ax.bar(places, displaced, 0.6, color=COLOURS[0])
    sold = ax.bar(places, exported, 0.6, bottom=displaced.clip(0), color=COLOURS[5], hatch="//")
    slanted = len(projects) > 6
    names = [short(project.name) for project in projects]
    ax.set_xticks(
        places, names, rotation=45 * slanted, ha="right" if slanted else "center", **LITERAL
    )
    ax.set_ylabel("Energy (MWh a year)")
    return [(sold[0], "Exported"), (used[0], "Displaces purchases")]


def draw_npv(solution: Solution, ax: Axes) -> Legend:
    """The NPV lines, over prices that show where the NPV rule changes its mind."""
    from matplotlib.ticker import FuncFormatter

    price = solution.problem.price
    ends = [end for region in npv_rule(solution).regions for end in (region.lower, region.upper)]
    marks = [price.current, *(end for end in ends if end and math.isfinite(end))]
    prices = np.linspace(*price_range(marks, price.unit is None)[:2], 300)
    legend: Legend = []
    npvs = solution.npv(prices)
    for name, look in looks(solution.problem.names, npvs).items():
        (line,) = ax.plot(prices, npvs[name], color=look.colour, ls=look.dashes, linewidth=1.3)
        legend.append((line, short(name)))
    ax.axhline(0, color="0.8", linewidth=0.6, zorder=0)
    today = ax.axvline(price.current, color="0.35", linewidth=0.7)
    ax.set(xlabel="Price", ylabel="Net present value", xlim=prices[[0, -1]])
    ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: figure(y).replace("-", "−")))
    return [*legend, (today, f"Today's price, {figure(price.current)}")]
