"""The payoffs and cash flows of a course on one mesh, at any times."""

import math
from functools import partial

import numpy as np

from fdsolver.engine.evolving.course import Course
from fdsolver.engine.evolving.mesh import Mesh
from fdsolver.engine.evolving.site import Annuity, History, site_values
from grids.compiled import Array


class PayoffTable:
    """Each table has one entry for each time asked for, or a single one if nothing changes."""

    def __init__(self, course: Course, mesh: Mesh, sequel: History | None) -> None:
        self.course, self._mesh, self._sequel = course, mesh, sequel
        task, catalogue = course.task, course.catalogue
        self._static = task.payoffs.sample(mesh.x, mesh.prices)[None]
        self._flow = (np.zeros(mesh.x.size) if task.flow is None else task.flow(mesh.prices))[None]
        self._no_savings = np.zeros((1, len(task.payoffs.names)))
        self._annuities = {}
        if catalogue is not None and task.price.time_dependent:
            for terms, span in zip(catalogue.terms, catalogue.spans(), strict=True):
                self._annuities[terms.start, terms.end] = Annuity(mesh, span, course)
        self.varies = bool(mesh.speed) or sequel is not None or bool(self._annuities)
        own = catalogue is not None and course.sequel is True
        self.lookahead = (
            min(catalogue.cycles, default=math.inf) if catalogue is not None and own else math.inf
        )

    def flows(self, times: Array) -> Array:
        flow = self.course.task.flow
        if flow is None or not self._mesh.speed:
            return self._flow
        return np.array([flow(self._mesh.at(time)[1]) for time in times.tolist()])

    def savings(self, times: Array) -> Array:
        catalogue = self.course.catalogue
        return self._no_savings if catalogue is None else catalogue.savings(times)

    def payoffs(self, times: Array) -> Array:
        """Without the savings."""
        if not self.varies:
            return self._static
        table, catalogue = self.npvs(times), self.course.catalogue
        if catalogue is not None and self._sequel is not None:
            ahead = partial(site_values, self._mesh, self._sequel, times, self.course.shifts)
            later = {cycle: ahead(cycle) for cycle in catalogue.cycles}
            for j, project in enumerate(catalogue.projects):
                if project.cycle is not None:
                    table[:, j] += later[project.cycle]
        return table

    def npvs(self, times: Array) -> Array:
        """The task's payoffs at each time, without the savings and the sequel."""
        mesh, catalogue = self._mesh, self.course.catalogue
        if mesh.speed:
            x = mesh.x + mesh.speed * (times[:, None] - mesh.start)
            rows = self.course.task.payoffs.sample(x.ravel(), np.exp(x.ravel()))
            return np.ascontiguousarray(rows.reshape(-1, *x.shape).swapaxes(0, 1))
        table = np.repeat(self._static, times.size, axis=0)
        if catalogue is not None and self._annuities:
            for k, time in enumerate(times.tolist()):
                found = {span: annuity.at(time) for span, annuity in self._annuities.items()}
                for j, terms in enumerate(catalogue.terms):
                    table[k, j] += terms.exposure * found[terms.start, terms.end]
        return table

    def at(self, time: float) -> Array:
        """The whole payoffs at one time, one row for each name."""
        if not self.varies and self.course.catalogue is None:
            return np.asarray(self._static[0])
        times = np.array([time])
        return np.asarray(self.payoffs(times)[0] + self.savings(times)[0, :, None])
