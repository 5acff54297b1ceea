"""Error against the size of the grid and of the time step."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from fdsolver import lcp, schemes
from fdsolver.engine import solve
from fdsolver.engine.driver import make_request
from fdsolver.errors import ConvergenceError, InputError
from fdsolver.files.overrides import Overrides
from fdsolver.lcp.projections import Projection
from fdsolver.studies.bench import Bench, require_grid, sizes
from fdsolver.studies.reference import Reference, Subject, as_problem, find_reference, read

if TYPE_CHECKING:
    import pandas as pd

NODES = (100, 200, 400, 800, 1600)
PERPETUAL_NODES = (250, 500, 1000, 2000, 4000, 8000)
STEPS = (8, 16, 32, 64, 128)
PROJECTION_STEPS = (64, 128, 256, 512)  # with fewer, the scheme's error offsets the projection's
_FINER = 8


def converge(
    problem: Subject,
    *,
    method: str | lcp.Method | None = None,
    scheme: str | schemes.Scheme | None = None,
    nodes: Sequence[int] | None = None,
    steps: Sequence[int] | None = None,
    overrides: Overrides | None = None,
) -> pd.DataFrame:
    """One row for each mesh and `quantity`: today's value, and each interval end.

    `refined` says whether `nodes` or `steps` vary. When time matters, `error` is measured against
    a solve that is much finer in that direction alone, so that the other's error cancels;
    `total_error` is always against the closed form or a converged solve. Both are absolute.

    `order` is observed since the row above, and `fitted_order` by least squares. Only errors that
    are `resolved`, being above the reference's own, count. A mesh that fails has a `status`.
    """
    import pandas as pd

    subject = as_problem(problem, overrides)
    require_grid("converge", subject)
    timeless = subject.stationary
    if timeless and steps is not None:
        raise InputError("steps have no meaning for a perpetual problem with constant costs.")
    usual: Sequence[int] = PERPETUAL_NODES if timeless else NODES
    nodes = sizes("nodes", usual if nodes is None else nodes, 20, 1_000_000)
    chosen = make_request(subject, method=method, scheme=scheme, grid=nodes[0]).method
    usual = PROJECTION_STEPS if isinstance(chosen, Projection) else STEPS
    steps = sizes("steps", usual if steps is None else steps, 1, 100_000)
    truth = find_reference(subject)
    bench = Bench(subject, truth)

    def run(n: int, m: int | None, **how: Any) -> Reference:
        goal, grid = bench.goal, bench.prices(n)
        found = solve(
            subject, tol=goal.value, boundary_tol=goal.boundary, grid=grid, steps=m, **how
        )
        return read(f"{n:,} nodes and {m or 0:,} steps", found)

    @cache
    def trial(n: int, m: int | None) -> Reference | str:
        try:
            return run(n, m, method=chosen, scheme=scheme)
        except (InputError, ConvergenceError) as error:
            return str(error)

    series: list[tuple[str, list[tuple[int, int | None]], Reference]]
    if timeless:
        series = [("nodes", [(n, None) for n in nodes], truth)]
    else:
        # Every LCP method has the same answer, so the quickest stands in; a projection does not.
        alike = {"scheme": scheme, "method": chosen if isinstance(chosen, Projection) else None}
        n, m = nodes[-1], steps[-1]
        in_space = _limit(*(run(n * k, m, **alike) for k in (_FINER, _FINER // 2)))
        in_time = _limit(*(run(n, m * k) for k in (_FINER, _FINER // 2)))
        series = [
            ("nodes", [(each, m) for each in nodes], in_space),
            ("steps", [(n, each) for each in steps], in_time),
        ]
    rows = []
    for refined, meshes, reference in series:
        for quantity in truth.figures:
            block = [
                {"refined": refined, "quantity": quantity, "nodes": n, "steps": m or 0}
                | _measure(quantity, trial(n, m), reference, truth)
                for n, m in meshes
            ]
            rows += _with_orders(block, refined)
    stepper = None if timeless else schemes.resolve(scheme or "bdf2").name
    return pd.DataFrame([{"method": chosen.name, "scheme": stepper} | row for row in rows])


def _limit(fine: Reference, coarse: Reference) -> Reference:
    """The finer solve, in doubt by its distance from the coarser."""
    errors = {
        key: max(abs(figure - coarse.figures.get(key, math.inf)), 1e-10 * abs(figure))
        for key, figure in fine.figures.items()
    }
    return fine._replace(errors=errors)


def _measure(
    quantity: str, trial: Reference | str, reference: Reference, truth: Reference
) -> dict[str, Any]:
    result, status = math.nan, trial
    if isinstance(trial, Reference):
        result = trial.figures.get(quantity, math.nan)
        status = "This mesh misses the boundary." if math.isnan(result) else "ok"
    error = abs(result - reference.figures.get(quantity, math.nan))
    doubt = reference.errors.get(quantity, math.nan)
    return {
        "status": status,
        "result": result,
        "error": error,
        "resolved": error > doubt,
        "order": math.nan,
        "fitted_order": math.nan,
        "reference": reference.name,
        "reference_error": doubt,
        "total_error": abs(result - truth.figures[quantity]),
        "total_reference": truth.name,
        "total_reference_error": truth.errors[quantity],
    }


def _with_orders(rows: list[dict[str, Any]], refined: str) -> list[dict[str, Any]]:
    def slope(some: list[dict[str, Any]]) -> float:
        points = [(row[refined], row["error"]) for row in some if row["resolved"]]
        if len(points) < 2:
            return math.nan
        size, error = np.log(points).T
        return -float(np.polyfit(size, error, 1)[0])

    return [
        row | {"order": slope(rows[max(k - 1, 0) : k + 1]), "fitted_order": slope(rows)}
        for k, row in enumerate(rows)
    ]
