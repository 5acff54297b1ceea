"""Results out: text, JSON and plots."""

from fdsolver.report.plots import plot

__all__ = ["plot"]
