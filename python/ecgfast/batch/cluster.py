"""A Dask cluster as an executor."""

import logging
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any

from ecgfast.errors import EcgfastError, EcgfastWarning

CONNECT_TIMEOUT_S = 10


@contextmanager
def dask_executor(address: str) -> Iterator[tuple[Executor, int]]:
    """The executor of the scheduler at `address`, and the threads that its workers have now."""
    try:
        from distributed import Client
    except ImportError:
        raise EcgfastError(
            "--scheduler needs Dask: in the checkout of ecgfast, run pip install '.[cluster]'"
        ) from None
    # Dask logs each result that a dead worker held, and then has it made again: nothing is amiss.
    logging.getLogger("distributed.client").setLevel(logging.ERROR)
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise EcgfastError(
            f"{address}: no Dask scheduler answers ({error}); give the address that "
            "`dask scheduler` printed, such as tcp://127.0.0.1:8786"
        ) from None
    with client:
        threads = sum(client.nthreads().values())
        if threads == 0:
            warnings.warn(f"{address} has no workers yet; waiting for one", EcgfastWarning, 3)
        yield _Cluster(client), threads


class _Cluster(Executor):
    """Dask's executor, but it takes no task once the scheduler is gone: none would ever end."""

    def __init__(self, client: Any) -> None:
        self._client = client
        # A task writes files, so Dask must not answer it with the result of an equal one.
        self._executor = client.get_executor(pure=False)

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        if self._client.status != "running":
            raise EcgfastError("the Dask scheduler is gone")
        future: Future[Any] = self._executor.submit(function, *args, **kwargs)
        return future
