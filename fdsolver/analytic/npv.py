"""One plant's NPV under a GBM. It avoids `Project.terms`, so that each checks the other."""

import math
from typing import NamedTuple

from fdsolver.errors import InputError
from fdsolver.models import Project


class Npv(NamedTuple):
    """`income - cost + slope S`, after which the site is taken for `years`."""

    income: float
    cost: float
    slope: float
    years: float


def npv(project: Project, rate: float, drift: float) -> Npv:
    """Value each stream at the start of operation, and discount that over the construction time."""
    delay, life = project.construction_time, project.lifetime or math.inf
    if life == math.inf and project.om_inflation >= rate:
        raise InputError(
            f'project "{project.name}" lasts forever, so om_inflation ({project.om_inflation:g}) '
            f"must be below discount_rate ({rate:g}). Give it a lifetime, or lower om_inflation."
        )

    def stream(years: float, growth: float = 0.0) -> float:
        gap = rate - growth
        return math.exp(-gap * delay) * (-math.expm1(-gap * years) / gap if gap else years)

    income = project.fixed_cash_flow * stream(life)
    income += project.om_cost * (stream(life) - stream(life, project.om_inflation))
    if support := project.production_subsidy:
        yearly = support.per_year or 0.0
        if support.per_mwh and project.energy:
            yearly = support.per_mwh * (project.energy.displaced_mwh + project.energy.exported_mwh)
        income += yearly * stream(min(life, math.inf if support.years is None else support.years))

    cost, tax = project.investment * (1 - project.investment_subsidy), 0.0
    if project.tax:
        tax, period = project.tax.rate, project.tax.depreciation_years
        period = life if period is None else period
        if period > life:
            written = stream(life) / period + (1 - life / period) * math.exp(-rate * (delay + life))
        else:
            written = stream(period) / period if period else math.exp(-rate * delay)
        cost *= 1 - tax * written
    slope = project.price_exposure * stream(life, drift)
    return Npv((1 - tax) * income, cost, (1 - tax) * slope, delay + life)
