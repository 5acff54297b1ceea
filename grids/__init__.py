"""Meshes, monotone difference operators and interpolation in one dimension."""

from grids.axis import Axis
from grids.meshes import concentrated, uniform
from grids.operators import Upwind, bellman
from grids.tridiagonal import Tridiagonal

__all__ = ["Axis", "Tridiagonal", "Upwind", "bellman", "concentrated", "uniform"]
