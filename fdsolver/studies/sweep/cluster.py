"""A Dask cluster as joblib's backend."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

from joblib import parallel_config
from joblib.parallel import AutoBatchingMixin, ParallelBackendBase

import fdsolver
from fdsolver.errors import InputError

PATIENCE = 5  # seconds for a scheduler to answer
WORKER_PATIENCE = 30  # seconds for a cluster with no workers to get one
_POLL = 0.25  # seconds between counts of the workers

_log = logging.getLogger(__name__)  # its warnings go to stderr, unless a program says otherwise


class _Backend(AutoBatchingMixin, ParallelBackendBase):  # type: ignore[misc]
    """joblib's own Dask backend waits forever once the scheduler or the last worker is lost."""

    supports_retrieve_callback = True

    def __init__(self, client: Any, address: str) -> None:
        """Use `client`, which is connected to the scheduler at `address`."""
        super().__init__()
        self._client, self._address = client, address
        self._given_up: InputError | None = None

    def effective_n_jobs(self, n_jobs: int) -> int:
        """Accept any number of jobs: it only sets how many batches are sent ahead."""
        return n_jobs

    def submit(self, func: Callable[[], Any], callback: Callable[[Any], None]) -> Any:
        """Send a batch of points to the cluster, and call `callback` with its finished future."""
        from distributed.protocol.pickle import dumps

        try:
            future = self._client.submit(_remote_call(), dumps(func), pure=False)
        except Exception as error:  # joblib submits from a thread in which nobody would see it
            future = Future()
            future.set_exception(error)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future: Any) -> Any:
        """Return a batch's outcomes. A worker that joined late has its version checked here."""
        try:
            with _explaining_failure(self._address):
                version, outcomes = future.result()
        except InputError as error:
            raise self._given_up or error from error.__cause__
        _check_versions(self._address, [version])
        return outcomes

    def watch_workers(self, finished: threading.Event) -> None:
        """Until `finished`, end the sweep if all the workers leave and none comes in time."""
        with suppress(Exception):  # a lost scheduler fails the batches by itself
            try:
                while not finished.wait(_POLL):
                    _wait_for_workers(self._client, self._address, finished)
            except InputError as error:
                self._given_up = error
                self._client.close()  # which cancels the batches


@contextmanager
def cluster(address: str) -> Iterator[int]:
    """Within this context joblib uses the cluster, with the number of jobs that is yielded."""
    client, finished = _connect(address), threading.Event()
    backend = _Backend(client, address)
    with _quiet(), client, parallel_config(backend):
        with _explaining_failure(address):
            threads = _wait_for_workers(client, address, finished)
            answers = client.run(_remote_call(), None)
        _check_versions(address, [version for version, _ in answers.values()])
        threading.Thread(target=backend.watch_workers, args=[finished], daemon=True).start()
        try:
            yield max(threads, 2)  # given 1, joblib would solve here
        finally:
            finished.set()


def _connect(address: str) -> Any:
    """Return a Dask client of the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Run: pip install "dask[distributed]"') from None
    try:
        return Client(address, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answered at {address} ({error}). Check the address, or leave it "
            "out to solve on this machine."
        ) from None


def _wait_for_workers(client: Any, address: str, finished: threading.Event) -> int:
    """Return the number of the workers' threads as soon as there are any, or once `finished`."""
    deadline = None
    while not (threads := int(sum(client.nthreads().values()))):
        if deadline is None:
            deadline = time.monotonic() + WORKER_PATIENCE
            _log.warning("Waiting up to %g s for a worker to join %s.", WORKER_PATIENCE, address)
        if time.monotonic() > deadline:
            raise InputError(
                f"The scheduler at {address} has had no workers for {WORKER_PATIENCE:g} s. Start "
                f"some (dask worker {address} --nworkers auto --nthreads 1) and run the sweep "
                "again, or leave out the scheduler to solve on this machine."
            )
        if finished.wait(_POLL):
            break
    return threads


def _remote_call() -> Callable[[bytes | None], tuple[str | None, Any]]:
    """Return the function that a worker runs.

    A nested function is sent with its code, so it runs where fdsolver is absent or differs.
    """
    wanted = fdsolver.__version__

    def call(batch: bytes | None) -> tuple[str | None, Any]:
        """Return the worker's version and, if that is the client's, the pickled batch's result."""
        import pickle

        try:
            from fdsolver import __version__ as version
        except ImportError:
            return None, None
        return version, pickle.loads(batch)() if batch and version == wanted else None

    return call


def _check_versions(address: str, versions: list[str | None]) -> None:
    """Refuse workers whose numbers could differ from those that this fdsolver would give."""
    ours = f"fdsolver {fdsolver.__version__}"
    if others := {f"fdsolver {each}" if each else "no fdsolver" for each in versions} - {ours}:
        raise InputError(
            f"Workers at {address} have {' or '.join(sorted(others))}, but this is {ours}. Install "
            "the same version on every worker, and restart the workers."
        )


@contextmanager
def _explaining_failure(address: str) -> Iterator[None]:
    """Turn an error from Dask or from a worker into one that says what to check."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"The cluster at {address} failed ({type(error).__name__}: {error}). Check that it is "
            "up, and that its workers have the same versions of Python and fdsolver."
        ) from error


@contextmanager
def _quiet() -> Iterator[None]:
    """Closing a client that is trying to reconnect logs tracebacks, which bury the real error."""
    log = logging.getLogger("distributed.client")
    before, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = before
