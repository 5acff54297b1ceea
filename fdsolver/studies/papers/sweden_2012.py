"""Lundmark and Pettersson (2012): gas, wind or bio-power, and when."""

import math
from dataclasses import replace

import pandas as pd

from fdsolver.simulation.choice import BEST_DATE, FIRST_POSITIVE, Choice
from fdsolver.simulation.technology import choose
from fdsolver.studies.papers.reproduction import Exhibit, Reproduction, bundled, side_by_side

CITATION = (
    'R. Lundmark and F. Pettersson, "The Economics of Power Generation Technology Choice and '
    'Investment Timing in the Presence of Policy Uncertainty", 2012.'
)
PATHS, SEED = 60_000, 0
RATES = (0.05, 0.10, 0.15)
# Sections 6 and 7, in percent. A year or None (never) is a share of all paths. (technology, "all")
# is a share of the builds, and (technology, "first") of those at year 0.
Key = int | tuple[str, str] | None
SHARES: dict[tuple[float, str], dict[Key, float]] = {
    (0.05, FIRST_POSITIVE): {0: 100, ("gas", "all"): 0, ("wind", "all"): 31, ("bio", "all"): 69},
    (0.05, BEST_DATE): {5: 10, 10: 10, 15: 10},
    (0.10, FIRST_POSITIVE): {0: 88, 5: 0, None: 9},
    (0.10, BEST_DATE): {0: 23, 5: 12, 10: 11, 15: 11, 20: 34, None: 9, ("bio", "all"): 60},
    (0.15, FIRST_POSITIVE): {
        **{0: 50, 10: 8, 15: 4, 20: 3, None: 34},
        **{("gas", "first"): 88, ("wind", "first"): 0, ("bio", "first"): 12},
        **{("gas", "later"): 62, ("wind", "later"): 3, ("bio", "later"): 35},
    },
}
_BUILDS = {"all": "all builds", "first": "builds in year 0", "later": "later builds"}


def recompute() -> Reproduction:
    problem = bundled("sweden-2012").technology_problem()
    choices = {
        rate: choose(replace(problem, discount_rate=rate), paths=PATHS, seed=SEED) for rate in RATES
    }
    rows = []
    for rate, choice in choices.items():
        for rule in (FIRST_POSITIVE, BEST_DATE):
            published = SHARES.get((rate, rule), {})
            keys: list[Key] = [*problem.decision_dates, None]
            keys += [(name, "all") for name in problem.names]
            for key in dict.fromkeys([*keys, *published]):
                label, share, among = _share(choice, rule, key)
                rows.append(
                    {
                        "inputs": "a reading",
                        "discount_rate": rate,
                        "rule": rule,
                        "share": label,
                        "published": published.get(key),
                        "computed": 100 * share,
                        "standard_error": 100 * math.sqrt(share * (1 - share) / among),
                    }
                )
    policy = pd.DataFrame(
        {
            "inputs": "a reading",
            "discount_rate": rate,
            "decision": choice.decision or "wait",
            "value": choice.value,
            "upper_bound": choice.upper_bound,
            "bound_standard_error": choice.upper_bound_standard_error,
        }
        for rate, choice in choices.items()
    )
    figures = {
        f"shares-{100 * rate:.0f}-percent": Exhibit(
            "choice",
            f"{'Figures 3 and 4' if rate == 0.10 else 'Section 7'}: shares at a discount rate of "
            f"{rate:.0%} (inputs partly a reading)",
            choice,
        )
        for rate, choice in choices.items()
    }
    return Reproduction(
        paper="sweden-2012",
        citation=CITATION,
        inputs="Nothing is fitted, but several inputs are a reading of the paper, and the results "
        "are sensitive to each. `fdsolver cases sweden-2012` prints the case with each one marked.",
        tables={"shares": side_by_side(rows), "policy": policy},
        captions={
            "shares": f"Sections 6 and 7: percentages on {PATHS:,} paths. Both rules use "
            "foresight. The published 100, 10, 60, 62, 35 and 3 (wind) are approximate, and a "
            "blank is not published.",
            "policy": "The policy that an investor can follow, in SEK per MWh of yearly output. "
            "Nothing here is published.",
        },
        figures=figures,
        omitted=(
            "Tables 1 and 2 hold inputs. Figures 1 and 2 illustrate the method and random paths.",
            "The slices of Figures 3 and 4 are compared only where the text gives a number.",
            "Section 7's run with GBM prices has neither parameters nor numbers.",
        ),
    )


def _share(choice: Choice, rule: str, key: Key) -> tuple[str, float, float]:
    """A share's label, its size, and the number of paths of which it is a share."""
    table = choice.shares[choice.shares["rule"] == rule]
    if key is None:
        return "never builds", max(1 - table["share"].sum(), 0.0), choice.paths
    if not isinstance(key, tuple):
        return f"builds in year {key}", table["share"][table["date"] == key].sum(), choice.paths
    name, when = key
    if when != "all":
        table = table[(table["date"] == 0) == (when == "first")]
    total = table["share"].sum()
    share = table["share"][table["technology"] == name].sum() / total
    return f"{name}, of {_BUILDS[when]}", share, total * choice.paths
