"""Reference answers and real data, which live beside the checkout and may be absent."""

import json
from pathlib import Path

import pytest

import fdsolver as fd

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared_file(relative):
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"shared/{relative} is not beside this checkout")
    return path


def reference_case(index):
    """One of the answers computed without finite differences, and its problem."""
    case = json.loads(shared_file("reference/investment.json").read_text())[index]
    problem = fd.InvestmentProblem(
        price=fd.GBM(current=case["current"], drift=case["drift"], volatility=case["volatility"]),
        discount_rate=case["discount_rate"],
        projects=[fd.Project(**project) for project in case["projects"]],
        reinvestment=case["reinvestment"],
    )
    return case, problem


CONSTANT_COST_CASES = range(12)
