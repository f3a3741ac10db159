"""How the report, the review page and the annotation file name each rhythm, the gravest first."""

from dataclasses import dataclass, replace
from enum import IntEnum

from ecgfast.analysis.criteria import Criteria
from ecgfast.analysis.schema import LONG_PAUSE_S, SPANNED_KINDS, TACHYARRHYTHMIA_BPM
from ecgfast.report import drawing

SUSTAINED_S = 30.0
ASYSTOLE_S = 6.0
_LEAST_CUT_OFF_VT_S = 5.0


class Gravity(IntEnum):
    GRAVE = 0
    NOTABLE = 1
    MINOR = 2


@dataclass(frozen=True)
class Rhythm:
    """The words for the episodes of one `kind` that no earlier row has taken.

    Attributes:
        name: For a heading.
        short: For a strip, a list or a menu.
        gravity: None if it gets no line of its own among the findings.
        lane: The lane of the timeline that ticks its episodes, if any.
        wfdb: Its label in an annotation file, if any.
        from_bpm, from_s: The least rate and length. An episode with no rate takes the graver row.
        cut_off: Takes only episodes that the recording's start or end cuts off.
        caveat: What its finding must add.
    """

    kind: str
    name: str
    short: str
    color: str
    gravity: Gravity | None = None
    lane: str = ""
    wfdb: str = ""
    from_bpm: float = 0
    from_s: float = 0
    cut_off: bool = False
    caveat: str = ""

    @property
    def is_run(self) -> bool:
        """A run is measured in beats."""
        return self.kind.endswith("_run")

    @property
    def has_rate(self) -> bool:
        return self.kind not in ("vf", "pause", "possible_asystole", "restless")


_GRAVE, _NOTABLE, _MINOR = Gravity
_FAST = TACHYARRHYTHMIA_BPM
_V, _S, _F = (drawing.LABEL_COLORS[label] for label in "VSF")
_ST_CAVEAT = "it need not be ischaemia"
# fmt: off
RHYTHMS = {
    "vf": Rhythm(
        "vf", "Ventricular flutter or fibrillation (VF)", "VF", drawing.VF, _GRAVE, "VF", "(VF",
        caveat="fast VT or chest compressions can look the same"),
    "sustained_vt": Rhythm(
        "ventricular_run", "Sustained ventricular tachycardia (VT)", "Sustained VT",
        _V, _GRAVE, "V runs", "(VT", _FAST, SUSTAINED_S),
    "cut_off_vt": Rhythm(
        "ventricular_run", "Ventricular tachycardia (VT) of unknown length", "VT",
        _V, _GRAVE, "V runs", "(VT", _FAST, _LEAST_CUT_OFF_VT_S, cut_off=True,
        caveat="the recording holds only a part of it"),
    "asystole": Rhythm(
        "pause", f"Asystole (pause of {ASYSTOLE_S:g} s or more)", "Asystole",
        drawing.PAUSE, _GRAVE, "Pauses", "(ASYS", from_s=ASYSTOLE_S),
    "possible_asystole": Rhythm(
        "possible_asystole", "Possible asystole", "Possible asystole",
        drawing.PAUSE, _GRAVE, "Pauses", "(ASYS?", caveat="a loose lead cannot be ruled out"),
    "complete_block": Rhythm(
        "complete_block", "Complete (third-degree) AV block", "Complete AV block",
        drawing.BLOCK, _GRAVE, "AV block", "(B3"),
    "second_degree_block": Rhythm(
        "second_degree_block", "Second-degree AV block, Mobitz II, 2:1 or high grade",
        "Mobitz II or 2:1 block", drawing.BLOCK, _GRAVE, "AV block", "(BII",
        caveat="Mobitz I can look the same, and so can a T or U wave between two P waves"),
    "nsvt": Rhythm(
        "ventricular_run", "Non-sustained ventricular tachycardia (NSVT)", "NSVT",
        _V, _NOTABLE, "V runs", "(VT", _FAST),
    "long_pause": Rhythm(
        "pause", "Long pause", "Pause",
        drawing.PAUSE, _NOTABLE, "Pauses", "(ASYS", from_s=LONG_PAUSE_S),
    "restless": Rhythm(
        "restless", "Gap without beats", "Gap without beats", drawing.NOISY, _NOTABLE,
        caveat="it may be artifact, missed beats or a pause"),
    "st_elevation": Rhythm(
        "st_elevation", "ST elevation", "ST elevation", drawing.ST_UP, _NOTABLE, "ST up",
        caveat=_ST_CAVEAT),
    "st_depression": Rhythm(
        "st_depression", "ST depression", "ST depression", drawing.ST_DOWN, _NOTABLE, "ST down",
        caveat=_ST_CAVEAT),
    "idioventricular": Rhythm(
        "ventricular_run", "Idioventricular rhythm", "Idioventricular",
        _V, _NOTABLE, "V runs", "(IVR"),
    "flutter": Rhythm(
        "flutter", "Atrial flutter", "Flutter", drawing.FLUTTER, _NOTABLE, "Flutter", "(AFL",
        caveat="it counts towards the AF burden"),
    "af": Rhythm(
        "af", "Atrial fibrillation or flutter (AF)", "AF", drawing.AF, _NOTABLE, wfdb="(AFIB"),
    "sustained_svt": Rhythm(
        "supraventricular_run", "Sustained supraventricular tachycardia (SVT)", "Sustained SVT",
        _S, _NOTABLE, "S runs", "(SVTA", _FAST, SUSTAINED_S,
        caveat="2:1 flutter and sinus tachycardia can look the same"),
    "wenckebach": Rhythm(
        "wenckebach", "Second-degree AV block, Mobitz I (Wenckebach)", "Mobitz I",
        drawing.BLOCK, _NOTABLE, "AV block", "(WENCK"),
    "svt": Rhythm(
        "supraventricular_run", "Supraventricular tachycardia (SVT)", "SVT",
        _S, _MINOR, "S runs", "(SVTA", _FAST),
    "pause": Rhythm(
        "pause", "Pause", "Pause",
        drawing.PAUSE, _MINOR, "Pauses"),
    "junctional": Rhythm(
        "junctional", "Junctional rhythm", "Junctional", drawing.ESCAPE, _MINOR, "Junctional",
        "(NOD", caveat="or P waves too faint to see"),
    "ectopic_atrial": Rhythm(
        "ectopic_atrial", "Ectopic atrial rhythm", "Ectopic atrial",
        drawing.ESCAPE, _MINOR, "Atrial", "(EAR"),
    "slow_supraventricular_run": Rhythm(
        "supraventricular_run", f"Supraventricular run under {_FAST:g} bpm", "Slow SV run",
        _S, _MINOR, "S runs", "(SVTA"),
    "paced": Rhythm(
        "paced", "Paced rhythm", "Paced", drawing.MUTED, _MINOR, "Paced", "(P",
        caveat="the pacemaker is not checked, and it may hide AF or flutter"),
    "bigeminy": Rhythm("bigeminy", "Ventricular bigeminy", "Bigeminy", _F, wfdb="(B"),
    "trigeminy": Rhythm("trigeminy", "Ventricular trigeminy", "Trigeminy", _F, wfdb="(T"),
    "slow": Rhythm("slow", "Bradycardia", "Bradycardia", drawing.ACCENT),
    "fast": Rhythm("fast", "Tachycardia", "Tachycardia", drawing.ACCENT),
    "ventricular_couplet": Rhythm(
        "ventricular_couplet", "Ventricular couplet", "Ventricular couplet", _V),
    "supraventricular_couplet": Rhythm(
        "supraventricular_couplet", "Supraventricular couplet", "Supraventricular couplet", _S),
}
# fmt: on

BARRED: dict[str, Rhythm] = {
    kind: RHYTHMS[kind] for kind in reversed(RHYTHMS) if kind in SPANNED_KINDS
}
"""The rhythms that are stretches too, and so get a bar over a strip; the gravest last."""

KIND_NAMES = {rhythm.kind: rhythm.short for rhythm in RHYTHMS.values()} | {
    "ventricular_run": "Ventricular run",
    "supraventricular_run": "Supraventricular run",
}
"""For an episode of any rate and length."""


def rhythms_under(criteria: Criteria) -> dict[str, Rhythm]:
    """`RHYTHMS`, with the lengths of a pause that these criteria leave to each name."""
    named = dict(RHYTHMS)
    for key, longest_s in ("pause", LONG_PAUSE_S), ("long_pause", ASYSTOLE_S):
        if (shortest_s := max(criteria.pause_s, RHYTHMS[key].from_s)) < longest_s:
            named[key] = replace(RHYTHMS[key], name=f"Pause of {shortest_s:g} to {longest_s:g} s")
    return named
