"""Questions that are put to one solve or to many."""

from fdsolver.studies.npv_rule import NpvRule, npv_rule
from fdsolver.studies.sensitivity import Sensitivity, sensitivity
from fdsolver.studies.simulate import Simulation, simulate
from fdsolver.studies.verify import Verification, verify

__all__ = [
    "NpvRule",
    "Sensitivity",
    "Simulation",
    "Verification",
    "npv_rule",
    "sensitivity",
    "simulate",
    "verify",
]
