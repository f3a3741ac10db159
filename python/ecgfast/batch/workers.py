"""Worker processes on this machine, which never outlive their batch."""

import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from multiprocessing import Pipe
from multiprocessing.connection import wait
from typing import Any

MOST_WORKERS = 60 if sys.platform == "win32" else sys.maxsize  # loky's limit

# Otherwise loky takes a long recording after a short one for a leak, and warns of it.
_ENVIRONMENT = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}


class Workers(Executor):
    """A process pool that starts anew after a worker has died, and stops at once when shut down."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._lifeline = Pipe(duplex=False)  # only this process holds the end that writes
        self._start()

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        try:
            future: Future[Any] = self._pool.submit(function, *args, **kwargs)
        except BrokenExecutor:
            self._pool.shutdown(kill_workers=True)
            self._start()
            return self.submit(function, *args, **kwargs)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        # loky does not wait for this thread. Cut off by the exit, it leaves a warning of a leak.
        feeder = getattr(self._pool._call_queue, "_thread", None)
        self._pool.shutdown(wait, kill_workers=True)
        if wait and feeder:
            feeder.join(timeout=1)
        for end in self._lifeline:
            end.close()

    def _start(self) -> None:
        from loky import ProcessPoolExecutor

        self._pool = ProcessPoolExecutor(
            self._count, initializer=_end_with_parent, initargs=self._lifeline[:1], env=_ENVIRONMENT
        )


def _end_with_parent(lifeline: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer

    def watch() -> None:
        wait([lifeline])
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
