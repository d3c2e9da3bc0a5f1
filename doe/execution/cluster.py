"""Connecting to a Dask cluster."""

import contextlib
from collections.abc import Iterator
from typing import Any

from ..errors import InputError
from .pool import close_session

_CONNECT_TIME = 4
_WORKER_TIME = 15


@contextlib.contextmanager
def connected(address: str, session: str) -> Iterator[Any]:
    """A client of a cluster that has workers, all of which can import this package."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--dask needs Dask. Install the extra: pip install ".[dask]".') from None

    try:
        client = Client(address, timeout=_CONNECT_TIME, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
    try:
        _check_workers(client, address)
        yield client
    finally:
        with contextlib.suppress(Exception):  # the cluster may be gone
            if client.status == "running":
                client.run(close_session, session, on_error="ignore", callback_timeout=15)
        with contextlib.suppress(Exception):
            client.close(timeout=2)


def backend(client: Any) -> Any:
    """joblib's Dask back end, with two of its habits corrected."""
    from joblib._dask import DaskDistributedBackend

    class Backend(DaskDistributedBackend):
        def effective_n_jobs(self, n_jobs: int) -> int:
            # Told that the cluster has one thread, joblib would run the tasks in the driver.
            return max(2, super().effective_n_jobs(n_jobs))

        def submit(self, func: Any, callback: Any = None) -> Any:
            # joblib is not told of a task that the scheduler gives up on, and would wait for ever.
            future = super().submit(func, callback)
            future.add_done_callback(lambda done: done.exception() and callback(done.exception()))
            return future

    return Backend(client=client)


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_WORKER_TIME)
    except TimeoutError:
        raise InputError(
            f"The Dask cluster at {address} has had no worker for {_WORKER_TIME} s. "
            f"Start some with `dask worker {address}`, then run again."
        ) from None
    try:
        client.run(close_session, "")
    except ImportError as error:
        raise InputError(f"A Dask worker cannot import this package ({error}). Install dpso-doe there.") from None
