"""Closed forms for perpetual problems. They share no numerical code with the engine."""

from fdsolver.analytic.closed_form import ClosedForm, Gap, solve
from fdsolver.analytic.policy_risk import withdrawable_subsidy
from fdsolver.analytic.powers import exponents
from fdsolver.analytic.scope import has_closed_form
from fdsolver.analytic.stopping import StoppingRule, exit_at_cost, geometric_mean_reversion
from fdsolver.analytic.switching import SwitchingClosedForm

__all__ = [
    "ClosedForm",
    "Gap",
    "StoppingRule",
    "SwitchingClosedForm",
    "exit_at_cost",
    "exponents",
    "geometric_mean_reversion",
    "has_closed_form",
    "solve",
    "withdrawable_subsidy",
]
