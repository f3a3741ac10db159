"""corrections.jsonl: what a reviewer did to one recording. docs/results-folder.md has its format.

Lines are only ever added, an undo too, and each is on the disk before its writer goes on.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ecgfast._shared.files import replacing
from ecgfast._shared.locks import file_lock
from ecgfast.corrections import CORRECTIONS, CORRECTIONS_LOCK
from ecgfast.corrections.json_edits import Action, as_action, as_object
from ecgfast.corrections.sampled_identity import SampledIdentity
from ecgfast.corrections.signal_identity import SignalIdentity
from ecgfast.errors import ArgumentError, FormatError
from ecgfast.io.digest import signal_digest
from ecgfast.record import Record
from ecgfast.source import named_file_errors

FORMAT, VERSION = "ecgfast corrections", 2

_LOCK_WAIT_S = 60


@dataclass(frozen=True)
class Edit:
    """One correction, kept as its line, since that of a family may hold a million times.

    Attributes:
        facts: Its fields, with `beats` and the first `time_s` in place of a list of times.
        seen: The findings on which it was made, if it says.
        at: When it was made, in ISO 8601.
    """

    number: int
    line: bytes
    digest: bytes
    facts: dict[str, Any]
    seen: str | None
    at: str

    @property
    def action(self) -> Action:
        return as_action(json.loads(self.line))


def digest_of(edits: Sequence[Edit]) -> str | None:
    """What a receipt notes of the edits that its results follow; None if there are none."""
    return hashlib.sha256(b"".join(e.digest for e in edits)).hexdigest()[:16] if edits else None


def running_digests(edits: Iterable[Edit]) -> Iterator[str]:
    """`digest_of` the first edit, of the first two, and so on."""
    digest = hashlib.sha256()
    for edit in edits:
        digest.update(edit.digest)
        yield digest.hexdigest()[:16]


class CorrectionsFile:
    """The corrections in one recording's `folder`, as of the last `refresh`. There may be none.

    Attributes:
        edits: Every edit by its number, undone or not.
        undone: The numbers of those that are undone, the latest undo last.
        signal: What they were made for; None if there is no file.
        lines: Those that are whole and not blank.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / CORRECTIONS
        self._stamp: tuple[int, ...] | None = ()  # the file as it was read; () if there was none
        self._forget()
        self.refresh()

    @property
    def in_force(self) -> list[Edit]:
        """The edits that are not undone, in the order in which they apply."""
        return [edit for number, edit in self.edits.items() if number not in self.undone]

    def refresh(self) -> None:
        """Reads the file again, if it has changed."""
        with named_file_errors(self.path):
            stamp = self._stamp_now()
            if stamp == self._stamp:
                return
            self._stamp = None
            self._forget()
            content = self.path.read_bytes() if stamp else b""
        lines = content.splitlines(keepends=True)
        if len(lines) > 1 and not lines[-1].endswith(b"\n") and not _is_json(lines[-1]):
            lines.pop()  # its writer was killed, and had not yet called it saved
        for number, line in enumerate(lines, start=1):
            try:
                self._take(line)
            except FormatError:
                raise
            except (ValueError, LookupError, TypeError, RecursionError) as error:
                raise FormatError(
                    f"{self.path}: line {number} is damaged ({error}); mend that line"
                ) from None
        self._stamp = stamp

    def past_digests(self) -> Iterator[str]:
        """Each `digest_of` the edits in force that the file has passed through, among others."""
        made: list[Edit] = []
        undone: set[int] = set()
        for entry in map(json.loads, self.lines[1:]):
            if "undo" not in entry and "redo" not in entry:
                made.append(self.edits[entry["edit"]])
                continue
            yield from running_digests(edit for edit in made if edit.number not in undone)
            undone = undone | {entry["undo"]} if "undo" in entry else undone - {entry["redo"]}
        yield from running_digests(self.in_force)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keeps other writers out, and takes in what they wrote."""
        refusal = f"{self.path}: another ecgfast is writing to it"
        with (
            named_file_errors(self.path),
            file_lock(self.path.with_name(CORRECTIONS_LOCK), _LOCK_WAIT_S, refusal),
        ):
            self.refresh()
            yield

    def add(self, action: Action, record: Record, seen: str | None = None) -> Edit:
        """Saves a correction of `record`. This, `undo` and `redo` need the lock."""
        if self.signal is None:
            heading = {"format": FORMAT, "version": VERSION}
            line = _as_line(heading | {"signal": {"digest": signal_digest(record)}})
            with named_file_errors(self.path), replacing(self.path, durable=True) as file:
                file.write(line)
            self.refresh()
        number = max(self.edits, default=0) + 1
        noted = {"seen": seen} if seen else {}
        self._append({"edit": number, "at": _now(), **noted, **as_object(action)})
        return self.edits[number]

    def undo(self, number: int) -> None:
        if number not in self.edits or number in self.undone:
            raise ArgumentError(f"edit {number} is not in force, so it cannot be undone")
        self._append({"undo": number, "at": _now()})

    def redo(self, number: int) -> None:
        if number not in self.undone:
            raise ArgumentError(f"edit {number} is not undone, so it cannot be redone")
        self._append({"redo": number, "at": _now()})

    def _forget(self) -> None:
        self.edits: dict[int, Edit] = {}
        self.undone: dict[int, None] = {}
        self.signal: SignalIdentity | SampledIdentity | None = None
        self.lines: list[bytes] = []
        self._size = 0  # of the whole lines
        self._ends_a_line = True

    def _stamp_now(self) -> tuple[int, ...]:
        with suppress(FileNotFoundError, NotADirectoryError):
            status = self.path.stat()
            return status.st_ino, status.st_size, status.st_mtime_ns
        return ()

    def _append(self, entry: dict[str, Any]) -> None:
        line = (b"" if self._ends_a_line else b"\n") + _as_line(entry)
        with named_file_errors(self.path), self.path.open("r+b", buffering=0) as file:
            file.truncate(self._size)
            file.seek(self._size)
            try:
                rest = memoryview(line)
                while rest:
                    rest = rest[file.write(rest) :]
                os.fsync(file.fileno())
            except OSError:  # what was not called saved must not come back later
                file.truncate(self._size)
                raise
        self._take(line)
        self._stamp = self._stamp_now()

    def _take(self, line: bytes) -> None:
        self._size += len(line)
        self._ends_a_line = line.endswith(b"\n")
        if not (line := line.strip()):
            return
        entry = json.loads(line)
        if not isinstance(entry, dict):
            raise ValueError("it is no object")
        if self.signal is None:
            self.signal = self._signal_in(entry)
        elif "undo" in entry:
            self.undone[entry["undo"]] = None
        elif "redo" in entry:
            self.undone.pop(entry["redo"], None)
        else:
            self._take_edit(entry, line)
        self.lines.append(line)

    def _take_edit(self, entry: dict[str, Any], line: bytes) -> None:
        number, facts = entry.get("edit"), as_object(as_action(entry))
        if type(number) is not int or number in self.edits:
            raise ValueError("it needs an edit number of its own")
        if times_s := facts.pop("times_s", None):
            facts |= {"beats": len(times_s), "time_s": times_s[0]}
        digest, at = hashlib.sha256(line).digest(), str(entry.get("at", ""))
        self.edits[number] = Edit(number, line, digest, facts, entry.get("seen"), at)

    def _signal_in(self, heading: dict[str, Any]) -> SignalIdentity | SampledIdentity:
        if heading.get("format") != FORMAT:
            raise FormatError(f"{self.path}: ecgfast did not write this file; move it away")
        if heading["version"] not in (1, VERSION):
            raise FormatError(
                f"{self.path}: these corrections are of version {heading['version']}, and this "
                f"ecgfast reads up to version {VERSION}; install a newer ecgfast"
            )
        signal = heading["signal"]
        if heading["version"] == VERSION:
            return SignalIdentity(str(signal["digest"]))
        return SampledIdentity(
            str(signal["fingerprint"]),
            float(signal["duration_s"]),
            bool(signal["lossy"]),
            [int(value) for value in signal["outline"]],
        )


def _as_line(entry: dict[str, Any]) -> bytes:
    return json.dumps(entry, separators=(",", ":"), allow_nan=False).encode() + b"\n"


def _is_json(line: bytes) -> bool:
    with suppress(ValueError, RecursionError):
        json.loads(line)
        return True
    return False


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
