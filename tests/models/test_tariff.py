import pytest

import fdsolver as fd
from tests.shared_files import reference_case

# Fleten and Maribu (2004): kW, $/kW, MWh displaced and exported, and their price factors.
TURBINES = [
    (12, 3000, 28.40, 1.82, 1.04, 0.80),
    (30, 2700, 52.58, 22.95, 1.06, 0.95),
    (50, 2500, 62.02, 63.86, 1.06, 0.99),
    (75, 2350, 68.10, 120.74, 1.06, 1.01),
    (100, 2200, 71.85, 179.91, 1.05, 1.01),
]


@pytest.mark.parametrize(("index", "tax"), [(0, 14), (1, 30.55)])
def test_the_farm_tariff_gives_the_reference_cash_flows(index, tax):
    tariff = fd.Tariff(grid_fee=35, energy_tax=tax, markup=3, vat=0.24, vat_on_markup=True)
    for row, expected in zip(TURBINES, reference_case(index)[1].projects, strict=True):
        size, unit_cost, displaced, exported, displaced_factor, exported_factor = row
        energy = fd.EnergySplit(
            displaced_mwh=displaced,
            exported_mwh=exported,
            displaced_price_factor=displaced_factor,
            exported_price_factor=exported_factor,
        )
        project = fd.Project.from_energy(
            name="t", investment=size * unit_cost, energy=energy, tariff=tariff, om_rate=0.02
        )
        assert project.fixed_cash_flow == pytest.approx(expected.fixed_cash_flow, rel=1e-9)
        assert project.price_exposure == pytest.approx(expected.price_exposure, rel=1e-9)


@pytest.mark.parametrize(("taxed", "fixed"), [(False, 10 * 52 - 8), (True, 10 * 52.5 - 8)])
def test_vat_falls_on_displaced_energy_and_on_the_markup_only_if_asked(taxed, fixed):
    tariff = fd.Tariff(grid_fee=30, energy_tax=10, markup=2, vat=0.25, vat_on_markup=taxed)
    assert tariff.revenue(fd.EnergySplit(displaced_mwh=10, exported_mwh=4)) == (fixed, 16.5)


def test_with_no_tariff_all_energy_earns_the_spot_price():
    energy = fd.EnergySplit(displaced_mwh=10, exported_mwh=4)
    project = fd.Project.from_energy(name="t", investment=100, energy=energy, lifetime=20)
    assert (project.fixed_cash_flow, project.price_exposure, project.lifetime) == (0, 14, 20)


def test_negative_upkeep_is_refused():
    with pytest.raises(fd.InputError, match=r'project "t": om_rate \(-0.1\) must be at least 0'):
        fd.Project.from_energy(name="t", investment=1, energy=fd.EnergySplit(), om_rate=-0.1)
