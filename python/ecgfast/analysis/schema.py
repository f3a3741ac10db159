"""Every column and field that an analysis gives, each declared once with its type and meaning.

A name ends in its unit. None is unknown. The tables of docs/output-columns.md are made from this.
"""

from functools import cache
from typing import Annotated as Means
from typing import Literal, NamedTuple, TypedDict, get_args, get_origin, get_type_hints

from ecgfast import _core

Kind = Literal[
    "af",
    "vf",
    "ventricular_run",
    "supraventricular_run",
    "bigeminy",
    "trigeminy",
    "pause",
    "slow",
    "fast",
    "restless",
    "flutter",
    "wenckebach",
    "second_degree_block",
    "complete_block",
    "junctional",
    "ectopic_atrial",
    "paced",
    "possible_asystole",
    "st_elevation",
    "st_depression",
]
KINDS: tuple[Kind, ...] = get_args(Kind)
ST_KINDS = KINDS[-2:]
SPANNED_KINDS = tuple(_core.figures.SPANNED)
"""The kinds whose episodes are stretches of their own name."""
LONG_PAUSE_S = _core.figures.LONG_PAUSE_S
TACHYARRHYTHMIA_BPM = _core.figures.TACHYARRHYTHMIA_BPM
"""From this rate a run is VT or SVT, whatever the criteria."""
LABELS = ("N", "S", "V", "F", "Q")


class Beat(TypedDict):
    """A row of the beat table."""

    sample: Means[int, "The beat's mark, on the main deflection of its QRS complex (the R peak)"]
    time_s: Means[float, "Its time, lined up with like beats to a fraction of a sample"]
    rr_ms: Means[
        float | None, "The interval since the beat before; null across unusable time or arrest"
    ]
    hr_bpm: Means[float | None, "60,000 / `rr_ms`"]
    pause: Means[bool, "Whether `rr_ms` is a pause: `quiet`, and by default 2 s or more"]
    family: Means[int | None, "Its QRS shape's number; 0 is the commonest. Null if it fits none"]
    usual_shape: Means[bool, "Whether it has the recording's usual shape"]
    premature: Means[bool, "Whether it comes early; in AF, only an ectopic shape can"]
    nn: Means[
        bool, "Whether `rr_ms` joins two on-time N beats of usual shape, in clean sinus rhythm"
    ]
    pr_ms: Means[float | None, "From `p_onset` to `qrs_onset`"]
    qrs_ms: Means[float | None, "From `qrs_onset` to `qrs_offset`"]
    qt_ms: Means[float | None, "From `qrs_onset` to `t_offset`"]
    qtc_fridericia_ms: Means[float | None, "QT over the cube root of its own RR in seconds"]
    qtc_bazett_ms: Means[float | None, "QT over the square root of the same"]
    p_onset: Means[int | None, "The P wave's first sample; null if it is absent or cut off"]
    p_peak: Means[int | None, "The sample of its peak"]
    p_offset: Means[int | None, "Its last sample"]
    qrs_onset: Means[int | None, "The QRS complex's first sample"]
    qrs_offset: Means[int | None, "Its last sample (the J point)"]
    t_onset: Means[int | None, "The T wave's first sample"]
    t_peak: Means[int | None, "The sample of its peak"]
    t_offset: Means[int | None, "Its last sample"]
    p_amplitude_mv: Means[float | None, "The largest deflection from the local baseline, signed"]
    qrs_amplitude_mv: Means[float | None, "The same of the QRS complex"]
    t_amplitude_mv: Means[float | None, "The same of the T wave"]
    st_level_mv: Means[float | None, "The height over the baseline 60 ms after `qrs_offset`"]
    p_shape: Means[str | None, "`upright`, `inverted` or `biphasic`"]
    qrs_shape: Means[str | None, "The same of the QRS complex"]
    t_shape: Means[str | None, "The same of the T wave"]
    label: Means[str, "N normal, S supraventricular, V ventricular, F fusion, Q paced or unknown"]
    noisy: Means[bool, "Whether it lies in a noisy stretch, where it sets no figure but `beats`"]
    rhythm: Means[str | None, "`sinus`, or the kind of stretch that it lies in; null if unread"]
    paced: Means[bool, "Whether it looks paced"]
    corrected: Means[bool, "Whether a reviewer added, moved or relabelled it"]
    escape: Means[bool, "Whether it is an escape beat, which is no PVC or PAC whatever its label"]
    own_label: Means[str | None, "Its class before its rhythm is weighed; null if a person gave it"]
    confidence: Means[float | None, "The probability that its `label` is right, from 0 to 1"]
    quiet: Means[bool, "Whether `rr_ms` is clean and long, with a quiet lead and no QRS in it"]


class Episode(TypedDict):
    """A row of the table of episodes."""

    kind: Means[Kind, "What it is"]
    start_s: Means[float, "When it begins"]
    duration_s: Means[float, "From its first beat to its last; for block, arrest and ST, all of it"]
    beats: Means[int, "The beats in it, the first and last included"]
    mean_hr_bpm: Means[float | None, "The rate over its clean intervals"]
    lead: Means[str | None, "The lead that it is confined to; null if it is the whole heart's"]
    st_change_mv: Means[float | None, "For ST, its largest change from the reference, signed"]
    peak_s: Means[float | None, "When that is reached"]


class LeadTrend(TypedDict):
    """A row of `lead_trends`: ten seconds of one lead."""

    start_s: Means[float, "When they begin"]
    lead: Means[str, "The lead's name"]
    st_level_mv: Means[
        float | None, "The height over the PR segment, 80 ms after the J point (60 over 120 bpm)"
    ]
    qrs_ms: Means[float | None, "The QRS duration of this lead's median beat"]
    qt_ms: Means[float | None, "Its QT interval"]


class LeadWindow(LeadTrend):
    """A row of the file of lead trends, which also has what a correction starts from."""

    sample: Means[int | None, "One of the beats that were measured. They count if this one does"]
    measured_st_mv: Means[float | None, "`st_level_mv`, whether or not they count"]
    measured_qrs_ms: Means[float | None, "The same of `qrs_ms`"]
    measured_qt_ms: Means[float | None, "The same of `qt_ms`"]
    st_error_mv: Means[float | None, "The standard error of the ST level, from beat to beat"]
    early_st_mv: Means[float | None, "The level 30 ms after the J point"]
    qrs_top_mv: Means[float | None, "The highest point of the QRS complex"]
    qrs_bottom_mv: Means[float | None, "Its lowest"]
    p_onset_ms: Means[float | None, "The earliest P onset of all leads, from the beat's mark"]
    qrs_onset_ms: Means[float | None, "The earliest QRS onset"]
    qrs_offset_ms: Means[float | None, "The latest QRS offset"]
    t_offset_ms: Means[float | None, "The latest end of T"]


class Stretch(TypedDict):
    """A row of the table of stretches."""

    kind: Means[str, "`unusable`, `noisy`, a rhythm, `aberrant`, `st_dismissed`, `blocked_p_wave`"]
    start_sample: Means[int, "Its first sample"]
    stop_sample: Means[int, "The sample after its last"]


class Origin(TypedDict):
    """What was analysed. Nothing here comes from a header's patient fields."""

    record: Means[str, "The recording's name"]
    start: Means[str | None, "Its start in ISO 8601; the time alone if the file gives no date"]
    fs: Means[float, "The sampling rate in Hz"]
    leads: Means[list[str], "The leads' names"]
    wave_lead: Means[str, "The name of the lead in which waves were measured"]


class Counts(TypedDict):
    """The beats and rates of a whole recording, of an hour or of a window."""

    duration_s: Means[float, "The length"]
    usable_percent: Means[float | None, "The share of it in which some lead is usable"]
    beats: Means[int, "All beats, noisy ones too"]
    premature_beats: Means[int, "The clean beats that are `premature`"]
    unusual_beats: Means[int, "The clean beats without the `usual_shape`"]
    pauses: Means[int, "The quiet stretches without a beat, by default of 2 s or more"]
    mean_hr_bpm: Means[float | None, "60,000 over the mean of the clean `rr_ms`"]
    min_hr_bpm: Means[float | None, "The lowest rate over 8 clean intervals in a row, or the mean"]
    min_hr_time_s: Means[float | None, "The time of the beat in the middle of those"]
    max_hr_bpm: Means[float | None, "The highest such rate"]
    max_hr_time_s: Means[float | None, "The time of the beat in the middle of those"]


class Intervals(TypedDict):
    """The medians of a group of clean beats."""

    pr_ms: Means[float | None, "The median PR interval; null if under 30% have a P wave"]
    qrs_ms: Means[float | None, "The median QRS duration"]
    qt_ms: Means[
        float | None, "The median QT; null, like QTc, if T is seldom found or its end jumps"
    ]
    qtc_fridericia_ms: Means[float | None, "The median QTc by Fridericia's formula"]
    qtc_bazett_ms: Means[float | None, "The median QTc by Bazett's formula"]


class Arrhythmia(TypedDict):
    """The ectopy and fibrillation of a whole recording, of an hour or of a window."""

    clean_percent: Means[float | None, "The share of the time that is neither unusable nor noisy"]
    ventricular_beats: Means[int, "PVCs: the clean beats labelled V, in runs too, but no escapes"]
    ventricular_percent: Means[float | None, "PVC burden: their share of the clean beats"]
    ventricular_couplets: Means[int, "The pairs of V beats"]
    ventricular_runs: Means[int, "The runs of 3 or more V beats"]
    supraventricular_beats: Means[
        int, "PACs: the clean beats labelled S, in runs too, but no escapes"
    ]
    supraventricular_percent: Means[float | None, "PAC burden: their share of the clean beats"]
    supraventricular_couplets: Means[int, "The pairs of S beats"]
    supraventricular_runs: Means[int, "The runs of 3 or more S beats"]
    bigeminy_episodes: Means[int, "The times that every second beat is V, for 3 cycles or more"]
    trigeminy_episodes: Means[int, "The times that every third beat is V, for 3 cycles or more"]
    longest_ventricular_run_beats: Means[int | None, "The most beats in a V run"]
    fastest_ventricular_run_bpm: Means[float | None, "The highest rate of a V run"]
    longest_supraventricular_run_beats: Means[int | None, "The most beats in an S run"]
    fastest_supraventricular_run_bpm: Means[float | None, "The highest rate of an S run"]
    af_percent: Means[float | None, "AF burden: its share of the clean time; a strip's is 0 or 100"]
    st_level_mv: Means[float | None, "The median of the beat table's ST level"]


class Period(Counts, Intervals, Arrhythmia):
    """The figures of any stretch of time."""

    start_s: Means[float, "When it begins"]


class ShortTermVariability(TypedDict):
    """The heart rate variability of a whole recording, of an hour or of a window."""

    nn_intervals: Means[int, "The intervals that variability rests on"]
    sdnn_ms: Means[float | None, "Their standard deviation"]
    rmssd_ms: Means[float | None, "The root mean square of their successive differences"]
    pnn50_percent: Means[float | None, "The differences over 50 ms, as a share of all NN intervals"]
    lf_ms2: Means[float | None, "The power from 0.04 to 0.15 Hz"]
    hf_ms2: Means[float | None, "The power from 0.15 to 0.4 Hz"]
    lf_hf_ratio: Means[float | None, "LF over HF"]


class Hour(Period, ShortTermVariability):
    """One hour of the clock, or of the recording if its start is unknown."""

    clock_time: Means[str | None, "The time of day at which it begins, such as 23:00:00"]


class Family(Intervals):
    """The beats that share a QRS shape."""

    family: Means[int, "Its number"]
    usual_shape: Means[bool, "Whether most of its beats have the `usual_shape`"]
    beats: Means[int, "Its beats"]
    premature_beats: Means[int, "Those that are clean and `premature`"]
    label: Means[str, "The commonest label among them"]
    paced: Means[bool, "Whether most of them look paced"]


class LongTermVariability(TypedDict):
    """The further measures of a whole recording or of a window."""

    sdann_ms: Means[float | None, "The standard deviation of the mean NN of each 5 minutes"]
    sdnn_index_ms: Means[float | None, "The mean of the SDNN of each 5 minutes"]
    triangular_index: Means[float | None, "All NN intervals over those in the fullest 1/128 s bin"]
    vlf_ms2: Means[float | None, "The power from 0.003 to 0.04 Hz"]
    sd1_ms: Means[float | None, "The Poincaré plot's spread across its diagonal"]
    sd2_ms: Means[float | None, "Its spread along the diagonal"]
    dfa_alpha1: Means[float | None, "The exponent of detrended fluctuation over 4 to 16 beats"]
    dfa_alpha2: Means[float | None, "The same over 16 to 64 beats"]
    deceleration_capacity_ms: Means[float | None, "By phase-rectified signal averaging"]
    total_power_ms2: Means[float | None, "VLF, LF and HF together"]
    lf_nu: Means[float | None, "LF in normalised units: its percentage of LF and HF"]
    hf_nu: Means[float | None, "The same of HF"]


class Entropy(TypedDict):
    """What windows and `hrv` have, and a summary has not."""

    sample_entropy: Means[float | None, "Of two intervals, with a tolerance of 0.2 SDNN"]


class Variability(ShortTermVariability, LongTermVariability, Entropy):
    """What `hrv` gives."""


class Window(Hour, Variability):
    """A row of the table of windows."""


class Responses(TypedDict):
    """How the sinus node answers a PVC, and the QT interval the rate, over a whole recording."""

    turbulence_beats: Means[int, "The lone PVCs that heart rate turbulence rests on"]
    turbulence_onset_percent: Means[float | None, "The change of the sinus interval after one"]
    turbulence_slope_ms: Means[float | None, "Its steepest rise thereafter, for each beat"]
    qt_rr_slope: Means[float | None, "The slope of QT against RR, on means of 30 s"]


class DayAndNight(TypedDict):
    """The hours of `Criteria.night`, and all others."""

    day_clean_s: Means[float | None, "The clean time, by day"]
    night_clean_s: Means[float | None, "The same at night"]
    day_mean_hr_bpm: Means[float | None, "`mean_hr_bpm`, by day"]
    night_mean_hr_bpm: Means[float | None, "The same at night"]
    day_af_percent: Means[float | None, "`af_percent`, by day"]
    night_af_percent: Means[float | None, "The same at night"]
    day_ventricular_beats: Means[int | None, "PVCs, by day"]
    night_ventricular_beats: Means[int | None, "The same at night"]
    day_supraventricular_beats: Means[int | None, "PACs, by day"]
    night_supraventricular_beats: Means[int | None, "The same at night"]
    day_pauses: Means[int | None, "Pauses, by day"]
    night_pauses: Means[int | None, "The same at night"]
    day_sdnn_ms: Means[float | None, "SDNN, by day"]
    night_sdnn_ms: Means[float | None, "The same at night"]
    day_rmssd_ms: Means[float | None, "RMSSD, by day"]
    night_rmssd_ms: Means[float | None, "The same at night"]


class StChanges(TypedDict):
    """The ST episodes of all leads. Those of one kind that overlap count as one."""

    st_elevation_episodes: Means[int | None, "The episodes of ST elevation"]
    st_elevation_s: Means[float | None, "The time in them"]
    max_st_elevation_mv: Means[float | None, "The largest `st_change_mv` among them"]
    st_depression_episodes: Means[int | None, "The episodes of ST depression"]
    st_depression_s: Means[float | None, "The time in them"]
    max_st_depression_mv: Means[float | None, "The largest among them, without its sign"]
    st_analysed_s: Means[float | None, "The time in which some lead could show an ST episode"]


class Settings(TypedDict):
    """What made the figures, the `Criteria` that they follow, and the time that they cover."""

    version: Means[str, "That of ecgfast"]
    method: Means[str, "How beats were found; `given` if they are your own"]
    wave_method: Means[str, "How waves were marked"]
    criteria_pause_s: Means[float, "The shortest pause"]
    criteria_bradycardia_bpm: Means[float, "The rate under which an episode is `slow`"]
    criteria_tachycardia_bpm: Means[float, "The rate over which an episode is `fast`"]
    criteria_min_af_s: Means[float, "The shortest episode of AF"]
    criteria_night_start_h: Means[float, "The hour of the clock at which night begins"]
    criteria_night_stop_h: Means[float, "That at which it ends"]
    analysed_from_s: Means[float, "Where `duration_s` begins: 0, unless `start_s` was given"]


class Summary(
    Origin,
    Counts,
    Intervals,
    Arrhythmia,
    ShortTermVariability,
    LongTermVariability,
    Responses,
    DayAndNight,
    StChanges,
    Settings,
):
    """A recording's figures, as plain values that `json` can write."""

    p_wave_percent: Means[float | None, "The share with a P wave, of the beats that set `pr_ms`"]
    longest_rr_s: Means[float | None, "The longest clean interval"]
    longest_rr_time_s: Means[float | None, "When it begins"]
    restless_intervals: Means[int, "The clean intervals of 2 s or more in which no lead is quiet"]
    slow_runs: Means[int, "The episodes of bradycardia, by default under 50 bpm"]
    fast_runs: Means[int, "The episodes of tachycardia, by default over 100 bpm"]
    slow_s: Means[float, "The time in bradycardia"]
    fast_s: Means[float, "The time in tachycardia"]
    paced_beats: Means[int, "The clean beats that look paced"]
    af_episodes: Means[int | None, "The episodes of atrial fibrillation or flutter"]
    longest_af_s: Means[float | None, "The longest of them; 0 if there is none"]
    vf_episodes: Means[int | None, "The episodes of ventricular flutter or fibrillation"]
    vf_s: Means[float | None, "The time in them"]
    reviewed: Means[bool, "Whether a person vouches for these findings, as by signing"]
    changed_beats: Means[int, "The beats that they added, moved, relabelled or deleted"]
    review_state: Means[str, "`automatic`, `in_progress` or `signed`"]
    signed_by: Means[str | None, "The name under which it is signed"]
    signed_at: Means[str | None, "When, in ISO 8601"]
    sinus_percent: Means[float | None, "The share of the clean time that is sinus rhythm"]
    escape_beats: Means[int | None, "The clean escape beats"]
    blocked_p_waves: Means[int | None, "The P waves that no QRS complex follows"]
    flutter_episodes: Means[int | None, "The episodes of atrial flutter"]
    flutter_s: Means[float | None, "The time in them"]
    wenckebach_episodes: Means[int | None, "The episodes of Mobitz I block"]
    wenckebach_s: Means[float | None, "The time in them"]
    second_degree_block_episodes: Means[
        int | None, "The episodes of Mobitz II, 2:1 or high-grade block"
    ]
    second_degree_block_s: Means[float | None, "The time in them"]
    complete_block_episodes: Means[int | None, "The episodes of complete heart block"]
    complete_block_s: Means[float | None, "The time in them"]
    junctional_episodes: Means[int | None, "The episodes of junctional rhythm"]
    junctional_s: Means[float | None, "The time in them"]
    ectopic_atrial_episodes: Means[int | None, "The episodes of ectopic atrial rhythm"]
    ectopic_atrial_s: Means[float | None, "The time in them"]
    paced_episodes: Means[int | None, "The episodes of paced rhythm"]
    paced_s: Means[float | None, "The time in them"]
    possible_asystole_episodes: Means[int | None, "The episodes of possible asystole"]
    possible_asystole_s: Means[float | None, "The time in them"]
    long_pauses: Means[int | None, "The pauses of 3 s or more; null if `criteria_pause_s` is more"]
    vt_runs: Means[int, "The `ventricular_runs` that are not known to be under 100 bpm"]
    unsure_ventricular_beats: Means[int | None, "The PVCs whose `confidence` is under 0.8"]
    unsure_supraventricular_beats: Means[int | None, "The same of the PACs"]
    lossy: Means[str | None, "The bound on the signal's error, if it comes from a lossy archive"]
    warnings: Means[list[str], "Why the figures may not be those of an ECG"]
    hours: Means[list[Hour], "The figures of each hour"]
    families: Means[list[Family], "The figures of each family"]
    episodes: Means[list[Episode], "The 100 longest episodes of each kind, in order of time"]


class Column(NamedTuple):
    """A declared column. `type` is int, float, bool, str or list."""

    name: str
    type: type
    unit: str | None
    meaning: str


_UNITS = {"s": "s", "ms": "ms", "ms2": "ms²", "mv": "mV", "bpm": "bpm", "percent": "%"}


@cache
def columns_of(row: type) -> tuple[Column, ...]:
    """The columns of one of the rows above, in order."""
    columns = []
    for name, hint in get_type_hints(row, include_extras=True).items():
        declared, meaning = get_args(hint)
        kind: type
        if get_origin(declared) is Literal:
            kind = str
        elif get_origin(declared) is list:
            kind = list
        else:
            kind = (get_args(declared) or [declared])[0]
        columns.append(Column(name, kind, _UNITS.get(name.rpartition("_")[2]), meaning))
    return tuple(columns)


# Spreadsheets and scripts count on the places of these in summary.csv, so later fields follow them.
_FIRST_FIELDS = (
    *("record", "start", "fs", "wave_lead", *Counts.__annotations__, *Intervals.__annotations__),
    *("p_wave_percent", "longest_rr_s", "longest_rr_time_s", "restless_intervals", "slow_runs"),
    *("fast_runs", "nn_intervals", "sdnn_ms", "sdann_ms", "rmssd_ms", "pnn50_percent", "lf_ms2"),
    "hf_ms2",
)
SCALAR_FIELDS = _FIRST_FIELDS + tuple(
    column.name
    for column in columns_of(Summary)
    if column.type is not list and column.name not in _FIRST_FIELDS
)
