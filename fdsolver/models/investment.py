"""The choice of when to build, and which of several projects."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from fdsolver.errors import InputError
from fdsolver.models.checks import choice, set_number
from fdsolver.models.processes import GBM
from fdsolver.models.project import Project

PAPERS_RULE = "largest-at-expected-price"
REINVESTMENT_RULES = ("none", PAPERS_RULE, "largest", "optimal")


@dataclass(frozen=True, kw_only=True)
class InvestmentProblem:
    """The right to build one of `projects`, at a time of the owner's choice.

    `reinvestment` says what the site is worth when a plant wears out after `T` years:

    - `"none"`: nothing.
    - `"largest-at-expected-price"`: `e^{-rT} F_M(S e^{αT})`, with `F_M` the option on an unbroken
      chain of project M. This is the rule of Fleten and Maribu.
    - `"largest"`: `e^{-rT} E[F_M(S_T)]`, with M rebuilt each time when that is best.
    - `"optimal"`: `e^{-rT} E[F(S_T)]`; any project may follow.

    M is `reinvest_in`, or else the project with the greatest price exposure.
    """

    price: GBM
    discount_rate: float
    projects: Sequence[Project]
    reinvestment: str = "optimal"
    reinvest_in: str | None = None
    title: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.price, GBM):
            raise InputError(f"price must be a price process such as GBM, not {self.price!r}.")
        set_number(self, "", "discount_rate", above=0)
        choice("reinvestment", self.reinvestment, REINVESTMENT_RULES)
        self._check_projects()
        self._check_growth()

    def _check_projects(self) -> None:
        projects = tuple(self.projects) if isinstance(self.projects, Iterable) else ()
        if not projects or not all(isinstance(project, Project) for project in projects):
            raise InputError("projects must be a list of at least one Project.")
        object.__setattr__(self, "projects", projects)
        names = Counter(project.name for project in projects)
        name, count = names.most_common(1)[0]
        if count > 1:
            raise InputError(f'The project name "{name}" is used {count} times. Rename one.')
        if self.reinvest_in is not None:
            choice("reinvest_in", self.reinvest_in, names)
            if self.reinvestment not in ("largest", PAPERS_RULE):
                raise InputError(
                    f'reinvest_in has no meaning with reinvestment = "{self.reinvestment}". '
                    'Remove it, or set reinvestment = "largest".'
                )

    def _check_growth(self) -> None:
        drift = self.price.drift
        if drift >= self.discount_rate:
            raise InputError(
                f"price.drift ({drift:g}) must be below discount_rate ({self.discount_rate:g}), "
                "or waiting is always better. Lower the drift."
            )
        if drift < 0 and self.reinvestment == PAPERS_RULE:
            raise InputError(
                f'reinvestment = "{PAPERS_RULE}" assumes that a plant is always rebuilt at once, '
                f"which needs a price.drift of at least 0, not {drift:g}. "
                'Use "largest" or "optimal".'
            )

    @property
    def largest(self) -> Project:
        """Project M. Ties in exposure go to the more valuable chain, then to the name."""

        def rank(project: Project) -> tuple[bool, float, float, str]:
            rate = self.discount_rate
            renewals = -math.expm1(-rate * (project.lifetime or math.inf))
            chain = project.fixed_cash_flow / rate - project.investment / renewals
            return project.name != self.reinvest_in, -project.price_exposure, -chain, project.name

        return min(self.projects, key=rank)

    @property
    def scale(self) -> float:
        """The largest investment or, if all are free, the largest yearly cash flow."""
        flows = (
            abs(p.fixed_cash_flow) + abs(p.price_exposure * self.price.current)
            for p in self.projects
        )
        return max(project.investment for project in self.projects) or max(flows) or 1.0
