"""Says what was read of a recording: its rhythms, what was not found, and the time left unread."""

from ecgfast._core.analyzer import MIN_VF_S
from ecgfast._core.figures import ST_LEAST_CHANGE_MV, ST_SHORTEST_S
from ecgfast.analysis import Analysis, spans
from ecgfast.analysis.median_beats import MAX_ST_HIGH_PASS_HZ
from ecgfast.analysis.observations import MIN_RUN_BEATS
from ecgfast.analysis.schema import ST_KINDS
from ecgfast.analysis.series import Integers
from ecgfast.report.clock import Clock, duration
from ecgfast.report.rhythms import BARRED
from ecgfast.report.wording import percent

_LEAST_SHARE_PERCENT = 1.0  # of the clean time, for a rhythm to be among the main ones
_RHYTHM_NAMES = {
    **{kind: kind.capitalize() for kind in ("sinus", "supraventricular", "ventricular")},
    **{kind: rhythm.short for kind, rhythm in BARRED.items() if kind != "flutter"},
    "af": "AF or flutter",
    "brief_af": "Brief AF",
    "asystole": "Pauses",
}
# What is looked for, with its limit, and the kinds of episode that forbid calling it absent.
_IN_ANY_RHYTHM = {
    f"VF of {MIN_VF_S:g} s or more": ("vf",),
    f"VT or idioventricular rhythm of {MIN_RUN_BEATS} beats or more": ("ventricular_run", "vf"),
}
_OUTSIDE_AF = {
    "complete AV block": ("complete_block",),
    "second-degree AV block": ("second_degree_block", "wenckebach", "complete_block"),
    f"SVT of {MIN_RUN_BEATS} beats or more": ("supraventricular_run",),
    f"junctional rhythm of {MIN_RUN_BEATS} beats or more": ("junctional",),
    "a change to ectopic atrial rhythm (a steady one looks like sinus)": ("ectopic_atrial",),
}


def unread_spans(analysis: Analysis) -> Integers:
    """The samples that are noisy or unusable."""
    return spans.union(analysis.noisy, analysis.unusable)


def main_rhythms(analysis: Analysis) -> str:
    """Each rhythm's share of the analysed time, the largest first."""
    if not _can_reassure(analysis):
        return ""
    unread = unread_spans(analysis)
    start, stop = analysis.observations.bounds
    clean = stop - start - spans.length_of(unread)
    shares = {
        name: 100 * spans.length_of(spans.without(analysis.spans(kind), unread)) / clean
        for kind, name in _RHYTHM_NAMES.items()
    }
    main = [name for name in shares if shares[name] >= _LEAST_SHARE_PERCENT]
    main.sort(key=lambda name: -shares[name])
    return ", ".join(f"{name} {percent(shares[name])}" for name in main)


def not_found(analysis: Analysis) -> dict[str, list[str]]:
    """What was looked for and is not there, by the time in which it was looked for."""
    summary, found = analysis.summary, set(analysis.episode_columns["kind"].tolist())
    if not _can_reassure(analysis):
        return {}
    where = "the analysed time"
    is_whole = analysis.observations.bounds == (0, analysis.record.n_samples)
    if is_whole and not unread_spans(analysis).size:
        where = "the recording, all of which was read"
    criteria = analysis.observations.criteria
    pause = f"pause of {criteria.pause_s:g} s or more"
    sought = {where: _IN_ANY_RHYTHM | {pause: ("pause", "possible_asystole", "restless")}}
    hiding = []  # the rhythms in which the atria are not read
    if summary["paced_s"]:
        hiding, where = ["pacing"], "the analysed time outside pacing"
    if summary["af_percent"] is not None:
        limit = "" if analysis.observations.is_strip else f" of {criteria.min_af_s:g} s or more"
        sought.setdefault(where, {})[f"AF or flutter{limit}"] = ("af",)
    if summary["sinus_percent"]:
        if summary["af_episodes"]:
            where = f"the analysed time outside {' and '.join(['AF', *hiding])}"
        sought.setdefault(where, {}).update(_OUTSIDE_AF)
    if summary["st_analysed_s"]:
        st = f"passing change of {ST_LEAST_CHANGE_MV:g} mV for {ST_SHORTEST_S:g} s or more"
        st += ", unless the recorder's high-pass filter hides it"
        sought[f"the {duration(summary['st_analysed_s'])} in which ST was measured"] = {
            st: ST_KINDS
        }
    return {
        where: absent
        for where, its in sought.items()
        if (absent := [words for words, kinds in its.items() if found.isdisjoint(kinds)])
    }


def st_not_measured(analysis: Analysis) -> str:
    """What ST episodes need, if none could be looked for."""
    if analysis.summary["st_analysed_s"] or analysis.observations.is_strip:
        return ""
    return (
        "they need two minutes of clean, conducted beats, in a lead that has a unit and no "
        f"high-pass filter over {MAX_ST_HIGH_PASS_HZ:g} Hz"
    )


def not_read(analysis: Analysis, clock: Clock) -> str:
    """How much time is noisy or unusable, and where its longest stretch lies."""
    unread_s = unread_spans(analysis) / analysis.record.fs
    if not unread_s.size:
        return ""
    lengths_s = unread_s[:, 1] - unread_s[:, 0]
    share = percent(100 - (analysis.summary["clean_percent"] or 0))
    start = clock.moment(unread_s[lengths_s.argmax(), 0])
    where = f"; longest {duration(lengths_s.max())}" if lengths_s.size > 1 else ","
    return f"{duration(lengths_s.sum())} ({share}) is noisy or unusable{where} at {start}"


def _can_reassure(analysis: Analysis) -> bool:
    return not (analysis.summary["warnings"] or analysis.table["noisy"].all())
