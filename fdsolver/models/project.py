"""A plant that could be built."""

import math
from dataclasses import dataclass
from typing import Any, Self

from fdsolver.errors import InputError
from fdsolver.models.checks import number, set_number
from fdsolver.models.cost import CostTrend
from fdsolver.models.display import concise
from fdsolver.models.fiscal import IncomeTax, ProductionSubsidy
from fdsolver.models.tariff import EnergySplit, Tariff
from fdsolver.models.terms import Stream, Terms, annuity


@concise
@dataclass(frozen=True, kw_only=True)
class Project:
    """Costs `investment`, then earns `fixed_cash_flow + price_exposure × S` a year.

    With a second price `P` it also earns `second_exposure × P`, which is negative for a fuel.

    With no `lifetime` it lasts forever. `energy` records where the cash flow came from, and
    `om_cost` the yearly O&M that is already deducted from `fixed_cash_flow`. `from_energy` sets
    both, and `om_fixed` if the O&M was given as an amount, and so does not follow the investment.

    The investment, less the fraction `investment_subsidy`, is paid at the decision, and the plant
    starts `construction_time` years later. `u` years after the decision, O&M costs
    `om_cost × e^{om_inflation u}`.
    """

    name: str
    investment: float
    lifetime: float | None = None
    fixed_cash_flow: float = 0.0
    price_exposure: float = 0.0
    second_exposure: float = 0.0
    cost: CostTrend | None = None
    energy: EnergySplit | None = None
    construction_time: float = 0.0
    investment_subsidy: float = 0.0
    production_subsidy: ProductionSubsidy | None = None
    tax: IncomeTax | None = None
    om_cost: float = 0.0
    om_inflation: float = 0.0
    om_fixed: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A project's name must be text that is not empty, not {self.name!r}.")
        prefix = f'project "{self.name}": '
        set_number(self, prefix, "investment", at_least=0)
        set_number(self, prefix, "fixed_cash_flow")
        set_number(self, prefix, "price_exposure")
        set_number(self, prefix, "second_exposure")
        if self.lifetime == math.inf:
            object.__setattr__(self, "lifetime", None)
        if self.lifetime is not None:
            set_number(self, prefix, "lifetime", above=0)
        set_number(self, prefix, "construction_time", at_least=0, at_most=100)
        set_number(self, prefix, "investment_subsidy", at_least=0, at_most=1)
        set_number(self, prefix, "om_cost", at_least=0)
        set_number(self, prefix, "om_inflation", at_least=-1, at_most=1)
        self._check_parts(prefix)

    def _check_parts(self, prefix: str) -> None:
        for key, kind in (
            ("cost", CostTrend),
            ("energy", EnergySplit),
            ("production_subsidy", ProductionSubsidy),
            ("tax", IncomeTax),
        ):
            given = getattr(self, key)
            if not (given is None or isinstance(given, kind)):
                raise InputError(f"{prefix}{key} must be an fd.{kind.__name__}, not {given!r}.")
        if self.cost and self.cost.uncertain:
            raise InputError(
                f"{prefix}cost.volatility ({self.cost.volatility:g}) belongs on the problem's "
                "cost, since projects share one uncertain cost factor."
            )
        if self.om_inflation and not self.om_cost:
            raise InputError(
                f"{prefix}om_inflation ({self.om_inflation:g}) has no O&M to act on. Give om_cost, "
                "the yearly O&M (already deducted, in a fixed_cash_flow), or om_rate with the "
                "energy."
            )
        subsidy = self.production_subsidy
        if subsidy and subsidy.per_mwh is not None and self.energy is None:
            raise InputError(
                f"{prefix}production_subsidy.per_mwh ({subsidy.per_mwh:g}) needs the yearly "
                "energy. Give that, or use production_subsidy.per_year."
            )
        if self.tax and self.tax.depreciation_years is None and self.lifetime is None:
            raise InputError(
                f"{prefix}tax.depreciation_years is needed, since the plant has no lifetime."
            )

    @property
    def cycle(self) -> float | None:
        """Years from the decision until the site is free again, if it ever is."""
        return None if self.lifetime is None else self.construction_time + self.lifetime

    @property
    def second_exposure_after_tax(self) -> float:
        return self.second_exposure * (1 - (self.tax.rate if self.tax else 0.0))

    def terms(self, discount_rate: float) -> Terms:
        """The parts of the NPV, at the date of the decision."""
        rate = number("discount_rate", discount_rate)
        if self.lifetime is None and rate <= max(self.om_inflation, 0):
            bound = f"om_inflation ({self.om_inflation:g})" if self.om_inflation > 0 else "0"
            raise InputError(
                f'project "{self.name}" lasts forever, so discount_rate ({rate:g}) must be above '
                f"{bound}. Give the project a lifetime, or change the rate."
            )
        kept = 1 - (self.tax.rate if self.tax else 0.0)
        try:
            fixed = sum(
                s.amount * annuity(rate - s.growth, s.start, s.years) for s in self.streams()
            )
            outlay = self.investment * (1 - self.investment_subsidy) * (1 - self._relief(rate))
        except OverflowError:
            fixed = outlay = math.inf
        if not abs(fixed) + abs(outlay) < 1e200:
            raise InputError(
                f'project "{self.name}": its value overflows at a discount_rate of {rate:g} and an '
                f"om_inflation of {self.om_inflation:g}. Shorten its lifetime, or change the rates."
            )
        exposure = kept * self.price_exposure
        return Terms(fixed, outlay, exposure, self.construction_time, self.cycle or math.inf)

    def streams(self) -> list[Stream]:
        """The cash flows, after tax, that depend neither on the price nor on the investment."""
        start, life = self.construction_time, self.lifetime or math.inf
        kept = 1 - (self.tax.rate if self.tax else 0.0)
        rising = self.om_cost if self.om_inflation else 0.0
        found = [Stream(kept * (self.fixed_cash_flow + rising), 0.0, start, life)]
        if rising:
            found.append(Stream(-kept * rising, self.om_inflation, start, life))
        if subsidy := self.production_subsidy:
            output = self.energy.displaced_mwh + self.energy.exported_mwh if self.energy else 0.0
            yearly = subsidy.per_year or (subsidy.per_mwh or 0.0) * output
            years = life if subsidy.years is None else min(subsidy.years, life)
            found.append(Stream(kept * yearly, 0.0, start, years, support=True))
        return found

    def _relief(self, rate: float) -> float:
        """The present value of the tax saved by writing off one unit of cost."""
        if self.tax is None:
            return 0.0
        start, life = self.construction_time, self.lifetime or math.inf
        period = life if self.tax.depreciation_years is None else self.tax.depreciation_years
        if not period:
            return self.tax.rate * math.exp(-rate * start)
        years = min(period, life)
        remainder = (period - years) * math.exp(-rate * (start + years))
        return self.tax.rate * (annuity(rate, start, years) + remainder) / period

    @classmethod
    def from_energy(
        cls,
        *,
        name: str,
        investment: float,
        energy: EnergySplit,
        tariff: Tariff | None = None,
        om_rate: float | None = None,
        om_cost: float | None = None,
        **terms: Any,
    ) -> Self:
        """A project that earns `tariff.revenue(energy)`, less `om_cost` or `om_rate × investment`.

        `terms` are its other fields, such as `lifetime`.
        """
        prefix = f'project "{name}": '
        rate = number(prefix + "om_rate", 0.0 if om_rate is None else om_rate, at_least=0)
        upkeep = rate * number(prefix + "investment", investment, at_least=0)
        if om_cost is not None:
            upkeep = number(prefix + "om_cost", om_cost, at_least=0)
            if om_rate is not None:
                raise InputError(
                    f"{prefix}om_cost ({upkeep:g}) and om_rate ({rate:g}) both give the yearly "
                    "O&M. Remove one of them."
                )
        fixed, exposure = (tariff or Tariff()).revenue(energy)
        return cls(
            name=name,
            investment=investment,
            fixed_cash_flow=fixed - upkeep,
            price_exposure=exposure,
            energy=energy,
            om_cost=upkeep,
            om_fixed=om_cost is not None,
            **terms,
        )
