"""Many independent plants, each judged by the NPV rule and as a real option."""

from __future__ import annotations

import math
import os
import warnings
from typing import TYPE_CHECKING, Any

from fdsolver.engine import solve
from fdsolver.errors import ConvergenceError, InputError, SolverWarning
from fdsolver.files.slips import slips
from fdsolver.models import InvestmentProblem, Tariff
from fdsolver.models.checks import choice
from fdsolver.models.investment import REINVESTMENT_RULES
from fdsolver.studies.plants import TARIFF, check_fractions, plant_problem

if TYPE_CHECKING:
    import pandas as pd

FIGURES = ("price", "npv", "npv_trigger", "option_trigger", "value", "value_of_waiting")


def screen(
    table: str | os.PathLike[str] | pd.DataFrame,
    *,
    price: float | None = None,
    drift: float = 0.0,
    volatility: float | None = None,
    discount_rate: float | None = None,
    tariff: Tariff | None = None,
    reinvestment: str = "none",
    **reading: Any,
) -> pd.DataFrame:
    """Solve each row of `table` as a perpetual option on one plant, under a GBM price.

    The keywords hold wherever a row has no such cell. `reading` holds options for a file, such as
    `sheet` and `decimal`. The result has a row for each plant, under a DataFrame's own index:

    - `name`, `line` (in the file), `price`, `npv`, and `value`, the option's `F`;
    - `npv_trigger` and `option_trigger`: the price from which each rule builds; `inf` for never;
    - `value_of_waiting`: `F - NPV`, also where the NPV is negative. With reinvestment, the NPV in
      it includes the site's later value;
    - `verdict`: "build", "wait", "never", or "error" with the reason in `error`.
    """
    import pandas as pd

    from fdsolver.studies.plant_table import read_plants

    if not (tariff is None or isinstance(tariff, Tariff)):
        raise InputError(f"tariff must be an fd.Tariff, not {tariff!r}.")
    choice("reinvestment", reinvestment, REINVESTMENT_RULES)
    market = {"price": price, "volatility": volatility, "discount_rate": discount_rate}
    shared: dict[str, Any] = {key: value for key, value in market.items() if value is not None}
    shared |= {"drift": drift, "reinvestment": reinvestment}
    shared |= {key: getattr(tariff, key) for key in TARIFF if tariff}
    check_fractions(shared)
    for _, message in slips(shared):
        warnings.warn(message, SolverWarning, stacklevel=2)
    plants, keys = read_plants(table, reading)
    if missing := [key for key in market if key not in keys and key not in shared]:
        flags = " ".join(f"--{key.replace('_', '-')} X" for key in missing)
        raise InputError(f"Nothing gives {', '.join(missing)}. Add a column for each, or {flags}.")

    rows, endless = [], 0
    for count, plant in enumerate(plants, 1):
        cells = {"name": f"plant {count}", **shared, **plant.cells}
        row = {"name": cells["name"], "line": plant.line}
        place = f"Row {count}" if plant.line is None else f"Line {plant.line}"
        try:
            if plant.faults:
                raise InputError(" ".join(plant.faults))
            row |= _judge(plant_problem(cells))
            endless += "lifetime" not in cells
        except (InputError, ConvergenceError) as error:
            row |= {"verdict": "error", "error": str(error)}
            message = f'{place} ("{row["name"]}") was not solved: {error}'
            warnings.warn(message, SolverWarning, stacklevel=2)
        else:
            for _, message in slips(plant.cells, f'{place} ("{row["name"]}"): '):
                warnings.warn(message, SolverWarning, stacklevel=2)
        rows.append(row)
    if endless and "lifetime" in keys:
        message = f"Plants with an empty lifetime last forever: {endless}. Write inf to confirm."
        warnings.warn(message, SolverWarning, stacklevel=2)
    index = table.index if isinstance(table, pd.DataFrame) else None
    result = pd.DataFrame(rows, index, ["name", "line", *FIGURES, "verdict", "error"])
    return result.astype({"line": "Int64", **dict.fromkeys(FIGURES, float)})


def _judge(problem: InvestmentProblem) -> dict[str, Any]:
    solution, price, (name,) = solve(problem), problem.price.current, problem.names
    npv, doubled = map(float, solution.npv([price, 2 * price])[name])
    if doubled > npv:  # the NPV is linear in the price
        break_even = max(price - npv * price / (doubled - npv), 0.0)
    else:
        break_even = 0.0 if npv > 0 else math.inf
    build, value = solution.decision() is not None, solution.value()
    return {
        "price": price,
        "npv": npv,
        "npv_trigger": break_even,
        "option_trigger": solution.regions[0].lower if solution.regions else math.inf,
        "value": value,
        "value_of_waiting": 0.0 if build else max(value - solution.payoffs()[name], 0.0),
        "verdict": "build" if build else "wait" if solution.regions else "never",
    }
