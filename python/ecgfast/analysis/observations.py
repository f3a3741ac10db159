"""What is read off a recording's signal. A reviewer corrects this, and every figure follows."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ecgfast import _core
from ecgfast.analysis import spans
from ecgfast.analysis.arrow import initials_of, numbers_of
from ecgfast.analysis.criteria import Criteria, criteria_of
from ecgfast.analysis.median_beats import MedianBeats, is_st_bent
from ecgfast.analysis.review import Review
from ecgfast.analysis.series import Columns, Flags, Integers
from ecgfast.record import Record
from ecgfast.waves import POINTS

if TYPE_CHECKING:
    import pyarrow

    from ecgfast.analysis.schema import Summary

TICKS_A_SAMPLE = _core.analyzer.TICKS_A_SAMPLE
LEVELS = ("p_amplitude_mv", "qrs_amplitude_mv", "t_amplitude_mv", "st_level_mv")
SHAPES = ("p_shape", "qrs_shape", "t_shape")
P_COLUMNS = tuple(name for name in (*POINTS, *LEVELS, *SHAPES) if name.startswith("p_"))
SHAPE_NAMES = np.array(["", "upright", "inverted", "biphasic"])
STRIP_S = _core.analyzer.STRIP_S
"""A recording up to this long is a strip."""
CERTAIN = _core.labels.CERTAIN
"""The `confidence` of a person's label, in percent. A higher one is unknown."""
SURE = 80
"""A beat with less is unsure."""
MIN_RUN_BEATS = _core.figures.MIN_RUN_BEATS
FIBRILLATION = ("af", "flutter", "brief_af")
BLOCKS = ("wenckebach", "second_degree_block", "complete_block")
STRETCHES = tuple(kind for kind in _core.figures.STRETCHES if kind != "sinus")
RHYTHMS = STRETCHES[STRETCHES.index("af") : STRETCHES.index("aberrant")]
"""All but sinus rhythm. Only `af` and `brief_af` hold others, which follow them here."""
BLOCKED_P_WAVE = "blocked_p_wave"

_FLAGS = ("usual_shape", "premature", "paced", "corrected")


@dataclass(frozen=True, eq=False)
class Observations:
    """A recording's beats and stretches, in the compact form that lets weeks fit in memory.

    Attributes:
        wave_lead: The position of the lead in which waves were measured.
        beats: `sample`, both labels, `family` and the flags as in the beat table; `confidence` in
            percent; `tick`, the time in `TICKS_A_SAMPLE`; `quiet`, whether a long interval before
            the beat may be a pause; the `POINTS` as samples from the beat; the `LEVELS`; the
            `SHAPES` by `SHAPE_NAMES`. P waves are kept in AF too, where the beat table hides them.
        unusable, noisy: Spans of samples. Noisy time is neither unusable nor VF.
        rhythms: The spans of `RHYTHMS`, of the `aberrant` runs that only look ventricular, and of
            the time in which a reviewer sees no ST episode (`st_dismissed`).
        blocked_p_waves: Samples; those in noise or fibrillation do not count.
        rhythm_is_known: False for the results of a release that found only AF and VF.
        af_is_known: False if there were too few clean beats to tell.
        deleted_beats: How many a reviewer has deleted.
        excerpt: The [start, stop) samples that were analysed; None for all.
        median_beats: The measures of every lead; None in the results of a release without them.
        method, wave_method: Those of `analyze`; the first is "given" for a user's own beats.
    """

    record: Record
    wave_lead: int
    beats: Columns
    unusable: Integers
    noisy: Integers
    rhythms: dict[str, Integers] = field(default_factory=dict)
    blocked_p_waves: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    af_is_known: bool = True
    rhythm_is_known: bool = True
    warnings: tuple[str, ...] = ()
    review: Review = field(default_factory=Review)
    deleted_beats: int = 0
    criteria: Criteria = field(default_factory=Criteria)
    excerpt: tuple[int, int] | None = None
    median_beats: MedianBeats | None = None
    method: str = "default"
    wave_method: str = "default"

    @property
    def bounds(self) -> tuple[int, int]:
        return self.excerpt or (0, self.record.n_samples)

    @property
    def bounds_s(self) -> tuple[float, float]:
        return self.bounds[0] / self.record.fs, self.bounds[1] / self.record.fs

    @property
    def af(self) -> Integers:
        return self.spans("af")

    @property
    def vf(self) -> Integers:
        return self.spans("vf")

    @property
    def is_strip(self) -> bool:
        return self.bounds[1] - self.bounds[0] <= STRIP_S * self.record.fs

    def spans(self, kind: str) -> Integers:
        """Those of one of the `STRETCHES`, or of sinus rhythm: the clean time that is no other.

        A run of V or S beats is a rhythm, whoever labelled them.
        """
        return self.stretches.get(kind, spans.NO_SPANS)

    def decoded(self, rhythm: str) -> Integers:
        """Its spans by the decoder or a reviewer. Marked noise hides all but fibrillation."""
        found = self.rhythms.get(rhythm, spans.NO_SPANS)
        return found if rhythm in FIBRILLATION else spans.without(found, self.noisy)

    @cached_property
    def stretches(self) -> dict[str, Integers]:
        """The `spans` of each kind that has any."""
        return _core.figures.shown_stretches(self)

    @property
    def all_leads(self) -> MedianBeats | None:
        """None if intervals are one lead's. Only the default method marks median beats."""
        medians = self.median_beats
        are_several = len(self.record.leads) > 1 and self.wave_method == "default"
        return medians if medians and medians.starts.size and are_several else None

    def around(self, start: int, stop: int) -> "Observations":
        """With only the beats of these samples, the two before them and the one after."""
        first, last = self.beats["sample"].searchsorted([start, stop])
        rows = slice(max(first - 2, 0), last + 1)
        return replace(self, beats={name: column[rows] for name, column in self.beats.items()})

    def hides_p_waves(self) -> Flags:
        """Whether each beat lies in fibrillation, whose waves may pass for its P wave."""
        return spans.inside(spans.union(self.af, self.spans("brief_af")), self.beats["sample"])

    def counted_p_waves(self) -> Integers:
        """The `blocked_p_waves` that count."""
        if not self.blocked_p_waves.size:
            return self.blocked_p_waves
        hiding = ("unusable", "noisy", "af", "brief_af", "ventricular", "vf", "possible_asystole")
        hidden = spans.inside(spans.union(*map(self.spans, hiding)), self.blocked_p_waves)
        return self.blocked_p_waves[~hidden]

    @classmethod
    def from_results(
        cls,
        record: Record,
        summary: "Summary",
        beats: "pyarrow.parquet.ParquetFile | pyarrow.Table",
        stretches: "pyarrow.Table",
        lead_windows: "pyarrow.Table | None",
    ) -> "Observations":
        """The inverse of an analysis's tables and `summary`; it reads no signal.

        A Parquet file is read a column at a time.
        """
        columns = _from_table(beats, record.fs)
        kinds = np.array(stretches["kind"].to_pylist(), dtype=np.str_)
        ends = np.column_stack(
            [stretches[f"{end}_sample"].to_pylist() for end in ("start", "stop")]
        )
        found = {kind: ends[kinds == kind].astype(np.int64) for kind in STRETCHES}
        return cls(
            record,
            record.leads.index(summary["wave_lead"]),
            columns,
            found.pop("unusable"),
            found.pop("noisy"),
            found,
            ends[kinds == BLOCKED_P_WAVE, 0].astype(np.int64),
            rhythm_is_known=summary.get("escape_beats") is not None,
            af_is_known=summary["af_percent"] is not None or found["paced"].size > 0,
            warnings=tuple(summary["warnings"]),
            review=Review.from_summary(summary),
            deleted_beats=summary["changed_beats"] - int(columns["corrected"].sum()),
            criteria=criteria_of(summary),
            median_beats=MedianBeats.from_table(lead_windows, record) if lead_windows else None,
        )


def as_known_of(beats: Columns, record: Record, lead: int) -> Columns:
    """Levels are unknown unless the lead is in mV, and so is an ST level that its filter bends."""
    bent = ("st_level_mv",) if is_st_bent(record, lead) else ()
    unknown = bent if record.units[lead] == "mV" else LEVELS
    return beats | {name: beats[name] * np.nan for name in unknown}


def _from_table(beats: "pyarrow.parquet.ParquetFile | pyarrow.Table", fs: float) -> Columns:
    import pyarrow

    def arrow(name: str) -> "pyarrow.ChunkedArray":
        return (beats if isinstance(beats, pyarrow.Table) else beats.read([name]))[name]

    def numbers(name: str, kind: type = float) -> NDArray[Any]:
        return numbers_of(arrow(name), kind)

    def places(name: str, choices: NDArray[np.str_]) -> NDArray[np.uint8]:
        """No two `choices` begin alike, and the first stands for null."""
        by_initial = np.zeros(256, np.uint8)
        by_initial[choices.astype("S1").view(np.uint8)] = range(choices.size)
        return np.asarray(by_initial[initials_of(arrow(name))])

    def from_beat(name: str) -> NDArray[np.float32]:
        points = numbers(name, int)
        return np.where(points < 0, np.nan, (points - samples).astype(np.float32))

    samples, labels = numbers("sample", int), np.array(["", *"QNSVF"])
    label = labels[places("label", labels)]
    if "own_label" in beats.schema.names:
        own_label, escape = labels[places("own_label", labels)], numbers("escape", bool)
        confidence = np.nan_to_num(numbers("confidence") * CERTAIN, nan=CERTAIN + 1).round()
    else:  # layout 2
        own_label, escape = np.where(numbers("corrected", bool), "", label), samples < 0
        confidence = np.full(samples.size, CERTAIN + 1)
    return {
        "own_label": own_label,
        "escape": escape,
        "confidence": confidence.astype(np.uint8),
        "sample": samples,
        "tick": np.rint(numbers("time_s") * fs * TICKS_A_SAMPLE).astype(np.int64),
        "quiet": numbers("quiet" if "quiet" in beats.schema.names else "pause", bool),
        "label": label,
        "family": numbers("family", int).astype(np.int32),
        **{name: numbers(name, bool) for name in _FLAGS},
        **{name: from_beat(name) for name in POINTS},
        **{name: numbers(name).astype(np.float32) for name in LEVELS},
        **{name: places(name, SHAPE_NAMES) for name in SHAPES},
    }
