"""A Dask cluster as an executor."""

import logging
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any

from ecgfast.errors import EcgfastError, EcgfastWarning

CONNECT_TIMEOUT_S = 10

_WATCH_S = 0.2
_GONE = "the Dask scheduler is gone"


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
    """Dask's executor, but its tasks end with the scheduler: Dask may leave one open for ever."""

    def __init__(self, client: Any) -> None:
        self._client = client
        # A task writes files, so Dask must not answer it with the result of an equal one.
        self._executor = client.get_executor(pure=False)
        self._open: dict[Future[Any], Future[Any]] = {}  # ours, by Dask's
        self._lock = threading.Lock()
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        with self._lock:
            if self._client.status != "running":
                raise EcgfastError(_GONE)
            theirs, ours = self._executor.submit(function, *args, **kwargs), Future[Any]()
            self._open[theirs] = ours
        theirs.add_done_callback(self._settle)
        ours.add_done_callback(lambda _: ours.cancelled() and theirs.cancel())
        return ours

    def _settle(self, theirs: Future[Any]) -> None:
        ours = self._open.pop(theirs, None)
        if ours is not None and ours.set_running_or_notify_cancel():
            try:
                ours.set_result(theirs.result(timeout=0))
            except TimeoutError:
                ours.set_exception(EcgfastError(_GONE))
            except BaseException as error:
                ours.set_exception(error)

    def _watch(self) -> None:
        while self._client.status != "closed" or self._open:
            with self._lock:
                lost = list(self._open) if self._client.status != "running" else []
            for theirs in lost:
                self._settle(theirs)
            time.sleep(_WATCH_S)
