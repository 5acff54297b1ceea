"""Fleten and Maribu (2004): five wind turbines for a farm."""

import math
from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from fdsolver.engine import solve
from fdsolver.models import InvestmentProblem
from fdsolver.studies.papers.reproduction import (
    Exhibit,
    Reproduction,
    bundled_investment,
    side_by_side,
)
from fdsolver.studies.papers.turbines import (
    REINVESTMENT,
    npv_lines,
    reinvestment_rules,
    thresholds,
    with_price,
)

CITATION = (
    'S.-E. Fleten and K. M. Maribu, "Investment Timing and Capacity Choice for Small-Scale Wind '
    'Power Under Uncertainty", IASTED International Conference on Power and Energy Systems, '
    "Clearwater, Florida, 2004."
)
# Table 3. (drift, volatility): the 30 kW interval, and the price from which to build 100 kW.
TABLE_3 = {
    (0.01, 0.0): ((35.9, 55.8), 55.8),
    (0.01, 0.025): ((36.9, 55.1), 55.6),
    (0.01, 0.05): ((39.3, 53.2), 58.8),
    (0.01, 0.075): ((42.2, 49.9), 61.7),
    (0.01, 0.1): (None, 65.8),
    (0.01, 0.125): (None, 71.6),
    (0.01, 0.15): (None, 77.0),
    (0.0, 0.075): ((40.3, 55.0), 67.2),
    (0.02, 0.075): (None, 58.0),
    (0.03, 0.075): (None, 56.4),
}
NPV_LEADERS = ("12 kW", "30 kW", "100 kW")  # in Figure 1; Figures 2 and 3 show only these


def recompute() -> Reproduction:
    printed, fitted = bundled_investment("farm-2004"), bundled_investment("farm-2004-fitted")
    variants = {
        "printed": printed,
        "fitted tax, two turbines": _only(fitted, ("30 kW", "100 kW")),
        "fitted tax": fitted,
    }
    rows = []
    for inputs, problem in variants.items():
        for (drift, volatility), (small, large) in TABLE_3.items():
            published = {"100 kW": (large, math.inf)} | ({"30 kW": small} if small else {})
            solution = solve(with_price(problem, drift=drift, volatility=volatility))
            rows += thresholds(
                solution, published, inputs=inputs, drift=drift, volatility=volatility
            )

    lines, rules, figures = [], [], {}
    for short, inputs in (("printed", "printed"), ("fitted", "fitted tax")):
        problem, note = variants[inputs], f"({short} energy tax)"
        solution, three = solve(problem), _only(problem, NPV_LEADERS)
        lines.append(npv_lines(solution, inputs))
        rules.append(reinvestment_rules(problem, inputs))
        figures[f"figure-1-{short}"] = Exhibit("npv", f"Figure 1: NPV lines {note}", solution)
        for number, volatility in ((2, 0.075), (3, 0.15)):
            figures[f"figure-{number}-{short}"] = Exhibit(
                "value",
                f"Figure {number}: value at volatility {volatility} {note}",
                solve(with_price(three, volatility=volatility)),
            )
    npv = pd.concat(lines, ignore_index=True)
    npv["ever_best_published"] = npv["project"].isin(NPV_LEADERS)
    npv["ever_best_computed"] = npv["best_from"].notna()

    return Reproduction(
        paper="farm-2004",
        citation=CITATION,
        inputs="Table 3 does not follow from the printed inputs. The fitted energy tax is "
        "30.55 $/MWh, where the paper prints 14. All five turbines are on offer, except in the "
        'rows marked "two turbines" (30 and 100 kW) and in Figures 2 and 3 (12, 30 and 100 kW). '
        "The paper has no current price: 40 is assumed.",
        tables={
            "thresholds": side_by_side(rows),
            "npv": npv,
            "reinvestment": pd.concat(rules, ignore_index=True),
        },
        captions={
            "thresholds": "Table 3: the ends of the intervals, in $/MWh. A blank means that one "
            "side has no such interval.",
            "npv": "Figure 1: each NPV at the current price, and where it is highest and positive.",
            "reinvestment": REINVESTMENT,
        },
        figures=figures,
        omitted=(
            "Table 1 holds inputs.",
            "Table 2's energies and price factors need the hourly wind, load and prices, which "
            "the paper does not give. They are taken as inputs.",
        ),
    )


def _only(problem: InvestmentProblem, names: Collection[str]) -> InvestmentProblem:
    return replace(problem, projects=[each for each in problem.projects if each.name in names])
