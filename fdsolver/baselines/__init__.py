"""Methods that use no finite differences, to compare against. They never call the engine."""

from fdsolver.baselines.binomial import binomial_tree
from fdsolver.baselines.monte_carlo import Estimate, least_squares_monte_carlo

__all__ = ["Estimate", "binomial_tree", "least_squares_monte_carlo"]
