"""Split a plant's output into what displaces purchases and what is exported."""

from datetime import tzinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdsolver.energy.alignment import align, standard_offset
from fdsolver.energy.series import MAX_GAP_HOURS, Series, hourly, label
from fdsolver.errors import InputError
from fdsolver.models import EnergySplit, Tariff
from fdsolver.models.checks import number

_TO_MWH_A_YEAR = 8760 / 1000  # from a mean power in kW
_MOST_STANDBY = 0.25  # of the peak output


def split(
    generation: Series,
    spot: Series,
    load: "Series | float" = 0.0,
    *,
    tariff: Tariff | None = None,
    timezone: str | tzinfo | None = None,
    max_gap_hours: float = MAX_GAP_HOURS,
) -> EnergySplit:
    """The energy of a year of 8,760 hours, for `Project.from_energy`. Power is in kW.

    With hourly metering `G_D = Σ min(load, generation)` and `G_E` is the rest, and each price
    factor is the spot price weighted by that energy, over its plain mean. With annual metering in
    the `tariff`, the minimum is of the year's sums, and both factors are weighted by generation.

    `timezone` is the site's: times with no zone are in its standard time.
    """
    given = {"spot": spot, "generation": generation}
    if isinstance(load, pd.Series):
        given["load"] = load
    means = {role: hourly(series, role, max_gap_hours) for role, series in given.items()}
    values = align(means, standard_offset(timezone, given))
    prices, output = values["spot"], values["generation"]
    demand = values["load"] if "load" in values else np.full(prices.size, number("load", load))
    if demand.min() < 0:
        name = label(load, "load") if isinstance(load, pd.Series) else "load"
        raise InputError(
            f"{name} goes down to {demand.min():g} kW. Give the site's use as positive. If "
            "that is a code for no value, set missing."
        )
    if 0 < generation.max() < -generation.min() / _MOST_STANDBY:
        raise InputError(
            f"The output from {label(generation, 'generation')} goes down to "
            f"{generation.min():g} kW, too far for standby draw beside a peak of "
            f"{generation.max():g}. Check its sign. If that is a code for no value, set missing."
        )
    if prices.mean() <= 0 or output.mean() <= 0:
        role = "spot" if prices.mean() <= 0 else "generation"
        raise InputError(
            f"{'The output from ' * (role != 'spot')}{label(given[role], role)} has a mean of "
            f"{values[role].mean():g}, which must be positive. Check its column, unit and sign."
        )
    if tariff is not None and tariff.metering == "annual":
        displaced = output * min(demand.mean() / output.mean(), 1.0)
    else:
        displaced = np.minimum(demand, output)
    exported = output - displaced
    return EnergySplit(
        displaced_mwh=float(displaced.mean()) * _TO_MWH_A_YEAR,
        exported_mwh=float(exported.mean()) * _TO_MWH_A_YEAR,
        displaced_price_factor=_factor(prices, displaced),
        exported_price_factor=_factor(prices, exported),
    )


def _factor(prices: NDArray[np.float64], energy: NDArray[np.float64]) -> float:
    return float(prices @ energy / (prices.mean() * energy.sum())) if energy.sum() else 1.0
