"""The connection to a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ...golden.errors import InputError

_CONNECT_SECONDS = 10


@contextmanager
def connected(scheduler: str) -> Iterator[Any]:
    """A client with at least one worker. Whatever fails on a worker becomes an InputError."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("--scheduler needs Dask; install kltrig with its extra `dask`") from error
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, TypeError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {scheduler} ({error}); give its address as tcp://HOST:PORT"
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError as error:
            raise InputError(f"the cluster at {scheduler} has no workers; start some") from error
        try:
            yield client
        except InputError as error:
            raise InputError(
                f"on a Dask worker, which must see the file at the same path: {error}"
            ) from error
        except Exception as error:  # whatever went wrong on another machine comes back as it was raised there
            raise InputError(
                f"the Dask cluster failed ({type(error).__name__}: {error}); check that it is still "
                "running, and that it has this version of kltrig"
            ) from error
