"""From a site's series of wind, load and spot prices to a project's yearly energy."""

from fdsolver.energy.generation import at_height, power
from fdsolver.energy.metering import split

__all__ = ["at_height", "power", "split"]
