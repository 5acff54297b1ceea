"""From a case's `[[regime]]` tables to the models."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fdsolver.errors import InputError
from fdsolver.files.processes import build_process
from fdsolver.files.schema import ChangeTable, DynamicsTable, PriceTable, RegimeTable
from fdsolver.models import Process, ProductionSubsidy, Project, Regime, Tariff


def build_regime(
    table: RegimeTable, price: PriceTable, tariff: Tariff | None, projects: Sequence[Project]
) -> Regime:
    """A regime's tables hold only what differs from the rest of the case."""
    try:
        changes = {name: _changes(each) for name, each in (table.project or {}).items()}
        if table.tariff:
            _reprice(replace(tariff or Tariff(), **table.tariff.given()), projects, changes)
        process = regime_price(price, table.price)
    except InputError as error:
        raise InputError(f'regime "{table.name}": {error}') from None
    return Regime(name=table.name, switches=table.switches or {}, price=process, projects=changes)


def regime_price(base: PriceTable, table: DynamicsTable | None) -> Process | None:
    """A regime's own process. It inherits the keys of a process, and of jumps, of the same kind."""
    if table is None:
        return None
    kept = base.given(None if table.process in (None, base.process) else ["current"])
    changes = table.given()
    if table.jumps and (jumps := kept.get("jumps")) and table.jumps.kind in (None, jumps.kind):
        changes["jumps"] = jumps.given() | table.jumps.given()
    return build_process(kept | changes)


def _changes(table: ChangeTable) -> dict[str, Any]:
    subsidy = table.production_subsidy
    parts = {"production_subsidy": ProductionSubsidy(**subsidy.given())} if subsidy else {}
    return table.given() | parts


def _reprice(
    tariff: Tariff, projects: Sequence[Project], changes: dict[str, dict[str, Any]]
) -> None:
    """Add to `changes` the cash flows that follow from `tariff`."""
    metered = [(project, project.energy) for project in projects if project.energy]
    if not metered:
        raise InputError("tariff has no effect, because no project gives its energy. Remove it.")
    for project, energy in metered:
        fixed, exposure = tariff.revenue(energy)
        flows = {"fixed_cash_flow": fixed - project.om_cost, "price_exposure": exposure}
        own = changes.setdefault(project.name, {})
        if clash := flows.keys() & {*own, *changes.get("*", {})}:
            raise InputError(f'tariff and {min(clash)} both set what "{project.name}" earns.')
        own |= flows
