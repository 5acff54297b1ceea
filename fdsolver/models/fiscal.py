"""What the state pays a plant, and what it takes."""

from dataclasses import dataclass

from fdsolver.errors import InputError
from fdsolver.models.checks import set_number
from fdsolver.models.display import concise


@concise
@dataclass(frozen=True, kw_only=True)
class ProductionSubsidy:
    """Pays `per_year`, or `per_mwh` of all output, for the first `years` of operation.

    With no `years` it is paid for as long as the plant runs.
    """

    per_year: float | None = None
    per_mwh: float | None = None
    years: float | None = None

    def __post_init__(self) -> None:
        if (self.per_year is None) == (self.per_mwh is None):
            raise InputError("production_subsidy needs either per_year or per_mwh, and not both.")
        for key in ("per_year", "per_mwh", "years"):
            if getattr(self, key) is not None:
                set_number(self, "production_subsidy.", key, at_least=0)


@dataclass(frozen=True, kw_only=True)
class IncomeTax:
    """Takes the fraction `rate` of the cash flow less depreciation. A loss earns a refund.

    The cost actually paid is written off evenly over the first `depreciation_years` of operation:
    at once if that is 0, and over the plant's life if it is not given. Whatever is left when the
    plant wears out is written off then.
    """

    rate: float
    depreciation_years: float | None = None

    def __post_init__(self) -> None:
        set_number(self, "tax.", "rate", at_least=0)
        if self.rate >= 1:
            raise InputError(f"tax.rate ({self.rate:g}) is a fraction, and must be below 1.")
        if self.depreciation_years is not None:
            set_number(self, "tax.", "depreciation_years", at_least=0)
