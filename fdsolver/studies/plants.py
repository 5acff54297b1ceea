"""One row of a table of plants, as an investment problem."""

from collections.abc import Mapping
from typing import Any

from fdsolver.errors import InputError
from fdsolver.models import GBM, EnergySplit, InvestmentProblem, Project, Tariff
from fdsolver.models.checks import number

HOURS = 8760
TARIFF = ("grid_fee", "energy_tax", "markup", "vat", "vat_on_markup")
MARKET = ("price", "drift", "volatility", "discount_rate", "reinvestment", *TARIFF)
_GIVEN = ("fixed_cash_flow", "price_exposure")
_SPLIT = ("displaced_mwh", "exported_mwh")
_FACTORS = ("displaced_price_factor", "exported_price_factor")
_OUTPUT = ("energy_mwh", "full_load_hours", "capacity_factor")
_THERMAL = ("fuel_price", "efficiency", "heat_mwh", "heat_price")
_DERIVED = (*_SPLIT, *_FACTORS, *_OUTPUT, *_THERMAL, "own_consumption", "om_rate")
COLUMNS = (
    *("name", "investment", "cost_per_kw", "capacity_kw", "lifetime"),
    *(*_GIVEN, *_DERIVED, *MARKET),
)
# The most that each can be; more is surely a percentage.
FRACTIONS = dict.fromkeys(
    ("drift", "discount_rate", "vat", "om_rate", "own_consumption", "efficiency"), 1.0
) | {"capacity_factor": 1.0, "volatility": 2.0}

Row = Mapping[str, Any]


def check_fractions(row: Row) -> None:
    """Refuse 5 where 0.05 was meant."""
    for key, most in FRACTIONS.items():
        if key in row and abs(value := number(key, row[key])) > most:
            raise InputError(f"{key} ({value:g}) is a fraction: for {value:g}%, {value / 100:g}.")


def plant_problem(row: Row) -> InvestmentProblem:
    """The perpetual right to build the plant. `row` holds only the cells that are filled."""
    check_fractions(row)
    for key in ("price", "volatility", "discount_rate"):
        if key not in row:
            raise InputError(f"{key} is missing. Fill it in, or give --{key.replace('_', '-')}.")
    if _one_of(row, "investment", "cost_per_kw") == "investment":
        investment = _amount(row, "investment")
    else:
        investment = _amount(row, "cost_per_kw") * _amount(row, "capacity_kw", "cost_per_kw")
    project = Project(
        name=row["name"],
        investment=investment,
        lifetime=row.get("lifetime"),
        **_cash_flow(row, investment),
    )
    current = number("price", row["price"], above=0)
    return InvestmentProblem(
        price=GBM(current=current, drift=row.get("drift", 0.0), volatility=row["volatility"]),
        discount_rate=row["discount_rate"],
        projects=[project],
        reinvestment=row.get("reinvestment", "none"),
    )


def defaulted(row: Row) -> list[str]:
    """The keys that a row leaves empty, and that its plant takes from an option or a default."""
    keys = [key for key in MARKET if key not in TARIFF]
    if _pick(row, _GIVEN):
        keys.append("fixed_cash_flow")
    else:
        keys += [*TARIFF, *_FACTORS, "om_rate", "fuel_price", "heat_mwh"]
        keys += _SPLIT if _pick(row, _SPLIT) else ["own_consumption"]
    return [key for key in keys if key not in row]


def _cash_flow(row: Row, investment: float) -> dict[str, Any]:
    """A project's fixed cash flow and price exposure: as given, or from its energy and costs."""
    given, derived = _pick(row, _GIVEN), _pick(row, _DERIVED)
    if given and derived:
        raise InputError(
            f"{', '.join(given)} and {', '.join(derived)} are two forms of cash flow. Give either "
            "the cash flow itself, net of all costs, or the energy that it follows from."
        )
    if given:
        _amount(row, "price_exposure", "fixed_cash_flow")
        return given
    energy = _energy(row)
    fixed, exposure = Tariff(**_pick(row, TARIFF)).revenue(energy)
    if exposure < 0:
        raise InputError("The plant earns less as the price rises. Check its price factors.")
    if "om_rate" in row:
        fixed -= _amount(row, "om_rate") * investment
    if row.get("fuel_price"):
        efficiency = number("efficiency", _amount(row, "efficiency", "fuel_price"), above=0)
        fixed -= row["fuel_price"] * (energy.displaced_mwh + energy.exported_mwh) / efficiency
    elif row.get("efficiency") and "fuel_price" not in row:
        raise InputError("efficiency needs fuel_price. Fill it in, with 0 for free fuel.")
    if row.get("heat_mwh") or (row.get("heat_price") and "heat_mwh" not in row):
        fixed += _amount(row, "heat_mwh", "heat_price") * _amount(row, "heat_price", "heat_mwh")
    return {"fixed_cash_flow": fixed, "price_exposure": exposure}


def _energy(row: Row) -> EnergySplit:
    """A plant's yearly output, split into what it displaces and what it exports."""
    if split := _pick(row, _SPLIT):
        if extra := _pick(row, (*_OUTPUT, "own_consumption")):
            raise InputError(f"{', '.join(split)} and {', '.join(extra)} overlap. Keep one form.")
        return EnergySplit(**split, **_pick(row, _FACTORS))
    if not _pick(row, _OUTPUT):
        raise InputError(
            "The plant has no output. Give energy_mwh; capacity_kw with full_load_hours or "
            "capacity_factor; displaced_mwh and exported_mwh; or price_exposure."
        )
    key = _one_of(row, *_OUTPUT)
    total = _amount(row, key)
    if key != "energy_mwh":
        hours = total * HOURS if key == "capacity_factor" else number(key, total, at_most=8784)
        total = hours * _amount(row, "capacity_kw", key) / 1000
    elif "capacity_kw" in row and total > 8.784 * row["capacity_kw"]:
        raise InputError(
            f"energy_mwh ({total:g}) is more than capacity_kw ({row['capacity_kw']:g}) can make "
            "in a year. Check their units."
        )
    own = _amount(row, "own_consumption") if "own_consumption" in row else 0.0
    return EnergySplit(
        displaced_mwh=own * total, exported_mwh=(1 - own) * total, **_pick(row, _FACTORS)
    )


def _pick(row: Row, keys: tuple[str, ...]) -> dict[str, Any]:
    """The filled cells among `keys`."""
    return {key: row[key] for key in keys if key in row}


def _one_of(row: Row, *keys: str) -> str:
    """The one of `keys` that a row fills."""
    found = list(_pick(row, keys))
    if not found:
        raise InputError(f"{' or '.join(keys)} is missing. Fill one in.")
    if len(found) > 1:
        raise InputError(f"{' and '.join(found)} say the same thing. Keep one.")
    return found[0]


def _amount(row: Row, key: str, needed_by: str = "The plant") -> float:
    """A cell that must be filled, with 0 or more."""
    if key not in row:
        raise InputError(f"{needed_by} needs {key}. Fill it in.")
    return number(key, row[key], at_least=0)
