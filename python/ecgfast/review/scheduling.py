"""Orders the work on one recording, so that edits are quick and few copies of its beats are alive.

Long work holds on to the beats as they were when it began, and each edit makes a new copy.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext


class GaveWayError(Exception):
    """Background work was broken off, and has to be done again later."""


class RightOfWay:
    """One piece of long work runs at a time, and one edit may overtake it."""

    def __init__(self) -> None:
        self._road = threading.Lock()
        self._is_wanted = False
        self._is_overtaken = False

    @contextmanager
    def background(self) -> Iterator[Callable[[], None]]:
        """For long work that nobody waits for. It gives a check, which raises `GaveWayError`."""

        def check() -> None:
            if self._is_wanted:
                raise GaveWayError

        self._is_wanted = False
        with self._road:
            self._is_overtaken = False
            yield check

    @contextmanager
    def foreground(self) -> Iterator[None]:
        """For long work that a person waits for."""
        self._is_wanted = True
        with self._road:
            self._is_overtaken = False
            yield

    @contextmanager
    def edit(self, *, is_large: bool) -> Iterator[None]:
        """A second edit of a large recording waits until the long work has ended."""
        must_wait = is_large and self._is_overtaken
        self._is_wanted = self._is_overtaken = True
        with self._road if must_wait else nullcontext():
            yield
