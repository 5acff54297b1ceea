"""From a year's energy and a tariff to a cash flow that is linear in the price."""

from dataclasses import dataclass, replace
from datetime import date
from typing import ClassVar, Self

from fdsolver.errors import InputError
from fdsolver.models.checks import choice, set_number
from fdsolver.models.display import concise


@dataclass(frozen=True, kw_only=True)
class EnergySplit:
    """A plant's yearly output, split into what displaces purchases and what is exported.

    A price factor is the mean spot price in those hours, weighted by that energy, over the mean
    spot price of the year. `period` is the first and last day of the series from which the split
    was computed, or None. It is a record only, and takes no part in comparisons.
    """

    displaced_mwh: float = 0.0
    exported_mwh: float = 0.0
    displaced_price_factor: float = 1.0
    exported_price_factor: float = 1.0
    # Not a field, so that `astuple` and a resumed sweep see the four numbers alone.
    period: ClassVar[tuple[date, date] | None] = None

    def __post_init__(self) -> None:
        set_number(self, "", "exported_mwh", at_least=0)
        # Standby draw is bought, so with little load this may be slightly negative.
        set_number(
            self, "", "displaced_mwh", at_least=-self.exported_mwh if self.exported_mwh else 0
        )
        set_number(self, "", "displaced_price_factor")
        set_number(self, "", "exported_price_factor")

    def with_period(self, first_day: date, last_day: date) -> Self:
        """Return a copy that records the days from which it was computed."""
        dated = replace(self)
        object.__setattr__(dated, "period", (first_day, last_day))
        return dated


@concise
@dataclass(frozen=True, kw_only=True)
class Tariff:
    """What the owner pays for each MWh on top of the spot price. `vat` is a fraction.

    `metering` is `"hourly"`, or `"annual"` for net metering. Exports earn nothing unless
    `surplus_paid`.
    """

    grid_fee: float = 0.0
    energy_tax: float = 0.0
    markup: float = 0.0
    vat: float = 0.0
    vat_on_markup: bool = False
    metering: str = "hourly"
    surplus_paid: bool = True

    def __post_init__(self) -> None:
        for field in ("grid_fee", "energy_tax", "markup"):
            set_number(self, "tariff.", field)
        set_number(self, "tariff.", "vat", at_least=0, at_most=1)
        choice("tariff.metering", self.metering, ("hourly", "annual"))
        for field in ("vat_on_markup", "surplus_paid"):
            if not isinstance(flag := getattr(self, field), bool):
                raise InputError(f"tariff.{field} must be true or false, not {flag!r}.")

    def revenue(self, energy: EnergySplit) -> tuple[float, float]:
        """`a` and `b` in the yearly revenue `a + b S`.

        A displaced MWh saves `(1 + vat)(K_D S + grid_fee + energy_tax)` and the mark-up; an
        exported one earns `K_E S - markup`.
        """
        gross = 1 + self.vat
        saved = gross * (self.grid_fee + self.energy_tax)
        saved += self.markup * (gross if self.vat_on_markup else 1)
        sold = energy.exported_mwh if self.surplus_paid else 0.0
        fixed = energy.displaced_mwh * saved - sold * self.markup
        exposure = gross * energy.displaced_mwh * energy.displaced_price_factor
        return fixed, exposure + sold * energy.exported_price_factor
