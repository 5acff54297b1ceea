"""From a case's tables to the models."""

import warnings

from fdsolver.errors import InputError, SolverWarning
from fdsolver.files.schema import CaseTable, PriceTable, ProjectTable
from fdsolver.models import GBM, EnergySplit, InvestmentProblem, Project, Tariff
from fdsolver.models.checks import choice

_PROCESSES = {"gbm": GBM}
_GIVEN = ("fixed_cash_flow", "price_exposure")
_ENERGY = ("displaced_mwh", "exported_mwh", "displaced_price_factor", "exported_price_factor")


def build_problem(case: CaseTable) -> InvestmentProblem:
    """The problem that a validated case describes."""
    if not case.project:
        raise InputError("project is empty. Add a [[project]] table.")
    tariff = Tariff(**case.tariff.given()) if case.tariff else None
    problem = InvestmentProblem(
        price=_price(case.price),
        projects=[_project(table, tariff) for table in case.project],
        **case.given(("title", "discount_rate", "reinvestment", "reinvest_in")),
    )
    if tariff and not any(project.energy for project in problem.projects):
        message = "[tariff] has no effect, because no project gives displaced_mwh or exported_mwh."
        warnings.warn(message, SolverWarning, stacklevel=2)
    return problem


def _price(table: PriceTable) -> GBM:
    choice("price.process", table.process, _PROCESSES)
    terms = table.given()
    return _PROCESSES[terms.pop("process")](**terms)


def _project(table: ProjectTable, tariff: Tariff | None) -> Project:
    owner = f'project "{table.name}"'
    given, derived = table.given(_GIVEN), table.given((*_ENERGY, "om_rate"))
    if given and derived:
        raise InputError(
            f"{owner} mixes two forms of cash flow: {', '.join(given)} with {', '.join(derived)}. "
            "Give either the cash flow itself, net of upkeep, or the energy that it follows from."
        )
    if not derived:
        return Project(**table.given())
    if table.displaced_mwh is None and table.exported_mwh is None:
        raise InputError(f"{owner} has {', '.join(derived)}, so add displaced_mwh or exported_mwh.")
    try:
        energy = EnergySplit(**table.given(_ENERGY))
    except InputError as error:
        raise InputError(f"{owner}: {error}") from None
    terms = {key: value for key, value in table.given().items() if key not in _ENERGY}
    return Project.from_energy(energy=energy, tariff=tariff, **terms)
