"""What an .ecgz archive says of the recording in it. docs/ecgz-recordings.md specifies it."""

import math
import re
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field
from datetime import datetime, time
from functools import cached_property, reduce
from itertools import pairwise
from operator import and_
from pathlib import PurePath
from typing import Any, NamedTuple, TypeVar

from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.binary.regions import Run
from ecgfast.io.binary.sample_formats import ENCODINGS
from ecgfast.source import RecordedChannel, Scale

KEPT_STREAM = 0  # the bytes of the files that are not samples
NOTES_STREAM = 1  # the slots that are not signals, such as EDF+ annotations, as int32
PIECES_STREAM = 2  # the files that are told from the samples
OUTLIERS_STREAM = 3

# The encodings in which the samples decide every byte.
EXACT_ENCODINGS = ("16", "24", "32", "61", "80", "160", "212")
# In these two, a few bits belong to no sample. They are nearly always 0.
PACKED_ENCODINGS = (*EXACT_ENCODINGS, "310", "311")

# The keys that version 1 lacks. They are written only where they say something.
_OPTIONAL = (
    "own_files",
    "modelled",
    "rounded",
    "record",
    "shared",
    "folders",
    "signal",
    "earlier_loss",
    "gains",
    "stamps",
)

_BOUND_WORDS = {
    "max_error_uv": "max error {max_error_uv:g} µV",
    "max_prdn": "max PRDN {max_prdn:g}%",
    "max_prd": "max PRD {max_prd:g}%",
}

FILES_ONLY = "file"  # the format of an archive that holds no recording

Value = TypeVar("Value")


class StoredFile(NamedTuple):
    """A file to restore; "/" separates the folders in its name."""

    name: str
    size: int


class Stamp(NamedTuple):
    """When a file was last changed, in nanoseconds since 1970, and its permission bits."""

    modified_ns: int
    mode: int


class StoredSlot(NamedTuple):
    """A `Slot` whose samples are in a column of a track, from sample `at` on.

    One that is no channel has no track: it is in the notes stream, from value `at` on.
    """

    channel: int | None
    per_frame: int
    scale: Scale
    runs: Sequence[Run]
    track: int | None
    column: int
    at: int


class StoredRegion(NamedTuple):
    """A `Region`, and its place in a file; `file` is None if it is not to be written to one.

    `spare` is the four bits that an odd number of format 212 samples leaves unused.
    """

    n_frames: int
    slots: tuple[StoredSlot, ...]
    file: int | None = None
    offset: int = 0
    encoding: str = "32"
    spare: int = 0

    @property
    def width(self) -> int:
        """The samples in a frame."""
        return sum(slot.per_frame for slot in self.slots)

    @property
    def end(self) -> int:
        """The first byte after it."""
        return self.offset + ENCODINGS[self.encoding].bytes_for(self.n_frames * self.width)


@dataclass(frozen=True)
class Manifest:
    """A recording's channels, where their samples are, and how they make up its files.

    Attributes:
        exact: Whether `files` are the whole recording. If not, they are its annotation files.
        bounds: The errors that were allowed, by name; empty if the archive is lossless.
        sha256: Of the source files' SHA-256 digests, joined in order.
        comments: The comment lines of a WFDB header that is not among `files`.
        version: Of the ecgfast that wrote it.
        own_files: How many of `files` are the recording itself, if not all its regions are in them.
        modelled: The positions of the files that are in the stream of pieces.
        rounded: The channels whose values have more digits than their integers hold.
        record: The name for a restored WFDB record, if that of the archive will not do.
        shared: Whether other records had its signal files too, so that it needs one of its own.
        folders: Empty folders to make.
        signal: The digest of the source's signal.
        earlier_loss: The bound, in words, of a lossy archive that its source had been through.
        gains: What each channel's values are divided by, if a gain was given.
        stamps: Those of `files` and then, if not `exact`, that of the recording's own files.
    """

    format: str
    start: datetime | time | None
    channels: tuple[RecordedChannel, ...]
    scales: tuple[Scale, ...]
    ecg: tuple[int, ...] | None
    regions: tuple[StoredRegion, ...]
    files: tuple[StoredFile, ...] = ()
    exact: bool = False
    bounds: dict[str, float] = field(default_factory=dict)
    sha256: str = ""
    comments: tuple[str, ...] = ()
    version: str = field(default="", compare=False)
    own_files: int = 0
    modelled: tuple[int, ...] = ()
    rounded: tuple[int, ...] = ()
    record: str = ""
    shared: bool = False
    folders: tuple[str, ...] = ()
    signal: str = ""
    earlier_loss: str = ""
    gains: tuple[float, ...] = ()
    stamps: tuple[Stamp, ...] = ()

    @property
    def is_packed(self) -> bool:
        """Whether all its samples go back into files of the source."""
        return self.exact and not self.own_files

    @property
    def lossy(self) -> str | None:
        """In words, the bounds that its samples have been changed within."""
        named = (words for name, words in _BOUND_WORDS.items() if name in self.bounds)
        return (
            ", ".join(words.format_map(self.bounds) for words in named) or self.earlier_loss or None
        )

    def gain(self, channel: int) -> float:
        """What a channel's values are divided by, to be in its unit."""
        return self.gains[channel] if self.gains else 1.0

    def is_own(self, file: int) -> bool:
        """Whether a file is the recording itself, rather than one of its annotation files."""
        if self.own_files:
            return file < self.own_files
        return is_header(self.files[file].name) or file in self._packed_files

    def own_stamp(self) -> Stamp | None:
        """For a WFDB record that stands in for the recording's own files."""
        if not self.stamps or not self.exact:
            return self.stamps[-1] if self.stamps else None
        modes = (stamp.mode for file, stamp in enumerate(self.stamps) if self.is_own(file))
        return self.stamps[0]._replace(mode=reduce(and_, modes, 0o666))

    @cached_property
    def _packed_files(self) -> set[int | None]:
        return {region.file for region in self.regions}

    def regions_by_file(self) -> list[list[StoredRegion]]:
        """For each file, the regions that are written to it, in order."""
        found: list[list[StoredRegion]] = [[] for _ in self.files]
        for region in sorted(self.regions, key=lambda region: region.offset):
            if region.file is not None:
                found[region.file].append(region)
        return found

    def kept_spans(self) -> list[list[tuple[int, int]]]:
        """For each file, the byte ranges before, between and after its regions, unless modelled."""
        spans = []
        for number, regions in enumerate(self.regions_by_file()):
            starts = [0, *(region.end for region in regions)]
            size = 0 if number in self.modelled else self.files[number].size
            stops = [*(region.offset for region in regions), size]
            spans.append(list(zip(starts, stops, strict=True)))
        return spans

    def kept_sizes(self) -> list[int]:
        """For each file, how much of the stream of kept bytes is its."""
        return [sum(stop - start for start, stop in spans) for spans in self.kept_spans()]

    def to_json(self) -> dict[str, Any]:
        def slot_fields(slot: StoredSlot) -> list[Any]:
            usual = slot.channel is not None and slot.scale == self.scales[slot.channel]
            return list(slot._replace(scale=None if usual else astuple(slot.scale)))  # type: ignore[arg-type]

        keys = (key for key in self.__dataclass_fields__ if key not in _OPTIONAL or vars(self)[key])
        high_passes_hz = [channel.high_pass_hz for channel in self.channels]
        return {key: vars(self)[key] for key in keys} | {
            **({"high_passes_hz": high_passes_hz} if any(high_passes_hz) else {}),
            "start": self.start and self.start.isoformat(),
            "channels": [astuple(channel)[:-1] for channel in self.channels],
            "scales": [astuple(scale) for scale in self.scales],
            "regions": [
                [n_frames, [slot_fields(slot) for slot in slots], *place]
                for n_frames, slots, *place in self.regions
            ],
        }


def is_header(name: str) -> bool:
    """Whether `name` is that of a WFDB header."""
    return name.lower().endswith(".hea")


def parse_manifest(metadata: dict[str, Any]) -> Manifest:
    """The manifest in an archive's metadata, which is not trusted."""
    try:
        manifest = _parse(metadata)
        _require(all(a <= b for spans in manifest.kept_spans() for a, b in spans))
    except FormatError:
        raise
    except (LookupError, TypeError, ValueError, OverflowError):
        raise FormatError("its description of the recording is not valid") from None
    return manifest


def _parse(fields: dict[str, Any]) -> Manifest:
    if fields["format"] != FILES_ONLY or fields["channels"]:
        limits.check_channel_count(len(fields["channels"]))
    high_passes_hz = fields.get("high_passes_hz", [0.0] * len(fields["channels"]))
    described = zip(fields["channels"], high_passes_hz, strict=True)
    channels = tuple(_channel(*channel, high_pass_hz=hz) for channel, hz in described)
    scales = tuple(_scale(*scale) for scale in fields["scales"])
    files = tuple(StoredFile(_file_name(name), _whole(size)) for name, size in fields["files"])
    _require(len(channels) == len(scales) and len(dict(files)) == len(files))
    folders = tuple(map(_file_name, _of(list, fields.get("folders", []))))
    _require(bool(files or (folders and not channels)) or not fields["exact"])
    _require(bool(channels) or (fields["exact"] and not fields["bounds"]))
    own_files = _whole(fields.get("own_files", 0), len(files) + 1 if channels else 1)
    modelled = tuple(_whole(file, len(files)) for file in fields.get("modelled", ()))
    _require(list(modelled) == sorted(set(modelled)) and not (modelled and fields["bounds"]))
    ecg, signal = fields["ecg"], _of(str, fields.get("signal", ""))
    gains = tuple(map(_real, fields.get("gains", ())))
    _require(len(gains) in (0, len(channels)) and min(gains, default=1) > 0)
    stamps = tuple(_stamp(*stamp) for stamp in fields.get("stamps", ()))
    _require(len(stamps) in (0, len(files) + (not fields["exact"])))
    earlier_loss = _of(str, fields.get("earlier_loss", ""))
    _require(bool(re.fullmatch("([0-9a-f]{24})?", signal)) and earlier_loss.isprintable())
    return Manifest(
        _of(str, fields["format"]),
        _start(fields["start"]),
        channels,
        scales,
        None if ecg is None else tuple(_whole(channel, len(channels)) for channel in ecg),
        tuple(_region(scales, len(files), *region) for region in fields["regions"]),
        files,
        _of(bool, fields["exact"]),
        {name: _real(bound) for name, bound in _of(dict, fields["bounds"]).items()},
        _of(str, fields["sha256"]),
        tuple(_of(str, line) for line in fields["comments"]),
        _of(str, fields["version"]),
        own_files,
        modelled,
        tuple(_whole(channel, len(channels)) for channel in fields.get("rounded", ())),
        _of(str, fields.get("record", "")),
        _of(bool, fields.get("shared", False)),
        folders,
        signal,
        earlier_loss,
        gains,
        stamps,
    )


def _stamp(modified_ns: Any, mode: Any) -> Stamp:
    _require(abs(_of(int, modified_ns)) < 2**93)  # 64 bits of seconds
    return Stamp(modified_ns, _whole(mode, 0o1000))


def _channel(
    label: Any, unit: Any, fs: Any, n_samples: Any, *, high_pass_hz: Any
) -> RecordedChannel:
    limits.check_rate(_real(fs))
    return RecordedChannel(
        _of(str, label),
        None if unit is None else _of(str, unit),
        fs,
        _whole(n_samples),
        _real(high_pass_hz),
    )


def _scale(gain: Any, baseline: Any, lowest: Any, highest: Any, missing: Any) -> Scale:
    _require(_real(gain) != 0 and (missing is None or -(2**31) <= _of(int, missing) < 2**31))
    _require(math.isfinite(baseline))
    return Scale(gain, baseline, _of(int, lowest), _of(int, highest), missing)


def _region(scales: Sequence[Scale], n_files: int, *fields: Any) -> StoredRegion:
    n_frames, slots, file, offset, encoding, spare = fields
    _require(encoding in PACKED_ENCODINGS and len(slots) > 0)
    return StoredRegion(
        _whole(n_frames),
        tuple(_slot(scales, n_frames, *slot) for slot in slots),
        None if file is None else _whole(file, n_files),
        _whole(offset),
        encoding,
        _whole(spare, 16),
    )


def _slot(scales: Sequence[Scale], n_frames: int, *fields: Any) -> StoredSlot:
    channel, per_frame, scale, runs, track, column, at = fields
    runs = tuple(Run(*map(_whole, run)) for run in runs)
    _require(_whole(per_frame) > 0 and (channel is None) == (track is None))
    _require(all(run.stored + run.count <= n_frames * per_frame for run in runs))
    _require(all(run.first + run.count <= later.first for run, later in pairwise(runs)))
    return StoredSlot(
        None if channel is None else _whole(channel, len(scales)),
        per_frame,
        scales[channel] if scale is None else _scale(*scale),
        runs,
        None if track is None else _whole(track),
        _whole(column),
        _whole(at),
    )


def _start(text: Any) -> datetime | time | None:
    if text is None:
        return None
    return datetime.fromisoformat(text) if "T" in text else time.fromisoformat(text)


def _file_name(name: Any) -> str:
    """`name`, if a file of that name lies inside whatever folder it is restored to."""
    path = PurePath(_of(str, name))
    if path.anchor or not path.parts or ".." in path.parts or "\0" in name:
        raise FormatError(f"it names a file outside the output folder, {name[:80]!r}")
    return path.as_posix()


def _whole(value: Any, below: int = 2**62) -> int:
    _require(type(value) is int and 0 <= value < below)
    return int(value)


def _real(value: Any) -> float:
    _require(math.isfinite(value))
    return float(value)


def _of(kind: type[Value], value: Any) -> Value:
    if not isinstance(value, kind):
        raise TypeError
    return value


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError
