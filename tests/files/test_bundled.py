import math

import pytest

import fdsolver as fd
from tests.shared_files import reference_case


def intervals(problem):
    return {region.name: (region.lower, region.upper) for region in fd.solve(problem).regions}


@pytest.mark.parametrize(("name", "index"), [("farm-2004", 0), ("farm-2004-fitted", 1)])
def test_farm_cash_flows_match_the_reference(name, index):
    def terms(problem):
        return [
            term
            for each in problem.projects
            for term in (each.investment, each.lifetime, each.fixed_cash_flow, each.price_exposure)
        ]

    assert terms(fd.load_case(name)) == pytest.approx(terms(reference_case(index)[1]), rel=1e-9)


@pytest.mark.parametrize(
    ("name", "settings", "expected"),
    [
        ("dixit-pindyck", [], {"project": (2, math.inf)}),
        ("farm-2004", [], {"100 kW": (67.18, math.inf)}),
        ("farm-2004-fitted", [], {"30 kW": (42.28, 49.61), "100 kW": (61.56, math.inf)}),
        ("office-2007", [], {"250 kW": (61.25, math.inf)}),
        (
            "office-2007",
            ["price.volatility=0.04"],
            {"50 kW": (38.53, 43.69), "250 kW": (50.47, math.inf)},
        ),
    ],
)
def test_bundled_cases_give_their_closed_form_intervals(name, settings, expected):
    found = intervals(fd.load_case(name, settings))
    assert found == {key: pytest.approx(ends, abs=0.006) for key, ends in expected.items()}
