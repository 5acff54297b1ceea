"""The work behind a solution."""

from dataclasses import dataclass

from fdsolver.engine.evolving.view import View
from fdsolver.engine.request import Request
from fdsolver.engine.snapshot import Snapshot
from fdsolver.engine.task import Work
from fdsolver.models.display import concise


@concise
@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """What was asked for, and what it took.

    `nodes` and `steps` are the size of the mesh that holds the values, and `domain` the range of
    prices that its far conditions do not touch. `iterations` sums the method's own count (sweeps,
    for projected SOR) over all LCP `solves`, and `residual` is their largest relative
    complementarity residual (`inf` if the method solves no LCP). `history` is that of the last
    solve: see `lcp.Result`. `backend` names what solved the linear systems, and `second_domain`
    is the `domain` of a second factor.
    """

    method: str
    tol: float
    boundary_tol: float
    nodes: int
    steps: int
    domain: tuple[float, float]
    solves: int
    iterations: int
    reinvestment_iterations: int
    residual: float
    history: tuple[float, ...] = ()
    scheme: str | None = None
    warnings: tuple[str, ...] = ()
    backend: str = "tridiagonal"
    second_domain: tuple[float, float] | None = None


def diagnose(request: Request, today: Snapshot, work: Work) -> Diagnostics:
    low, high = (float(today.task.axis.price(x)) for x in today.task.trusted)
    finest = today.rungs[-1] if isinstance(today, View) else None
    return Diagnostics(
        method=work.method.name,
        tol=request.goal.value,
        boundary_tol=request.goal.boundary,
        nodes=finest.mesh.x.size if finest else today.reading.x.size,
        steps=finest.steps if finest else 0,
        domain=(low, high),
        solves=work.solves,
        iterations=work.iterations,
        reinvestment_iterations=work.reinvestment_iterations,
        residual=work.residual,
        history=work.history,
        scheme=(work.scheme.name if work.scheme else "bdf2") if finest else None,
        warnings=(today.reading.doubt,) if today.reading.doubt else (),
    )
