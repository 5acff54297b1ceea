"""Problems with two factors, on a mesh in the plane."""

from fdsolver.engine.plane.solution import Plane, PlaneSolution, solve_in_plane

__all__ = ["Plane", "PlaneSolution", "solve_in_plane"]
