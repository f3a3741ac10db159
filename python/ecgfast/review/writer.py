"""Rewrites results in the background, once the edits to their recording have paused."""

import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ecgfast.errors import EcgfastError, EcgfastWarning
from ecgfast.results.outcome import describe
from ecgfast.review.library import Library
from ecgfast.review.scheduling import GaveWayError

_PAUSE_S = 0.5
_PAUSE_S_A_BEAT = 2e-5  # longer work waits for a longer pause: 2.5 s for a day, 30 s for two weeks
_RETRY_S = 10.0
_LOCK_WAIT_S = 2.0


class Writer:
    """An edit is safe before this hears of it. What a kill leaves undone, the next start does.

    Attributes:
        problems: Why the results of a recording could not be written at the last try, by name.
    """

    def __init__(self, library: Library) -> None:
        self.problems: dict[str, str] = {}
        self._library = library
        self._due: dict[str, float] = {}
        self._current: str | None = None
        self._changed = threading.Condition()
        self._is_ending = False

    @contextmanager
    def running(self) -> Iterator[None]:
        """Works until the block ends, and then writes all that is still due."""
        self._due = dict.fromkeys(self._library.corrected(), time.monotonic())
        thread = threading.Thread(target=self._work, name="writer", daemon=True)
        thread.start()
        try:
            yield
        finally:
            with self._changed:
                self._is_ending = True
                self._changed.notify()
            thread.join()
            for problem in self.problems.values():
                advice = (
                    "the corrections are saved, and the next `review` or `analyze` applies them"
                )
                warnings.warn(f"{problem}; {advice}", EcgfastWarning, stacklevel=1)

    def postpone(self, name: str) -> None:
        """Writes the results of `name` after a pause in which this is not called again."""
        beats = 0
        with suppress(EcgfastError):
            beats = self._library.find(name).receipt().figures["beats"]
        self.schedule(name, _PAUSE_S + beats * _PAUSE_S_A_BEAT)

    def schedule(self, name: str, in_s: float = 0) -> None:
        with self._changed:
            self._due[name] = time.monotonic() + in_s
            self._changed.notify()

    def in_hand(self) -> set[str]:
        """The recordings whose results are due, or are being written."""
        with self._changed:
            return {*self._due, *filter(None, [self._current])}

    def _work(self) -> None:
        while (name := self._next()) is not None:
            try:
                if self._library.find(name).is_behind():
                    self._library.open(name).write(wait_s=_LOCK_WAIT_S)
                else:
                    self._library.find(name).withdrawal.mend_row(wait_s=_LOCK_WAIT_S)
                self.problems.pop(name, None)
            except GaveWayError:
                self.postpone(name)
            except Exception as error:
                self.problems[name] = describe(error, str(self._library.out / name))
                if not self._is_ending:
                    self.schedule(name, _RETRY_S)

    def _next(self) -> str | None:
        with self._changed:
            self._current = None
            while self._due or not self._is_ending:
                if not self._due:
                    self._changed.wait()
                    continue
                name = min(self._due, key=self._due.__getitem__)
                wait_s = self._due[name] - time.monotonic()
                if wait_s <= 0 or self._is_ending:
                    self._current = name
                    del self._due[name]
                    return name
                self._changed.wait(wait_s)
            return None
