"""What became of one recording of a batch."""

import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ecgfast.errors import EcgfastError, EcgfastWarning


@dataclass(frozen=True, slots=True)
class Outcome:
    """What became of one recording of a batch.

    Attributes:
        record: Its name in the output folder, unique in the batch; "/" separates subfolders.
        source: The absolute path of the input.
        error: Why it failed, in one line, or None.
        skipped: Whether an earlier run had done the work.
        warnings: What was wrong with the input without stopping the work.
        figures: The main results by name. Each batch function lists its own.
    """

    record: str
    source: str
    error: str | None = None
    skipped: bool = False
    warnings: tuple[str, ...] = ()
    figures: Mapping[str, Any] = field(default_factory=dict)

    @property
    def status(self) -> str:
        """Either "ok" or "failed"."""
        return "ok" if self.error is None else "failed"


class Input(NamedTuple):
    """A recording to work on; or, with `error`, an argument that named none.

    `namesakes` are the files beside it that differ only in their suffix. `root` is the folder that
    was given, or the one that holds the file that was. `warning` goes into its outcome.
    """

    name: str
    source: str
    error: str | None = None
    namesakes: Sequence[str] = ()
    root: Path = Path()
    warning: str | None = None

    @property
    def path(self) -> Path:
        return Path(self.source)

    def failed(self, error: BaseException) -> Outcome:
        return Outcome(self.name, self.source, error=describe(error, self.source))


class Done(NamedTuple):
    """What a job gives for one recording; `error` is for work that was done only in part."""

    figures: Mapping[str, Any]
    skipped: bool = False
    error: str | None = None


Job = Callable[[Input, int], Done]
"""Does one recording with a number of threads. It is pickled, to run in another process.

It may have a method `ahead(inputs, threads)`, which begins the work on the first few together, and
gives a job for the rest of each.
"""


def attempt(job: Job, item: Input, threads: int) -> Outcome:
    """Runs `job` on `item`; whatever goes wrong ends up in the outcome."""
    if item.error is not None:
        return Outcome(item.name, item.source, error=item.error)
    with failure() as caught, collected_warnings() as messages:
        messages += [item.warning] if item.warning else []
        done = job(item, threads)
    if caught:
        return item.failed(*caught)
    return Outcome(item.name, item.source, done.error, done.skipped, tuple(messages), done.figures)


@contextmanager
def failure() -> Iterator[list[BaseException]]:
    """Catches what goes wrong with one recording, and puts it into a list."""
    caught: list[BaseException] = []
    try:
        yield caught
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a Rust panic is no Exception
        caught.append(error)


def describe(error: BaseException, source: str) -> str:
    """One line that names a file and the cause."""
    if isinstance(error, EcgfastError):
        cause = str(error)
    elif isinstance(error, OSError) and error.strerror:
        return f"{error.filename or source}: {error.strerror}"
    elif isinstance(error, MemoryError):
        cause = "out of memory; work on fewer recordings at once with --jobs"
    else:
        cause = f"unexpected {type(error).__name__}: {error}"
    cause = " ".join(cause.splitlines())
    return cause if cause.startswith(Path(source).anchor) else f"{source}: {cause}"


_messages: ContextVar[list[str] | None] = ContextVar("messages", default=None)


@contextmanager
def collected_warnings(messages: list[str] | None = None) -> Iterator[list[str]]:
    """Diverts this thread's `EcgfastWarning`s into a list, each message once."""
    messages = [] if messages is None else messages
    token = _messages.set(messages)
    try:
        with _diversion:
            yield messages
    finally:
        _messages.reset(token)


class _Diversion:
    """One `catch_warnings` that all threads share, since the warning filters are the process's."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._undo = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._undo.enter_context(warnings.catch_warnings())
                warnings.simplefilter("always", EcgfastWarning)
                self._show_others = warnings.showwarning
                warnings.showwarning = self._show
            self._users += 1

    def __exit__(self, *_error: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._undo.close()

    def _show(self, message: Warning | str, *rest: Any, **named: Any) -> None:
        messages = _messages.get()
        if messages is None or not isinstance(message, EcgfastWarning):
            self._show_others(message, *rest, **named)
        elif str(message) not in messages:
            messages.append(str(message))


_diversion = _Diversion()
