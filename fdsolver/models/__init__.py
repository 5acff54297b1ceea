"""Frozen, validated descriptions of prices, projects, problems and their answers."""

from fdsolver.models.investment import REINVESTMENT_RULES, InvestmentProblem
from fdsolver.models.processes import GBM
from fdsolver.models.project import Project
from fdsolver.models.region import Region
from fdsolver.models.tariff import EnergySplit, Tariff

__all__ = [
    "GBM",
    "REINVESTMENT_RULES",
    "EnergySplit",
    "InvestmentProblem",
    "Project",
    "Region",
    "Tariff",
]
