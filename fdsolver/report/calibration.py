"""A calibration as text and as JSON."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from fdsolver.report.formatting import figure, printable, table
from fdsolver.report.records import FORMAT

if TYPE_CHECKING:
    from fdsolver.studies.calibrate import Calibration


def calibration_record(result: Calibration) -> dict[str, Any]:
    """What `fdsolver calibrate --json` prints."""
    return {
        "format": FORMAT,
        "price": {"process": result.process, **result.parameters},
        "standard_errors": result.standard_errors,
        "fits": {name: asdict(fit) for name, fit in result.fits.items()},
        "observations": result.observations,
        "years": result.years,
        "reverts": result.reverts,
        "notes": list(result.notes),
        "warnings": list(result.warnings),
    }


def calibration_text(result: Calibration) -> str:
    """The estimates, what was assumed, and last a `[price]` table for a case file."""
    rows = [["process", "parameter", "estimate", "standard error"]]
    for name, fit in result.fits.items():
        for position, (key, value) in enumerate(fit.parameters.items()):
            error = fit.standard_errors[key]
            shown = "unknown" if math.isnan(error) else figure(error, 2)
            rows.append(["" if position else name, key, figure(value, 5), shown])
    paste = ["[price]", f'process = "{result.process}"']
    paste += [f"{key} = {value:.5g}" for key, value in result.parameters.items()]
    if "volatility" not in result.parameters:
        paste.append("# Add volatility: a forward curve does not give it.")
    blocks = [
        [f"{result.observations:,} prices over {figure(result.years, 3)} years"],
        table(rows, "<<>>"),
        [printable(note) for note in result.notes],
        paste,
    ]
    return "\n\n".join("\n".join(block) for block in blocks)
