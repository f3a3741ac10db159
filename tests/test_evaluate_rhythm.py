"""Scoring of rhythms, and the command that prints it."""

import json

import numpy as np
import pytest
import wfdb
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from ecgfast import ArgumentError, simulate
from ecgfast.cli import main
from ecgfast.evaluation import evaluate_rhythm, score_episodes

FS = 200
some_spans = st.lists(st.lists(st.integers(0, 60), min_size=2, max_size=2).map(sorted), max_size=5)


def write_record(folder, name, duration_s, **options):
    signal = simulate(duration_s, fs=FS, **options).signal
    wfdb.wrsamp(name, FS, ["mV"], ["II"], signal, fmt=["16"], write_dir=str(folder))


def write_labels(folder, name, extension, marks):
    """`marks` gives a rhythm's name or a bracket for each time in seconds."""
    symbols = [mark if mark in "[]" else "+" for mark in marks.values()]
    notes = ["" if mark in "[]" else mark for mark in marks.values()]
    samples = np.array(list(marks)) * FS
    wfdb.wrann(name, extension, samples, symbols, aux_note=notes, write_dir=str(folder))


def run(*words):
    result = CliRunner().invoke(main, ["evaluate", "rhythm", *map(str, words)])
    return result.exit_code, [" ".join(line.split()) for line in result.output.splitlines()]


@given(some_spans, some_spans, some_spans)
def test_times_are_those_of_a_count_of_seconds(reference, detected, ignored):
    truth, marks, neither = (
        {second for span in spans for second in range(*span) if 5 <= second < 50}
        for spans in (reference, detected, ignored)
    )
    neither -= truth
    score = score_episodes(reference, detected, 50, ignored=ignored, start_s=5)
    times = (score.reference_s, score.detected_s, score.overlap_s, score.ignored_detected_s)
    expected = (truth, marks - neither, marks & truth, marks & neither)
    assert times == pytest.approx([len(seconds) for seconds in expected])


def test_long_episodes_are_found_by_any_overlap():
    reference = [(0, 40), (100, 110), (200, 260)]
    detected = [(39, 45), (90, 130), (260, 300), (400, 450)]
    score = score_episodes(reference, detected, 500, ignored=[(400, 440)], shortest_s=30)
    assert (score.found_episodes, score.reference_episodes) == (1, 2)
    assert (score.true_episodes, score.detected_episodes) == (1, 2)


@pytest.mark.parametrize("spans", [[1, 2], [(5, 3)], [(0, np.nan)]])
def test_bad_spans_are_refused(spans):
    with pytest.raises(ArgumentError, match="detected"):
        score_episodes([], spans, 10)


def test_an_annotator_is_scored_with_flutter_and_vt_counting_neither_way(tmp_path):
    write_record(tmp_path, "a", 200)
    truth = {0: "(N", 20: "(AFIB", 80: "(AFL", 100: "(VT", 120: "(VFIB", 140: "(VF", 160: "(N"}
    write_labels(tmp_path, "a", "atr", truth)
    write_labels(tmp_path, "a", "ours", {35: "(AFIB", 90: "(N", 110: "[", 170: "]"})
    status, lines = run(tmp_path, "--annotator", "ours")
    assert status == 0
    assert "total AF 60.0 45.0 75.00 100.00 85.71 1/1 1/1" in lines
    assert "total VF 40.0 50.0 100.00 80.00 88.89 1/1 1/1" in lines
    assert "Atrial flutter counts neither way: 10 of its 20 s were called AF." in lines
    assert "VF by epicmp's own rule, which excuses no VT: Se 100.00, +P 66.67, F1 80.00" in lines
    assert "Some VF was found in 1 of the 1 records that have it." in lines
    assert "total VT 20.0 0.0 0.00 - 0.00 0/1 0/0" in lines
    assert not any("Junctional" in line for line in lines)


def test_runs_are_vt_or_idioventricular_by_their_rate(tmp_path):
    runs = [("ventricular_run", 20, 10, 170), ("ventricular_run", 60, 10, 80)]
    write_record(tmp_path, "a", 100, episodes=runs, leads=1)
    write_labels(tmp_path, "a", "atr", {0: "(N", 20: "(VT", 30: "(N", 60: "(IVR", 70: "(N"})
    [(_, scores)] = evaluate_rhythm(tmp_path)
    assert min(scores["vt"].f1, scores["idioventricular"].f1) > 80


def test_patch_strips_are_scored_beside_their_single_readers(tmp_path):
    readings = {"sinus": ("NSR", "AFL", "NSR"), "fibrillation": ("AFIB", "AFL", "NSR")}
    for rhythm, names in readings.items():
        signal = simulate(30, fs=FS, rhythm=rhythm).signal
        (500 * signal).astype("<i2").tofile(tmp_path / f"{rhythm}_1.ecg")
        for reader, name in zip(("grp2", "rev0", "rev1"), names, strict=True):
            content = json.dumps({"episodes": [{"rhythm_name": name}]})
            (tmp_path / f"{rhythm}_1_{reader}.episodes.json").write_text(content)
    status, lines = run(tmp_path)
    assert status == 0
    assert "AF 1/1 0/1 100.00 100.00 100.00 33.33" in lines  # the readers have 66.67 and 0
    assert "Mean of the 11 classes 100.00 33.33" in lines


def test_an_alarm_is_confirmed_only_by_its_last_16_s(tmp_path):
    pauses = {"late": (50, 4), "early": (20, 4), "short": (50, 1.5)}
    for name, pause in pauses.items():
        write_record(tmp_path, name, 60, pauses=[pause])
    write_record(tmp_path, "after", 330, episodes=[("ventricular_run", 310, 5)])
    write_record(tmp_path, "before", 330, episodes=[("ventricular_run", 290, 5)])
    (tmp_path / "labels.csv").write_text(
        "record,alarm,true\nlate,Asystole,1\nearly,Asystole,1\nshort,Asystole,0\n"
        "after,Ventricular_Tachycardia,1\nbefore,Ventricular_Tachycardia,0\n"
    )
    assert run(tmp_path)[1][1:3] == [
        "Asystole 1/2 0/1 50.00 100.00 66.67",
        "VT 0/1 1/1 0.00 0.00 0.00",
    ]


def test_diagnoses_put_each_strip_in_one_group(tmp_path):
    codes = {"af": "164889003", "flutter": "164889003 164890007", "sinus": "426783006"}
    codes["block"] = "426783006 27885002"
    for name in codes:
        write_record(tmp_path, name, 20, rhythm="fibrillation")
    rows = "".join(f"{name},{its}\n" for name, its in codes.items())
    (tmp_path / "labels.csv").write_text(f"record,codes\n{rows}")
    lines = run(tmp_path)[1]
    assert lines[1:3] == ["AF 1/1 2/2 100.00 33.33 50.00", "Flutter as AF 1/1 0/0 - - -"]
    assert "Grave in plain sinus 0/0 1/1 - - -" in lines


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("labels.csv", "record,diagnosis\na,AF\n", "needs the columns"),
        ("labels.csv", "record,alarm,true\na,Asystole,yes\n", "(0 or 1)"),
        ("a_grp0.episodes.json", "[]", "must list `episodes`"),
    ],
)
def test_labels_in_another_form_are_refused(tmp_path, name, content, message):
    (tmp_path / "a.ecg").write_bytes(bytes(12_000))
    (tmp_path / name).write_text(content)
    status, lines = run(tmp_path)
    assert status != 0
    assert message in " ".join(lines)


def test_brackets_and_names_of_vf_in_one_file_both_count(tmp_path):
    write_record(tmp_path, "a", 100)
    marks = {10: "[", 11: "(VFL", 20: "]", 50: "(VF", 60: "(N"}
    write_labels(tmp_path, "a", "atr", marks)
    [(_, scores)] = evaluate_rhythm(tmp_path, annotator="atr")
    assert (scores["vf"].reference_s, scores["vf"].reference_episodes) == (20, 2)


def test_the_analysis_and_the_annotations_that_it_writes_score_alike(tmp_path):
    folder, results = tmp_path / "database", tmp_path / "results"
    folder.mkdir()
    write_record(folder, "a", 240, episodes=[("af", 40, 80), ("vf", 170, 30)])
    write_labels(folder, "a", "atr", {0: "(N", 40: "(AFIB", 120: "(N", 170: "(VF", 200: "(N"})
    assert CliRunner().invoke(main, ["analyze", str(folder), "-o", str(results)]).exit_code == 0
    [(_, direct)] = evaluate_rhythm(folder)
    [(_, written)] = evaluate_rhythm(folder, annotator="ann", annotation_dir=results)
    for kind in ("af", "vf"):
        assert direct[kind].f1 > 90
        assert written[kind].f1 == pytest.approx(direct[kind].f1, abs=0.5)


def test_strips_are_scored_by_the_newest_table(tmp_path):
    for name, duration_s in (("A1", 20), ("A2", 20), ("A3", 5)):
        write_record(tmp_path, name, duration_s, rhythm="fibrillation")
    write_record(tmp_path, "A4", 20)
    (tmp_path / "REFERENCE.csv").write_text("A1,N\n")
    (tmp_path / "REFERENCE-v3.csv").write_text("A1,A\r\nA2,O\r\nA3,A\r\nA4,N\r\nA5,~\r\n")
    status, lines = run(tmp_path)
    assert status == 0
    assert lines[1:5] == ["AF 2 1 1", "normal 1 0 0", "other 1 1 0", "noisy 0 0 0"]
    assert lines[-1] == "AF against the rest: Se 50.00, +P 50.00, F1 50.00"


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (None, [], "no record has a .atr file"),
        ("a,A\nb,maybe\n", [], "line 2"),
        ("b,A\n", [], "names none of the records"),
        (None, ["--annotator", "qrs", "--leads", "0"], "--leads does not apply"),
        (None, ["--annotation-dir", "."], "needs --annotator"),
    ],
)
def test_what_cannot_be_scored_is_refused_with_the_cause(tmp_path, table, options, message):
    write_record(tmp_path, "a", 10)
    if table:
        (tmp_path / "REFERENCE.csv").write_text(table)
    status, lines = run(tmp_path, *options)
    assert status != 0
    assert message in " ".join(lines)
