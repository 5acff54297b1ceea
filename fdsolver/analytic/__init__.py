"""Closed forms for the perpetual problem. They share no numerical code with the engine."""

from fdsolver.analytic.closed_form import ClosedForm, Gap, has_closed_form, solve
from fdsolver.analytic.powers import exponents

__all__ = ["ClosedForm", "Gap", "exponents", "has_closed_form", "solve"]
