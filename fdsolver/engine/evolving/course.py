"""Everything that a march back in time needs to know, whatever the mesh."""

from collections.abc import Callable
from dataclasses import dataclass

from fdsolver.engine.catalogue import Catalogue
from fdsolver.engine.evolving.schedule import Segment
from fdsolver.engine.task import Task
from grids.compiled import Array

Function = Callable[[Array], Array]


@dataclass(frozen=True)
class Course:
    """A task from `end` back to `start`.

    Waiting beyond `end` is worth `final(x)`, or nothing if that is None; one may act at `end` if
    `acts_at_end`. The task's payoffs are those at `start`. If there is a `catalogue` they change
    with its costs, and if there is a `sequel` they gain the site's value under that course, which
    is this one itself if `sequel is True`. `error` is the relative error of what is given here.
    `shifts` are the dates at which the process changes abruptly, also during a plant's life.
    """

    task: Task
    start: float
    end: float
    segments: list[Segment]
    acts_at_end: bool = True
    final: Function | None = None
    catalogue: Catalogue | None = None
    sequel: "Course | bool" = False
    error: float = 0.0
    shifts: tuple[float, ...] = ()

    @property
    def acts_now(self) -> bool:
        return self.segments[-1].at_early if self.segments else self.acts_at_end

    @property
    def abrupt(self) -> bool:
        """Whether a choice today is against waiting for a later date, not for an instant."""
        return not (self.segments and self.segments[-1].throughout)

    @property
    def looks_ahead(self) -> bool:
        """Whether its payoffs are computed on each mesh, and so have an error of their own."""
        return self.catalogue is not None and (bool(self.sequel) or self.task.price.time_dependent)

    @property
    def smooth(self) -> bool:
        """Whether no step of its march has a free boundary."""
        return not (self.sequel or any(segment.throughout for segment in self.segments))

    @property
    def span(self) -> float:
        """The years that the longest march covers."""
        return max(self.end, self.sequel.end if isinstance(self.sequel, Course) else 0) - self.start
