"""One case solved at every combination of some of its inputs."""

from fdsolver.studies.sweep.closing import Closing, find_closing
from fdsolver.studies.sweep.driver import sweep

__all__ = ["Closing", "find_closing", "sweep"]
