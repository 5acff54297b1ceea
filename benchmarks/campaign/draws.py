"""Random ingredients of perpetual problems."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

import fdsolver as fd
from fdsolver.analytic.npv import npv
from fdsolver.models.investment import PAPERS_RULE


def between(rng: Generator, low: float, high: float) -> float:
    """Uniform in the logarithm."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def sign(rng: Generator) -> int:
    return 1 if rng.random() < 0.5 else -1


def tolerances(rng: Generator) -> tuple[float, float]:
    """The same for the value and the ends, but for one time in three."""
    tol = between(rng, 1e-8, 1e-3)
    return tol, between(rng, 1e-8, 1e-3) if rng.random() < 1 / 3 else tol


def market(rng: Generator, volatility: float = 1.0) -> tuple[fd.GBM, float]:
    """A price and a discount rate. The drift may be close to that rate, or to 0, or is 0."""
    rate = between(rng, 0.01, 0.2)
    drifts = rng.uniform(-rate, rate), rate - between(rng, 1e-4, 1e-3)
    drifts += sign(rng) * between(rng, 1e-6, 1e-3), 0.0
    price = fd.GBM(
        current=between(rng, 1e-3, 1e5) if rng.random() < 0.3 else 40,
        drift=float(rng.choice(drifts, p=[0.6, 0.2, 0.15, 0.05])),
        volatility=between(rng, 0.001, volatility),
    )
    return price, rate


def plants(
    rng: Generator, price: fd.GBM, rate: float, count: int, mortal: bool = False
) -> list[fd.Project]:
    """Ever larger plants, whose NPVs take the lead in turn at prices around today's."""

    def life() -> float | None:
        return between(rng, 1, 100) if mortal or rng.random() < 0.85 else None

    shared, alike, extras = life(), rng.random() < 0.6, rng.random() < 0.4
    corners = price.current * np.exp(np.sort(rng.uniform(-1.5, 1.5, count)))
    step = between(rng, 1e-3, 1e9) / price.current
    projects, slope, cost = [], 0.0, 0.0
    for k, corner in enumerate(corners.tolist()):
        added = step * between(rng, 0.2, 5)
        slope, cost = slope + added, cost + added * corner
        unit = fd.Project(
            name=f"plant {k}",
            investment=1,
            lifetime=shared if alike else life(),
            price_exposure=1,
            fixed_cash_flow=rate * rng.uniform(-0.5, 0.3),
        )
        if extras:
            unit = replace(
                unit,
                construction_time=rng.uniform(0, 4),
                investment_subsidy=rng.uniform(0, 0.4),
                production_subsidy=fd.ProductionSubsidy(
                    per_year=rate / 5, years=rng.uniform(1, 20)
                ),
            )
        worth = npv(unit, rate, price.drift)
        projects.append(scaled(unit, cost / (worth.cost - worth.income), slope / worth.slope))
    return projects


def scaled(project: fd.Project, fixed: float, exposure: float) -> fd.Project:
    """The project with every sum of money times `fixed`, and its exposure times `exposure`."""
    subsidy = project.production_subsidy
    return replace(
        project,
        investment=project.investment * fixed,
        fixed_cash_flow=project.fixed_cash_flow * fixed,
        price_exposure=project.price_exposure * exposure,
        production_subsidy=subsidy and replace(subsidy, per_year=(subsidy.per_year or 0) * fixed),
    )


def with_closed_form(rng: Generator, count: int, volatility: float = 1.0) -> fd.InvestmentProblem:
    price, rate = market(rng, volatility)
    return fd.InvestmentProblem(
        price=price,
        discount_rate=rate,
        projects=plants(rng, price, rate, count),
        reinvestment=PAPERS_RULE if price.drift >= 0 and rng.random() < 0.5 else "none",
    )
