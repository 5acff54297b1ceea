"""Questions that are put to one solve or to many."""

from fdsolver.studies.calibrate import Calibration, calibrate
from fdsolver.studies.npv_rule import NpvRule, npv_rule
from fdsolver.studies.screen import screen
from fdsolver.studies.sensitivity import Sensitivity, sensitivity
from fdsolver.studies.simulate import Simulation, simulate
from fdsolver.studies.verify import Verification, verify

__all__ = [
    "Calibration",
    "NpvRule",
    "Sensitivity",
    "Simulation",
    "Verification",
    "calibrate",
    "npv_rule",
    "screen",
    "sensitivity",
    "simulate",
    "verify",
]
