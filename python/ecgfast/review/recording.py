"""One recording under review: its results, its corrections file, and what both add up to.

The files are the truth. Each use first looks whether another server or a new analysis has changed
them, so nothing here needs to be the only writer.
"""

import hashlib
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ecgfast.analysis import Analysis
from ecgfast.analysis.diary import read_diary
from ecgfast.batch.analyze_job import analyze_with
from ecgfast.corrections.edits import MarkEpisode
from ecgfast.corrections.effects import require_effect, require_episode
from ecgfast.corrections.file import CorrectionsFile, digest_of, running_digests
from ecgfast.corrections.history import History
from ecgfast.corrections.json_edits import Action
from ecgfast.corrections.notes import Note, Sign
from ecgfast.corrections.placement import apply
from ecgfast.corrections.standing import Diary, Standing, is_warning_of_standing
from ecgfast.errors import FileError, FormatError, MissingFileError
from ecgfast.io.diaries import diary_beside
from ecgfast.io.digest import signal_digest
from ecgfast.record import Record
from ecgfast.results.file_names import PENDING_RECEIPT, REPORT
from ecgfast.results.folders import locked
from ecgfast.results.observations import read_episodes, read_observations
from ecgfast.results.origin import FileState, file_states
from ecgfast.results.receipt import Receipt, read_receipt
from ecgfast.results.saved_corrections import require_fit, require_whole
from ecgfast.results.summary_table import update_row
from ecgfast.results.writing import Corrected, is_of_this_version, write_results
from ecgfast.review.scheduling import RightOfWay
from ecgfast.review.signal_search import find_signal
from ecgfast.review.snapshot import Snapshot
from ecgfast.review.withdrawal import Withdrawal

_TRIES, _PAUSE_S = 10, 0.1  # another writer renames its files within this time
_MANY_BEATS = 500_000  # with more, only two copies of them are let live at a time


class Recording:
    """The recording `name` of the output folder `out`. Threads share it."""

    def __init__(self, out: Path, name: str, elsewhere: Sequence[Path]) -> None:
        self.out, self.name, self.folder = out, name, out / name
        self.withdrawal = Withdrawal(out, name)
        self._elsewhere = elsewhere
        self._lock = threading.RLock()
        self._way = RightOfWay()
        self._corrections = CorrectionsFile(self.folder)
        self._record: Record | None = None
        self._basis: tuple[str, tuple[FileState, ...]] | None = None
        self._fitted: object = None  # the corrections' signal, once it is known to be ours
        self._history: History | None = None
        self._snapshot: Snapshot | None = None
        self._remade: Analysis | None = None  # the automatic result, if no file holds it
        self._automatic: Standing | None = None  # that of the automatic result under `_history`
        self._diary: tuple[object, Diary] = (), None  # the state of its file, and its entries

    def receipt(self) -> Receipt:
        receipt = read_receipt(self.folder) or read_receipt(self.folder, PENDING_RECEIPT)
        if receipt is None:
            raise MissingFileError(f"{self.folder}: its results are gone; run `ecgfast analyze`")
        return receipt

    def status(self) -> dict[str, Any]:
        """The edits, and whether the results follow them yet. This loads nothing."""
        with self._lock:
            receipt, corrections = self.receipt(), self._corrections
            corrections.refresh()
            edits = corrections.in_force
            digest, standing = digest_of(edits), self._standing(receipt)
            review, diary = standing.review(edits), _digest(standing.diary)
            outdated = not is_of_this_version(receipt)  # only a correction replaces such results
            has_diary = outdated or receipt.standing.diary == standing.diary
            return {
                "revision": f"{_analysis_id(receipt)}-{digest or 0}-{diary}",
                "written": receipt.corrections == digest and has_diary,
                "outdated": outdated,
                "edits": [{"edit": n, **edit.facts} for n, edit in corrections.edits.items()],
                "undone": list(corrections.undone),
                "diary": standing.diary or (),
                **review.fields,
                "misfits": standing.misfits(edits),
            }

    def snapshot(self) -> Snapshot:
        """The recording with all edits that are in force."""
        with self._lock:
            history = self._follow_files()
            review = self._standing(self.receipt()).review(history.edits)
            if self._snapshot is None:
                self._snapshot = Snapshot(replace(history.seen, review=review))
            elif self._snapshot.seen.review != review:
                self._snapshot = self._snapshot.under(review)
            return self._snapshot

    @contextmanager
    def studying(self, *, afresh: bool = False) -> Iterator[Snapshot]:
        """The snapshot, for work on all of its beats; `afresh` if it makes its own tables."""
        is_long = self._is_large() and (afresh or not self.snapshot().is_complete)
        with self._way.foreground() if is_long else nullcontext():
            yield self.snapshot()

    def release(self) -> None:
        """Frees the memory. The next use loads the recording again."""
        with self._lock:
            self._history = self._snapshot = self._remade = None

    def correct(self, choose: Callable[[Snapshot], Action]) -> str:
        """Saves the correction that `choose` gives for the recording as it stands, if it takes
        effect. Gives what `require_effect` says of it."""
        with self._editing() as corrections:
            snapshot, history = self.snapshot(), self._follow_files()
            action, standing = choose(snapshot), self._standing(self.receipt())
            if isinstance(action, Sign):
                action = replace(action, basis=standing.basis(history.edits))
            if isinstance(action, MarkEpisode) and not action.present:
                require_episode(action, snapshot.listed_episodes)
            if not isinstance(action, Note):  # its tables go before the new beats are made
                self._snapshot = None
            del snapshot
            after, absent = apply(action, history.seen)
            remark = require_effect(action, history.seen, after)
            seen = replace(standing, unplaced={**standing.unplaced, 0: absent}).seen
            history.step_to(corrections.add(action, after.record, seen), after, absent)
        return remark

    def undo(self, number: int) -> None:
        with self._editing() as corrections:
            corrections.undo(number)

    def redo(self, number: int) -> None:
        with self._editing() as corrections:
            corrections.redo(number)

    def is_behind(self) -> bool:
        """Whether the results lack an edit, or their last writing was cut short."""
        if not self.status()["written"] or (self.folder / PENDING_RECEIPT).exists():
            return True
        receipt = self.receipt()  # an edit that was undone again has withdrawn the report
        return not receipt.is_whole(self.folder) and self._holds_observations(receipt)

    def write(self, *, wait_s: float = 0) -> None:
        """Makes the results and their row of summary.csv follow the corrections.

        Raises:
            GaveWayError: If an edit came meanwhile.
        """
        self.snapshot()  # what may take long is done before other runs are locked out
        with locked(self.out, wait_s=wait_s), self._way.background() as check:
            with self._lock:
                seen, remade, receipt = self.snapshot().seen, self._remade, self.receipt()
                edits, lines = self._corrections.in_force, list(self._corrections.lines)
                standing = self._standing(receipt)
            corrected = None
            if edits:
                automatic: Analysis | Receipt = receipt
                if not self._holds_observations(receipt):
                    automatic = remade or analyze_with(seen.record, receipt.options)
                corrected = Corrected(edits, lines, standing, automatic)
            origin = receipt.origin
            if origin.digest is None:  # the record may be from elsewhere, so no state vouches
                digest = signal_digest(seen.record)
                origin = replace(origin, digest=digest, states=(), fingerprint=None)
            write_results(
                self.out,
                self.name,
                Analysis.of(seen),
                origin=origin,
                options=receipt.options,
                warnings=[each for each in receipt.warnings if not is_warning_of_standing(each)],
                corrected=corrected,
                check=check,
            )
            update_row(self.out, self.name)

    def _is_large(self) -> bool:
        return bool(self.receipt().figures["beats"] > _MANY_BEATS)

    @contextmanager
    def _editing(self) -> Iterator[CorrectionsFile]:
        with self._way.edit(is_large=self._is_large()), self._lock:
            self._follow_files()
            with self._corrections.locked():
                receipt = self.receipt()
                was_current = receipt.corrections == digest_of(self._corrections.in_force)
                yield self._corrections
        if was_current:
            self.withdrawal.begin(receipt)

    def _standing(self, receipt: Receipt) -> Standing:
        standing = receipt.standing
        if self._history is not None and self._automatic is not None:
            standing = replace(
                standing,
                findings=self._automatic.findings,
                figures=self._automatic.figures,
                unplaced=self._history.unplaced,
            )
        if (diary := self._diary_now()) is not None:
            standing = replace(standing, diary=diary)
        undone = self._corrections.undone
        unplaced = {edit: n for edit, n in standing.unplaced.items() if edit not in undone}
        return replace(standing, unplaced=unplaced)

    def _diary_now(self) -> Diary:
        """As its file has it; None if there is none, or the recording has not been opened."""
        path = diary_beside(self._record.files[0]) if self._record else None
        if path is None or self._record is None:
            return None
        with suppress(OSError):
            if (state := file_states([path])) != self._diary[0]:
                self._diary = state, read_diary(self._record)
        return self._diary[1]

    def _follow_files(self) -> History:
        receipt = self.receipt()
        if self._record is None or self._basis != _basis(receipt, self._record):
            self.release()
            self._record = self._fitted = None
            self._record = find_signal(self.out, self.name, receipt, self._elsewhere)
            self._basis = _basis(receipt, self._record)
        self._corrections.refresh()
        if self._fitted != self._corrections.signal:
            require_fit(self._corrections, receipt, self._record)
            self._fitted = self._corrections.signal
        require_whole(self._corrections, receipt)
        edits = self._corrections.in_force
        if self._history is None or not self._history.can_reach(edits):
            self._history = self._snapshot = None
            self._history = self._load(self._record)
        if digest_of(self._history.edits) != digest_of(edits):
            self._snapshot = None
            self._history.reach(edits)
        return self._history

    def _load(self, record: Record) -> History:
        """From the stored results if they can be used, and else from the signal."""
        for _ in range(_TRIES):
            receipt = self.receipt()
            if self._holds_observations(receipt):
                with suppress(FileError, FormatError):
                    history, snapshot = self._read(record, receipt)
                    if receipt == self.receipt() and self._holds_observations(receipt):
                        self._snapshot, self._automatic = snapshot, receipt.standing
                        return history
                if receipt == self.receipt() and self._holds_observations(receipt):
                    raise FormatError(
                        f"{self.folder}: these results cannot be read; delete summary.json there, "
                        "and run `ecgfast analyze` again"
                    )
            elif not (self.folder / PENDING_RECEIPT).exists() and receipt == self.receipt():
                break
            time.sleep(_PAUSE_S)
        self._remade = self._remade or analyze_with(record, receipt.options)
        self._automatic = Standing.of(self._remade)
        return History(self._remade.observations)

    def _read(self, record: Record, receipt: Receipt) -> tuple[History, Snapshot]:
        """The results as they are if the edits go on from them, and else the automatic ones."""
        edits = self._corrections.in_force
        counts = enumerate(running_digests(edits), start=1)
        done = next((count for count, digest in counts if digest == receipt.corrections), 0)
        seen, summary = read_observations(self.folder, receipt, record, automatic=not done)
        unplaced = receipt.standing.unplaced if done else None
        listed = read_episodes(self.folder, receipt) if done or not receipt.corrections else None
        return History(seen, edits[:done], unplaced), Snapshot(seen, summary, listed)

    def _holds_observations(self, receipt: Receipt) -> bool:
        is_usable = is_of_this_version(receipt) and receipt.can_be_corrected
        return is_usable and receipt.is_whole(self.folder, but=[REPORT])


def _analysis_id(receipt: Receipt) -> str:
    """Changes with whatever may change the automatic result."""
    figures, options = [*receipt.figures], replace(receipt.options, outputs=())
    return _digest((receipt.version, receipt.layout, figures, options, receipt.origin))


def _digest(causes: object) -> str:
    return hashlib.sha256(ascii(causes).encode()).hexdigest()[:8]


def _basis(receipt: Receipt, record: Record) -> tuple[str, tuple[FileState, ...]]:
    with suppress(OSError):
        return _analysis_id(receipt), file_states((record.files[0], record.files[-1]))
    return _analysis_id(receipt), ()
