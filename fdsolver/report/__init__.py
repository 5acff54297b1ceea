"""Results out: text, JSON and plots."""

from fdsolver.report.value_plot import plot

__all__ = ["plot"]
