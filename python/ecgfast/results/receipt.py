"""The receipt in a recording's folder: which files there are results, and what they came from."""

import json
from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ecgfast.analysis.criteria import Criteria
from ecgfast.analysis.review import AUTOMATIC, IN_PROGRESS, Symptom
from ecgfast.corrections.standing import Standing
from ecgfast.io import ReadOptions
from ecgfast.io.discovery import natural_order
from ecgfast.io.walking import walk
from ecgfast.results.file_names import FOR_REVIEW, OUTPUTS, PENDING_RECEIPT, RECEIPT
from ecgfast.results.origin import FileState, Origin

LAYOUT = 3  # the first release wrote no number

_UNKNOWN = Standing(None, None, {})


@dataclass(frozen=True)
class Options:
    """The options of `analyze_many` that decide the results of a recording once it is read."""

    format: str = "parquet"
    outputs: tuple[str, ...] = OUTPUTS
    method: str = "default"
    wave_method: str = "default"
    wave_lead: str | int | None = None
    annotator: str | None = None
    criteria: Criteria = field(default_factory=Criteria)
    start_s: float = 0.0
    stop_s: float | None = None

    def with_outputs(self, more: Container[str]) -> "Options":
        return replace(
            self, outputs=tuple(it for it in OUTPUTS if it in self.outputs or it in more)
        )


@dataclass(frozen=True)
class Receipt:
    """What one recording's results are.

    Attributes:
        version: That of the ecgfast that wrote them.
        figures: Their cells in summary.csv.
        sizes: The bytes in each of their files, by name. No other file in the folder is ours.
        corrections: The digest of the edits that they follow; None if they are automatic.
        standing: How those edits stand to the automatic analysis.
        lossy: `Record.lossy` of the samples that they were made from.
    """

    origin: Origin
    options: Options
    version: str
    figures: Mapping[str, Any]
    warnings: Sequence[str]
    sizes: Mapping[str, int]
    layout: int = LAYOUT
    corrections: str | None = None
    standing: Standing = _UNKNOWN
    lossy: str | None = None

    @property
    def cells(self) -> dict[str, Any]:
        """Its row of summary.csv."""
        return {
            "version": self.version,
            "lossy": self.lossy,
            "unplaced_corrections": sum(self.standing.unplaced.values()),
            "signal_digest": self.origin.digest,
            "review_state": IN_PROGRESS if self.corrections else AUTOMATIC,  # before layout 3
            **self.figures,
        }

    def to_json(self) -> bytes:
        origin = vars(self.origin) | {"reading": self.origin.reading.keywords()}
        options = vars(self.options) | {"criteria": vars(self.options.criteria)}
        parts = {"origin": origin, "options": options, "standing": vars(self.standing)}
        return json.dumps(vars(self) | parts).encode()

    @property
    def can_be_corrected(self) -> bool:
        """Whether the results hold all that a correction starts from."""
        return FOR_REVIEW.issubset(self.options.outputs)

    def is_whole(self, folder: Path, *, but: Container[str] = ()) -> bool:
        """Whether every file is there, and none is of another run."""
        with suppress(OSError):
            names = (name for name in self.sizes if name not in but)
            are_there = all((folder / name).stat().st_size == self.sizes[name] for name in names)
            return are_there and not (folder / PENDING_RECEIPT).exists()
        return False


def read_receipt(folder: Path, name: str = RECEIPT) -> Receipt | None:
    """The receipt in one recording's `folder`; None if there is none, or it is damaged."""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        stored = json.loads((folder / name).read_bytes())
        if "order" in stored:
            stored = _from_first_layout(stored)
        origin = stored["origin"]
        return Receipt(
            Origin(
                str(origin["path"]),
                origin["relative_path"],
                ReadOptions(**_known(origin["reading"], ReadOptions)),
                origin.get("digest"),
                tuple(FileState(*state) for state in origin["states"]),
                origin["fingerprint"],
            ),
            _options(stored["options"]),
            stored["version"],
            dict(stored["figures"]),
            [str(message) for message in stored["warnings"]],
            dict(stored["sizes"]),
            stored["layout"],
            stored.get("corrections"),
            _standing(stored["standing"]) if "standing" in stored else _UNKNOWN,
            stored.get("lossy"),
        )
    return None


def latest_receipt(folder: Path) -> Receipt | None:
    """As `read_receipt`, but that of a writing which was cut short comes first."""
    return read_receipt(folder, PENDING_RECEIPT) or read_receipt(folder)


def receipts(out: Path, *, without: Container[str] = ()) -> Iterator[tuple[str, Receipt]]:
    """The name and the receipt of each recording that has results in the output folder `out`."""
    marks = {RECEIPT, PENDING_RECEIPT}
    folders = [each.path for each in walk(out, hidden=True) if not marks.isdisjoint(each.names)]
    for folder in sorted(folders, key=natural_order):
        name = folder.relative_to(out).as_posix()
        if folder == out or name in without:
            continue
        if receipt := latest_receipt(folder):
            yield name, receipt


def _options(stored: dict[str, Any]) -> Options:
    criteria = Criteria(**_known(stored.get("criteria", {}), Criteria))
    # Before layout 3 only the report could be left out.
    outputs = tuple(stored.get("outputs", OUTPUTS if stored.get("report", True) else OUTPUTS[:-1]))
    return replace(Options(**_known(stored, Options)), criteria=criteria, outputs=outputs)


def _standing(stored: dict[str, Any]) -> Standing:
    unplaced = {int(edit): int(count) for edit, count in stored["unplaced"].items()}
    figures, diary = dict(stored.get("figures", {})), stored.get("diary")
    diary = None if diary is None else tuple(Symptom(*entry) for entry in diary)
    return Standing(stored["findings"], stored["first_findings"], unplaced, figures, diary)


def _known(values: dict[str, Any], kind: type[Options | ReadOptions | Criteria]) -> dict[str, Any]:
    """A later version may have more options."""
    return {name: values[name] for name in values.keys() & kind.__dataclass_fields__.keys()}


def _from_first_layout(stored: dict[str, Any]) -> dict[str, Any]:
    version, options, path, states = json.loads(stored["order"])
    origin = {"path": path, "reading": options.pop("reading"), "states": states}
    origin |= {"relative_path": None, "fingerprint": None}
    return stored | {"origin": origin, "options": options, "version": version, "layout": 1}
