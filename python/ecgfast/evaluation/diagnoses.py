"""Whether a short recording shows the rhythms that its labels name: patches, alarms, diagnoses."""

import csv
import json
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

import ecgfast
from ecgfast.analysis.result import Analysis
from ecgfast.errors import FormatError
from ecgfast.evaluation.beats import BeatScore
from ecgfast.evaluation.database import recordings_named
from ecgfast.evaluation.rhythm import episode_spans
from ecgfast.evaluation.strips import AF_FROM_PERCENT
from ecgfast.io import as_record
from ecgfast.source import named_file_errors

NOISE_BELOW_CLEAN_PERCENT = 90
PATCH_FS = 200
ALARM_AT_S = 300  # or at the end of a recording that was cut shorter
ALARM_WINDOW_S = 16

Answers = Counter[tuple[str, bool, bool]]
"""Strips by question, whether their labels say yes, and whether we do. They add up with `+`."""


class Question(NamedTuple):
    """Yes for any of `labels`, and for any of `findings`; asked of strips with a label `among`."""

    labels: set[str]
    findings: set[str]
    among: set[str] | None = None


PATCH_CLASSES = {
    "AF": Question({"AFIB", "AFL"}, {"af"}),
    "AV block": Question({"AVB_TYPE2", "SUDDEN_BRADY"}, {"av_block"}),
    "Wenckebach": Question({"WENCKEBACH"}, {"wenckebach"}),
    "SVT": Question({"SVT"}, {"svt"}),
    "Junctional": Question({"JUNCTIONAL"}, {"junctional"}),
    "Ectopic atrial": Question({"EAR"}, {"ectopic_atrial"}),
    "Idioventricular": Question({"IVR"}, {"idioventricular"}),
    "VT": Question({"VT"}, {"vt", "vf"}),
    "Bigeminy": Question({"BIGEMINY"}, {"bigeminy"}),
    "Trigeminy": Question({"TRIGEMINY"}, {"trigeminy"}),
    "Noise": Question({"NOISE"}, {"noise"}),
}
PATCHES = PATCH_CLASSES | {
    "Any block": Question({"AVB_TYPE2", "SUDDEN_BRADY", "WENCKEBACH"}, {"av_block", "wenckebach"})
}
ALARMS = {
    "Asystole": Question({"true"}, {"asystole"}, {"Asystole"}),
    "VT": Question({"true"}, {"vt", "idioventricular", "vf"}, {"Ventricular_Tachycardia"}),
    "VF": Question({"true"}, {"vf"}, {"Ventricular_Flutter_Fib"}),
}
_GRAVE = {"af", "vf", "vt", "av_block"}
DIAGNOSES = {
    "AF": Question({"af"}, {"af_verdict"}, {"af", "other", "ectopy", "sinus"}),
    "Flutter as AF": Question({"flutter"}, {"af_verdict"}, {"flutter"}),
    "Flutter by name": Question({"flutter"}, {"flutter"}),
    "Grave in plain sinus": Question(set(), _GRAVE, {"sinus"}),
    "Grave in sinus with ectopy": Question(set(), _GRAVE, {"ectopy"}),
}
# SNOMED CT. A strip is in the first group that has one of its codes, or else in "other".
_CODES_OF_GROUP = {
    "flutter": "164890007",
    "af": "164889003",
    # Block of the second, third or an unnamed degree; SVT, AT, AVNRT, AVRT; pacing.
    "other": "195042002 54016002 28189009 27885002 233917008 426761007 713422000 233896004 "
    "233897008 67198005 10370003",
    # PACs, PVCs under two codes, and their bigeminy and trigeminy.
    "ectopy": "284470004 17338001 164884008 251173003 11157007 251180001",
    # Sinus rhythm, bradycardia, tachycardia and arrhythmia.
    "sinus": "426783006 426177001 427084000 427393009",
}


@dataclass(frozen=True)
class Strip:
    """A short recording with its labels.

    Attributes:
        path: Its file.
        questions: `PATCHES`, `ALARMS` or `DIAGNOSES`.
        labels: The reference's.
        readers: Each single cardiologist's labels, by the reader's name.
    """

    path: Path
    questions: Mapping[str, Question]
    labels: set[str]
    readers: Mapping[str, set[str]]

    def read(self, leads: Sequence[str | int] | None = None) -> ecgfast.Record:
        """The recording. A patch's file holds bare samples with no gain."""
        if self.questions is not PATCHES:
            return ecgfast.read(self.path, leads=leads)
        with named_file_errors(self.path):
            return as_record(np.fromfile(self.path, "<i2"), fs=PATCH_FS)

    def score(self, analysis: Analysis) -> Answers:
        """How the analysis of this strip answers its questions."""
        found = self.findings(analysis)
        return self._answers({name for name, q in self.questions.items() if q.findings & found})

    def score_reader(self, reader: str) -> Answers:
        """How one of `readers` answers them."""
        labels = self.readers[reader]
        return self._answers({name for name, q in self.questions.items() if q.labels & labels})

    def findings(self, analysis: Analysis) -> set[str]:
        """The keys of `RHYTHMS` that occur, and "noise" and "af_verdict" if they hold."""
        summary = analysis.summary
        start_s, stop_s = 0.0, summary["duration_s"]
        if self.questions is ALARMS:
            stop_s = min(stop_s, ALARM_AT_S)
            start_s = stop_s - ALARM_WINDOW_S
        holds = {
            rhythm: np.any((spans[:, 1] > start_s) & (spans[:, 0] < stop_s))
            for rhythm, spans in episode_spans(analysis).items()
        } | {
            "noise": (summary["clean_percent"] or 0) < NOISE_BELOW_CLEAN_PERCENT,
            "af_verdict": (summary["af_percent"] or 0) >= AF_FROM_PERCENT,
        }
        return {finding for finding in holds if holds[finding]}

    def _answers(self, affirmed: set[str]) -> Answers:
        return Counter(
            (name, bool(question.labels & self.labels), name in affirmed)
            for name, question in self.questions.items()
            if question.among is None or question.among & self.labels
        )


def labelled_strips(database: str | os.PathLike[str]) -> list[Strip]:
    """The strips of a folder with `labels.csv` or iRhythm's `.episodes.json`; none without."""
    root = Path(database)
    folder = root if root.is_dir() else root.parent
    if (table := folder / "labels.csv").is_file():
        return _tabled_strips(root, table)
    paths = sorted(root.rglob("*.ecg")) if root.is_dir() else [root]
    return [strip for path in paths if (strip := _patch_strip(path))]


def score_question(answers: Answers, question: str) -> BeatScore:
    """Sensitivity, predictivity and F1, counting strips."""
    return BeatScore(
        matched=answers[question, True, True],
        false=answers[question, False, True],
        missed=answers[question, True, False],
    )


def mean_f1(answers: Answers, questions: Iterable[str] = PATCH_CLASSES) -> float:
    """The mean over the `questions` that either side ever affirms, in percent."""
    scores = np.array([score_question(answers, question).f1 for question in questions])
    return np.nan if np.isnan(scores).all() else float(np.nanmean(scores))


def score_readers(strips: Iterable[Strip]) -> list[Answers]:
    """The answers of each single cardiologist, against the committee's labels."""
    answers: dict[str, Answers] = {}
    for strip in strips:
        for reader in strip.readers:
            answers.setdefault(reader, Counter()).update(strip.score_reader(reader))
    return list(answers.values())


def _tabled_strips(root: Path, table: Path) -> list[Strip]:
    with named_file_errors(table), table.open(encoding="utf-8-sig", errors="replace") as file:
        reader = csv.DictReader(file, restval="")
        rows, titles = list(reader), set(reader.fieldnames or ())
    if titles >= {"record", "codes"}:
        questions = DIAGNOSES
        labels = {row["record"]: {_group(row["codes"])} for row in rows}
    elif titles >= {"record", "alarm", "true"} and all(row["true"] in ("0", "1") for row in rows):
        questions = ALARMS
        labels = {
            row["record"]: {row["alarm"], "true" if row["true"] == "1" else "false"} for row in rows
        }
    else:
        raise FormatError(
            f"{table}: it needs the columns record and codes, or record, alarm and true (0 or 1)"
        )
    paths = recordings_named(root, labels, table)
    return [Strip(path, questions, labels[path.stem], {}) for path in paths]


def _group(codes: str) -> str:
    given = set(codes.split())
    return next((g for g, its in _CODES_OF_GROUP.items() if given & set(its.split())), "other")


def _patch_strip(path: Path) -> Strip | None:
    """`NAME_grp0.episodes.json` is a committee's reading, and `NAME_rev0...` one reader's."""
    readings = {}
    for file in path.parent.glob(f"{path.stem}_*.episodes.json"):
        try:
            episodes = json.loads(file.read_bytes())["episodes"]
            labels = {episode["rhythm_name"] for episode in episodes}
        except (ValueError, KeyError, TypeError):
            raise FormatError(f"{file}: it must list `episodes` with a `rhythm_name`") from None
        readings[file.name.rpartition("_")[2].partition(".")[0]] = labels
    committee = next((reader for reader in readings if reader.startswith("grp")), None)
    return Strip(path, PATCHES, readings.pop(committee), readings) if committee else None
