"""A plant that could be built."""

import math
from dataclasses import dataclass
from typing import Any, Self

from fdsolver.errors import InputError
from fdsolver.models.checks import number, set_number
from fdsolver.models.cost import CostTrend
from fdsolver.models.tariff import EnergySplit, Tariff


@dataclass(frozen=True, kw_only=True)
class Project:
    """Costs `investment`, then earns `fixed_cash_flow + price_exposure × S` a year.

    With no `lifetime` it lasts forever. `energy` records where the cash flow came from, for
    reports; `from_energy` sets it.
    """

    name: str
    investment: float
    lifetime: float | None = None
    fixed_cash_flow: float = 0.0
    price_exposure: float = 0.0
    cost: CostTrend | None = None
    energy: EnergySplit | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A project's name must be text that is not empty, not {self.name!r}.")
        prefix = f'project "{self.name}": '
        set_number(self, prefix, "investment", at_least=0)
        set_number(self, prefix, "fixed_cash_flow")
        set_number(self, prefix, "price_exposure")
        if self.lifetime == math.inf:
            object.__setattr__(self, "lifetime", None)
        if self.lifetime is not None:
            set_number(self, prefix, "lifetime", above=0)

    @classmethod
    def from_energy(
        cls,
        *,
        name: str,
        investment: float,
        energy: EnergySplit,
        tariff: Tariff | None = None,
        om_rate: float = 0.0,
        **terms: Any,
    ) -> Self:
        """A project that earns `tariff.revenue(energy)`, less `om_rate × investment` a year.

        `terms` are its other fields, such as `lifetime`.
        """
        prefix = f'project "{name}": '
        upkeep = number(prefix + "om_rate", om_rate, at_least=0)
        upkeep *= number(prefix + "investment", investment, at_least=0)
        fixed, exposure = (tariff or Tariff()).revenue(energy)
        return cls(
            name=name,
            investment=investment,
            fixed_cash_flow=fixed - upkeep,
            price_exposure=exposure,
            energy=energy,
            **terms,
        )
