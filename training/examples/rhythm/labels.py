"""What the databases' labels allow the rhythm to be.

A label is a weight for each rhythm, and the loss is that of the weighted sum of their
probabilities. So a label may allow several, or only rule some out.
"""

import csv
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast import _core
from ecgfast.analysis.series import runs
from training.data import Recording

Weights = NDArray[np.float32]

_DOUBTFUL = 0.2  # the weight of a name that follows a tilde
_BLOCKS = "~wenckebach ~second_degree_block ~complete_block"
_ATRIAL = "~supraventricular ~ectopic_atrial ~junctional"
_ANY_BEATS = f"sinus af flutter supraventricular ectopic_atrial junctional paced {_BLOCKS}"
NAMES = (*_core.rhythm.RHYTHMS[:-1], "noise")
_UNKNOWN = " ".join(NAMES)

_HOLTERS = {
    "N": "sinus",
    "AB": "sinus",
    "PREX": "sinus",
    "B": "sinus af",
    "T": "sinus af",
    "SBR": "sinus ectopic_atrial supraventricular asystole ~junctional",
    "AFIB": "af ~flutter",
    "AFL": "flutter af",
    "SVTA": "supraventricular ~flutter",
    "NOD": "junctional",
    "BII": "second_degree_block",
    "P": "paced",
    "VT": "ventricular",
    "IVR": "ventricular",
    "VFL": "vf",
    "VF": "vf",
}
# VFDB calls much AF normal, and leaves short runs out.
_VFDB = {
    **dict.fromkeys(["N", "NSR", "B", "SBR"], f"sinus af {_ATRIAL} ~paced ~ventricular ~noise"),
    **dict.fromkeys(["VF", "VFIB"], "vf"),
    "BI": "sinus ~af ~noise",
    "AFIB": "af ~flutter ~noise",
    "HGEA": f"{_ANY_BEATS} ventricular",
    "NOD": "junctional sinus af ~ventricular",
    "SVTA": "supraventricular flutter ~af ~sinus",
    "PM": "paced ~sinus ~af",
    "VT": "ventricular ~vf",
    "VFL": "vf ~ventricular",
    "VER": "ventricular complete_block junctional",
    "ASYS": "asystole complete_block",
    "NOISE": f"noise {_ANY_BEATS}",
}
# Model-labelled, from plots: what VFDB calls VT in these has no complexes, and may as well be VF.
_POLYMORPHIC = ("422", "423", "427", "607", "612", "614")
_CUDB = {"VF": "vf", "AF": "af ~noise ~ventricular"}
_NOT_VF = f"{_ANY_BEATS} ~ventricular asystole noise"

_DIAGNOSES = {
    "chapman": {"AFIB": "af ~flutter", "AF": "flutter ~af", "AVB": f"sinus {_BLOCKS}"},
    "ptbxl": {
        "PACE": "paced ~sinus ~af",
        "AFLT": "flutter ~af",
        "AFIB": "af ~flutter",
        **dict.fromkeys(["SVTAC", "PSVT"], "supraventricular ~flutter ~sinus"),
    },
    "ludb": {
        "III degree AV-block": "complete_block paced",
        **dict.fromkeys(["UNIpolar ventricular pacing", "BIpolar ventricular pacing"], "paced"),
        "Biventricular pacing": "paced",
        "Rhythm: Atrial fibrillation": "af",
        "Rhythm: Atrial flutter, typical": "flutter",
    },
    "cinc2017": {
        "N": "sinus ~noise",
        "A": "af ~flutter ~noise",
        "O": f"sinus {_ATRIAL} {_BLOCKS} ~ventricular ~flutter ~paced ~noise",
        "~": "noise",
    },
}
_SINUS_CODES = {"SR", "SB", "ST", "SBRAD", "STACH", "SARRH"}
_FALSE_ALARMS = {
    "Asystole": f"{_ANY_BEATS} ventricular noise",
    "Bradycardia": f"{_ANY_BEATS} ventricular noise",
    "Tachycardia": f"{_ANY_BEATS} noise",
    "Ventricular_Tachycardia": f"{_ANY_BEATS} noise",
    "Ventricular_Flutter_Fib": f"{_ANY_BEATS} ventricular noise",
}
_SLOW = "sinus af junctional paced ventricular ~noise"
_TRUE_ALARMS = {
    **dict.fromkeys(["Asystole", "Bradycardia"], f"{_SLOW} asystole complete_block {_BLOCKS}"),
    "Tachycardia": f"{_ANY_BEATS} ~ventricular ~noise",
    **dict.fromkeys(["Ventricular_Tachycardia", "Ventricular_Flutter_Fib"], f"{_SLOW} vf"),
}
_ALARM_S = 16
# Model-labelled, from plots: what raised each true alarm of asystole, VT or VF, in seconds from it.
_ALARM_EVENTS = Path(__file__).with_name("alarm_events.csv")
_BESIDE_EVENT = "sinus af paced ~flutter ~junctional ~ventricular ~asystole ~complete_block ~noise"
_EVENTS = {"standstill": "complete_block ~asystole", "asystole": "asystole ~complete_block"}

# Model-labelled, from plots of every record's intervals and strips of the irregular ones. SVDB and
# QT have no rhythm labels, and their other records count as sinus rhythm but for their runs.
_MODEL_LABELLED = {
    **dict.fromkeys(["804", "sel35"], "af ~flutter"),
    **dict.fromkeys(["801", "841", "842", "848", "859", "868"], _ANY_BEATS),
    **dict.fromkeys(["sel36", "sel37", "sel50"], _ANY_BEATS),
}
_RUNS = {"VEr": "ventricular", "AaS": "supraventricular ~ectopic_atrial ~af", "Jj": "junctional"}
_LEAST_RUN = 3
_QRS_S = 0.13


@cache
def weights_of(names: str) -> Weights:
    """Of rhythms' names, apart by spaces."""
    weights = np.zeros(len(NAMES), np.float32)
    for name in sorted(names.split(), reverse=True):
        weights[NAMES.index(name.lstrip("~"))] = _DOUBTFUL if name[0] == "~" else 1
    return weights


def whole_label(recording: Recording) -> str:
    """What a recording holds wherever nothing else is said."""
    database, name, diagnoses = recording.database, recording.path.name, recording.diagnoses
    if found := [
        names for code, names in _DIAGNOSES.get(database, {}).items() if code in diagnoses
    ]:
        return found[0]
    if database in ("chapman", "ptbxl") and not diagnoses & _SINUS_CODES:
        return _ANY_BEATS
    if database in ("chapman", "ptbxl", "ludb"):
        return f"sinus {_ATRIAL}" if diagnoses & {"PAC", "APB"} else "sinus"
    if database == "afpdb" and name[0] == "p" and int(name[1:3]) % 2 == 0:
        return _ANY_BEATS
    if database in ("svdb", "qtdb", "afpdb"):
        unlabelled = f"{_ATRIAL} ~ventricular" * (recording.beats.size == 0)
        return _MODEL_LABELLED.get(name, f"sinus ~noise {unlabelled}")
    return _NOT_VF if database == "cudb" else _UNKNOWN


def frame_labels(recording: Recording, frames_a_second: int) -> Weights:
    """(frames, rhythms); all ones where nothing is known."""
    count = int(len(recording.signal) / recording.fs * frames_a_second)
    labels = np.tile(weights_of(whole_label(recording)), (count, 1))
    scale, database = frames_a_second / recording.fs, recording.database
    table = {"vfdb": _VFDB, "cudb": _CUDB, "svdb": {}, "qtdb": {}}.get(database, _HOLTERS)
    if database == "vfdb" and recording.path.name in _POLYMORPHIC:
        table = table | {"VT": "ventricular vf"}
    for sample, name in recording.rhythms if table else ():
        at = min(round(sample * scale), count - 1)
        before = labels[max(at - 1, 0)].copy()
        labels[at:] = weights_of(table.get(name, whole_label(recording)))
        edge = slice(max(at - 2, 0), at + 2)  # nobody places a change to within half a second
        labels[edge] = np.maximum(before, labels[at])
    if database == "cinc2015":
        _label_alarm(labels, recording, frames_a_second)
    if database in ("mitdb", "svdb", "qtdb"):
        _label_runs(labels, recording, scale)
    return labels


def _label_alarm(labels: Weights, recording: Recording, frames_a_second: int) -> None:
    (alarm,) = recording.diagnoses - {"true", "false"}
    alarms = _TRUE_ALARMS if "true" in recording.diagnoses else _FALSE_ALARMS
    rows = csv.DictReader(_ALARM_EVENTS.read_text().splitlines())
    events = [row for row in rows if row["record"] == recording.path.name]
    labels[-_ALARM_S * frames_a_second :] = weights_of(_BESIDE_EVENT if events else alarms[alarm])
    for event in events:
        start, stop = (
            len(labels) + round(float(event[it]) * frames_a_second) for it in ("start_s", "stop_s")
        )
        weights = weights_of(_EVENTS.get(event["rhythm"], event["rhythm"]))
        labels[start - 2 : stop + 2] = np.maximum(labels[start - 2 : stop + 2], weights)
        labels[start:stop] = weights


def _label_runs(labels: Weights, recording: Recording, scale: float) -> None:
    places = np.r_[0, recording.beats * scale, len(labels)]
    reach = _QRS_S * recording.fs * scale
    for symbols, names in (*_RUNS.items(), ("/", "paced")):
        found = runs(np.isin(recording.symbols, list(symbols)))
        for first, stop in found[np.diff(found)[:, 0] >= _LEAST_RUN]:
            around = slice(round(places[first] + reach), round(places[stop + 1] - reach))
            labels[around] = np.maximum(labels[around], weights_of(names))
            is_brief_or_slow = "S" in symbols and (
                stop - first < 4 or places[stop] - places[first + 1] > 2.4 * (stop - first - 1)
            )
            if is_brief_or_slow:
                labels[around] = np.maximum(labels[around], weights_of("ectopic_atrial"))
            else:
                inside = slice(round(places[first + 1] - reach), round(places[stop] + reach))
                labels[inside] = weights_of(names)
