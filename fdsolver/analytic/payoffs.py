"""What building a project is worth, in pieces."""

import math
from dataclasses import replace

from fdsolver.analytic.majorant import stopping_arcs
from fdsolver.analytic.pieces import Piece
from fdsolver.analytic.powers import Powers
from fdsolver.analytic.roots import HIGHEST, LOWEST, net
from fdsolver.models import InvestmentProblem, Project
from fdsolver.models.investment import PAPERS_RULE


def payoffs(problem: InvestmentProblem, powers: Powers) -> list[list[Piece]]:
    """Each project's `npv + e^{-rT} F_M(S e^{αT})`, by name; `F_M` is 0 with no reinvestment."""
    site = [Piece("", 0.0, 0.0)]
    if problem.reinvestment == PAPERS_RULE:
        site = _chain_option(problem.largest, powers)
    projects = sorted(problem.projects, key=lambda project: project.name)
    return [_payoff(project, site, problem.price.drift, powers) for project in projects]


def _chain_option(project: Project, powers: Powers) -> list[Piece]:
    """`F_M`, the option on the payoff `b S/(r - α) + a/r - I/(1 - e^{-rT})`."""
    cost = project.investment / -math.expm1(-powers.rate * (project.lifetime or math.inf))
    constant = net(project.fixed_cash_flow / powers.rate, -cost)
    chain = Piece("", constant, project.price_exposure / powers.shortfall)
    arcs = stopping_arcs([chain], powers)
    if not arcs:
        return [Piece("", 0.0, 0.0)]

    def waiting(lower: float, upper: float, trigger: float, exponent: float) -> Piece:
        if math.isinf(exponent):
            return Piece("", 0.0, 0.0, lower, upper)
        # Smooth pasting gives the payoff at the trigger without cancellation.
        return Piece(
            "", 0.0, 0.0, lower, upper, chain.slope * trigger / exponent, trigger, exponent
        )

    (arc,) = arcs
    if arc.lower > LOWEST:
        return [waiting(LOWEST, arc.lower, arc.lower, powers.beta1), arc]
    if arc.upper < HIGHEST:
        return [arc, waiting(arc.upper, HIGHEST, arc.upper, powers.beta2)]
    return [arc]


def _payoff(project: Project, site: list[Piece], drift: float, powers: Powers) -> list[Piece]:
    life = project.lifetime or math.inf
    income = project.fixed_cash_flow * -math.expm1(-powers.rate * life) / powers.rate
    slope = project.price_exposure * -math.expm1(-powers.shortfall * life) / powers.shortfall
    discount = math.exp(-powers.rate * life)

    def today(price: float) -> float:
        """The price that is expected to grow into `price` over the project's life."""
        if price in (LOWEST, HIGHEST):
            return price
        return max(price * math.exp(-drift * life), LOWEST)

    if project.lifetime is None:
        return [Piece(project.name, net(income, -project.investment), slope)]
    return [
        replace(
            later,
            name=project.name,
            constant=net(income, -project.investment, discount * later.constant),
            slope=net(slope, math.exp(-powers.shortfall * life) * later.slope),
            lower=today(later.lower),
            upper=today(later.upper),
            weight=discount * later.weight,
            anchor=today(later.anchor) if later.exponent else 1.0,
        )
        for later in site
    ]
