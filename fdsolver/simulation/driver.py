"""Follow strategies along the same paths, a batch at a time."""

import math
import warnings
from collections.abc import Iterator, Sequence
from numbers import Integral

import numpy as np

from fdsolver.errors import ConvergenceError, InputError, SolverWarning
from fdsolver.models import GBM, InvestmentProblem, StoppingProblem
from fdsolver.models.dynamics import Dynamics
from fdsolver.models.functions import Array
from fdsolver.simulation.controls import fit
from fdsolver.simulation.outcomes import Outcomes, mean_and_error
from fdsolver.simulation.owner import Batch, Owner
from fdsolver.simulation.paths import draw
from fdsolver.simulation.schedule import Schedule, expected_points, plan
from fdsolver.simulation.strategy import Problem, Strategy

PATHS, FEWEST_PATHS, MOST_PATHS = 40_000, 100, 5_000_000
_PILOT, _FEWEST_PILOT = 4_000, 1_000  # paths that fit the hedges: many times their number
_SCOUTS = 200  # paths that show where the states go, which a rough idea serves
_CELLS = 1_000_000  # paths × times in a batch: 8 MB an array
_MOST_PLANTS = 2e9  # over all paths: some minutes


def check_sampling(paths: int, seed: int) -> None:
    """Refuse a number of paths or a seed that cannot be used."""
    if not _whole(paths) or not FEWEST_PATHS <= paths <= MOST_PATHS:
        raise InputError(
            f"paths ({paths!r}) must be a whole number from {FEWEST_PATHS} to {MOST_PATHS:,}."
        )
    if not _whole(seed) or seed < 0:
        raise InputError(f"seed ({seed!r}) must be a whole number, at least 0.")


def check_problem(problem: object) -> None:
    """Refuse what cannot be simulated."""
    if not isinstance(problem, InvestmentProblem | StoppingProblem):
        raise InputError(
            f"problem must be an InvestmentProblem or StoppingProblem, not {problem!r}."
        )
    dynamics = Dynamics.of(problem)
    if dynamics.has_jumps or dynamics.corridor or dynamics.dividends:
        raise InputError("Jumps, barriers and dividends cannot be simulated.")
    if isinstance(problem, StoppingProblem) and any(each.timed for each in problem.functions):
        raise InputError("Functions of the date t cannot be simulated.")


def follow(
    problem: Problem, *strategies: Strategy, paths: int = PATHS, seed: int = 0
) -> tuple[Outcomes, ...]:
    """The outcomes of each strategy, on common random numbers. The same call repeats exactly."""
    check_sampling(paths, seed)
    check_problem(problem)
    if not strategies or not all(isinstance(each, Strategy) for each in strategies):
        raise InputError("Give at least one Strategy, as in follow(problem, Strategy(policy)).")
    schedule = plan(problem, strategies)
    _check_work(problem, strategies, schedule, paths)
    dynamics, times = Dynamics.of(problem), schedule.times
    scouting, pilot, main = np.random.SeedSequence(int(seed)).spawn(3)
    early = times[times <= 2 / schedule.fading]
    scouts = draw(dynamics, early, _SCOUTS, np.random.default_rng(scouting))
    owners = [Owner(problem, strategy, schedule, scouts) for strategy in strategies]

    count = min(_PILOT, max(paths, _FEWEST_PILOT))
    mixes = [
        fit(
            np.concatenate([batch.outcomes - batch.offsets for batch in trial]),
            np.concatenate([batch.gains for batch in trial]),
        )
        for trial in zip(*_batches(owners, dynamics, times, count, pilot), strict=True)
    ]

    samples, hedged, fitted = np.empty((3, len(owners), paths))
    counts, cut_off = np.zeros((len(owners), len(problem.names) + 1)), np.zeros(len(owners))
    done = 0
    for batches in _batches(owners, dynamics, times, paths, main):
        part = slice(done, done := done + len(batches[0].outcomes))
        for j, batch in enumerate(batches):
            samples[j, part] = batch.outcomes
            fitted[j, part] = np.tensordot(batch.gains, mixes[j], 2)
            hedged[j, part] = batch.outcomes - batch.offsets - fitted[j, part]
            counts[j] += np.bincount(batch.choices.astype(int) + 1, minlength=counts.shape[1])
            cut_off[j] += batch.cut_off.sum()

    if not np.isfinite(hedged).all():
        raise ConvergenceError(
            "Some paths gave cash flows that are not finite. Check price.drift and "
            "price.volatility at prices far from today's."
        )
    results = []
    for j in range(len(owners)):
        mean, error = mean_and_error(hedged[j])
        never, *shares = (counts[j] / paths).tolist()
        results.append(
            Outcomes(
                mean=mean,
                standard_error=error,
                shares=dict(zip(problem.names, shares, strict=True)),
                probability_of_never_acting=never,
                horizon=float(schedule.times[-1]),
                truncation=float(cut_off[j] / paths),
                samples=samples[j],
                _hedged=hedged[j],
            )
        )
    for message in _reservations(problem, strategies, schedule, results, fitted):
        warnings.warn(message, SolverWarning, stacklevel=2)
    return tuple(results)


def _whole(value: object) -> bool:
    """Whether `value` is an integer, and not a truth value."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def _batches(
    owners: Sequence[Owner],
    dynamics: Dynamics,
    times: Array,
    count: int,
    seed: np.random.SeedSequence,
) -> Iterator[list[Batch]]:
    """Draw `count` paths, a batch at a time, and yield what each owner makes of them."""
    cells = _CELLS * (2 if dynamics.exit_rates.any() else 1)  # switches multiply the NumPy calls
    size = min(max(cells // expected_points(dynamics, times), 100), 20_000)
    for start in range(0, count, size):
        steps, bridges = seed.spawn(2)
        paths = draw(dynamics, times, min(size, count - start), np.random.default_rng(steps))
        batches = [owner.follow(paths, bridges) for owner in owners]
        del paths  # or two batches would be held while the next is drawn
        yield batches


def _check_work(
    problem: Problem, strategies: Sequence[Strategy], schedule: Schedule, paths: int
) -> None:
    """Refuse a run that would rebuild short-lived plants for more than some minutes."""
    if isinstance(problem, InvestmentProblem) and any(each.later for each in strategies):
        project = min(problem.projects, key=lambda each: each.cycle or math.inf)
        plants = schedule.times[-1] / (project.cycle or math.inf)
        if plants * (paths + _PILOT) > _MOST_PLANTS:
            raise InputError(
                f'project "{project.name}": with a lifetime of {project.lifetime:g}, each path may '
                f"rebuild it {plants:,.0f} times. Use fewer paths than {paths:,}, a longer "
                'lifetime, or reinvestment = "none".'
            )


def _reservations(
    problem: Problem,
    strategies: Sequence[Strategy],
    schedule: Schedule,
    results: Sequence[Outcomes],
    fitted: Array,
) -> Iterator[str]:
    """Reasons why a standard error may not tell the whole error."""
    for result in results:
        if result.truncation > max(
            result.standard_error / 10, 1e-6 * (abs(result.mean) + problem.scale)
        ):
            yield (
                f"The paths end after {result.horizon:,.0f} years, which may leave out "
                f"{result.truncation:.3g} of the mean, beside a standard error of "
                f"{result.standard_error:.3g}. The price grows too fast for discount_rate."
            )
            break
    for result, (gain, error) in zip(results, map(mean_and_error, fitted), strict=True):
        if abs(gain) > max(5 * error, result.standard_error):  # its true mean is zero
            yield (
                "Rare paths, which the sample misses, carry part of the mean. Its error may be "
                f"nearer {abs(gain):.2g} than the standard error of {result.standard_error:.2g}."
            )
            break
    if isinstance(problem, StoppingProblem):
        endless = problem.cash_flow is not None
    else:
        endless = any(strategy.later for strategy in strategies)
    if endless and schedule.truncated:
        yield from _heavy_tails(problem)


def _heavy_tails(problem: Problem) -> Iterator[str]:
    """Name each price whose discounted square grows, so that its endless sum has no variance."""
    dynamics, keys = Dynamics.of(problem), ["price"]
    if isinstance(problem, StoppingProblem) or any(p.second_exposure for p in problem.projects):
        keys.append("second_price")
    for key, processes in zip(keys, dynamics.factors, strict=False):
        growth = [2 * p.drift + p.volatility**2 if isinstance(p, GBM) else 0.0 for p in processes]
        price = processes[int(np.argmax(growth))]
        if dynamics.growth_with(growth) > 2 * problem.discount_rate and isinstance(price, GBM):
            limit = math.sqrt(max(2 * (problem.discount_rate - price.drift), 0))
            yield (
                f"With {key}.volatility ({price.volatility:g}) above {limit:.3g}, a cash flow that "
                "follows the price forever has infinite variance. The standard errors may be too "
                "small; quantiles and probabilities are not affected."
            )
