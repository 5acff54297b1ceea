"""A Dask cluster as joblib's backend."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from joblib import parallel_config
from joblib.parallel import AutoBatchingMixin, ParallelBackendBase

from fdsolver.errors import InputError

PATIENCE = 5  # seconds for a scheduler to answer, and for its first worker to appear


class _Backend(AutoBatchingMixin, ParallelBackendBase):  # type: ignore[misc]
    """joblib's own Dask backend waits forever once the scheduler is lost."""

    supports_retrieve_callback = True

    def __init__(self, client: Any, address: str) -> None:
        super().__init__()
        self._client, self._address = client, address

    def effective_n_jobs(self, n_jobs: int) -> int:
        return n_jobs

    def submit(self, func: Callable[[], Any], callback: Callable[[Any], None]) -> Any:
        try:
            future = self._client.submit(func, pure=False)
        except Exception as error:  # joblib submits from a thread in which nobody would see it
            future = Future()
            future.set_exception(error)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future: Any) -> Any:
        try:
            return future.result()
        except Exception as error:
            raise InputError(
                f"The cluster at {self._address} failed ({type(error).__name__}: {error}). Check "
                "that it is up, and that its workers have this version of fdsolver."
            ) from error


@contextmanager
def cluster(address: str) -> Iterator[int]:
    """Within this context joblib uses the cluster, with the number of jobs that is yielded."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Run: pip install "fdsolver[dask]"') from None
    try:
        client = Client(address, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answered at {address} ({error}). Check the address, or leave it "
            "out to solve on this machine."
        ) from None
    with _quiet(), client, parallel_config(_Backend(client, address)):
        try:
            client.wait_for_workers(1, timeout=PATIENCE)
        except TimeoutError:
            raise InputError(f"The scheduler at {address} has no workers. Start some.") from None
        yield max(sum(client.nthreads().values()), 2)  # given 1, joblib would solve here


@contextmanager
def _quiet() -> Iterator[None]:
    """Closing a client that is trying to reconnect logs tracebacks, which bury the real error."""
    log = logging.getLogger("distributed.client")
    before, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = before
