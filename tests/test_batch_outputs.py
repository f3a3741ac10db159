"""The episodes, annotations and tables that a batch writes, and `load_results` on them."""

import io
import json
import os
from dataclasses import replace

import duckdb
import numpy as np
import polars
import pyarrow.dataset
import pyarrow.parquet
import pytest
import wfdb

import ecgfast
from ecgfast import load_results
from ecgfast.analysis import SCALAR_FIELDS, Analysis
from ecgfast.io.formats.wfdb import annotations
from ecgfast.io.formats.wfdb.annotation_reader import read_annotations
from ecgfast.results.table_files import write_table
from ecgfast.results.wfdb_labels import write_labelled_beats
from tests.batches import analyze, counts, released_results, rows, run, write_record

FACTS = ("version", "lossy", "unplaced_corrections", "signal_digest", "duplicate_of")
LABELS = "NNNNNVVVNNNNSSSNNNNNVNVNVNVNNNNFQ/NNNN"


@pytest.fixture
def labelled(tmp_path):
    """A record whose `atr` file has `LABELS` on its first beats."""
    header = write_record(tmp_path / "in/a", counts(40))
    beats = ecgfast.detect_beats(counts(40), 360)
    wfdb.wrann("a", "atr", beats, list(LABELS.ljust(len(beats), "N")), write_dir=header.parent)
    return header


def read_back(folder, analysis):
    with (folder / "b.ann").open("wb") as file:
        write_labelled_beats(file, analysis)
    read = wfdb.rdann(str(folder / "b"), "ann")
    marks = zip(
        read.sample.tolist(), read.symbol, read.subtype.tolist(), read.aux_note, strict=True
    )
    return [(at, note or (sub if sign == "~" else sign)) for at, sign, sub, note in marks]


def test_an_annotators_beats_reach_every_output(labelled, tmp_path):
    out = tmp_path / "out"
    assert run("analyze", labelled, "-o", out, "--annotator=atr", "--no-report").exit_code == 0
    analysis = ecgfast.analyze(labelled, beats=labelled.with_suffix(".atr"))
    given = wfdb.rdann(str(labelled.with_suffix("")), "atr")
    written = wfdb.rdann(str(out / "a/a"), "ann")
    marks = list(zip(written.sample, written.symbol, written.aux_note, strict=True))

    assert [mark[:2] for mark in marks if mark[1] != "+"] == [
        *zip(given.sample, given.symbol, strict=True)
    ]
    changes = [(at, note) for at, symbol, note in marks if symbol == "+"]
    assert [note for _, note in changes] == ["(N", "(IVR", "(N", "(SVTA", "(N", "(B", "(N"]
    assert [at for at, _ in changes[:3]] == [0, given.sample[5], given.sample[7] + 1]
    assert set(wfdb.rdann(str(out / "a/a"), "qrs").symbol) == {"N"}
    assert pyarrow.parquet.read_table(out / "a/episodes.parquet").equals(analysis.episodes)
    assert pyarrow.parquet.read_table(out / "a/stretches.parquet").equals(analysis.stretches)
    row = rows(out)["a"]
    assert (row["ventricular_beats"], row["ventricular_runs"]) == ("7", "1")
    assert set(row) == {*SCALAR_FIELDS, "status", "error", "warnings", "source", *FACTS}


def test_results_follow_the_annotators_file(labelled, tmp_path):
    def outcome():
        return analyze(labelled, tmp_path / "out", annotator=".atr")[0]

    assert [outcome().skipped, outcome().skipped] == [False, True]
    wfdb.wrann("a", "atr", np.array([400, 700]), ["N", "N"], write_dir=labelled.parent)
    assert outcome().figures["beats"] == 2
    labelled.with_suffix(".atr").unlink()
    assert "a.atr: no such annotation file" in outcome().error


@pytest.mark.filterwarnings("ignore:.*only 2 beats")
def test_noise_and_fibrillation_are_marked_as_bxb_expects(tmp_path):
    seen = ecgfast.analyze(write_record(tmp_path / "a", counts(40)), beats=[100, 400]).observations
    spans = {
        "noisy": [[1000, 2000]],
        "unusable": [[2000, 3000], [8000, 9000]],
        "af": [[2500, 6000]],
        "vf": [[7000, 8000], [14000, 14400]],
    }
    rhythms = {name: np.array(each) for name, each in spans.items()}
    lost = {name: rhythms.pop(name) for name in ("noisy", "unusable")}
    analysis = Analysis.of(replace(seen, **lost, rhythms=rhythms))
    assert [mark for mark in read_back(tmp_path, analysis) if mark[0] > 400] == [
        *((1000, 3), (1000, "(U"), (2000, -1), (3000, 0), (3000, "(AFIB"), (6000, "(N")),
        *((7000, "(VF"), (7000, "["), (8000, "]"), (8000, -1), (9000, 0), (9000, "(N")),
        *((14000, "(VF"), (14000, "["), (14399, "]")),
    ]


def test_labels_cross_blocks_and_long_gaps(tmp_path):
    beats = np.cumsum(np.random.default_rng(0).integers(1, 2000, 45_000))
    symbols = np.resize(list("NSVFQ/"), beats.size)
    events = [annotations.Event(beats[row], "+", note="(VT") for row in (0, 19_999, 20_000)]
    with (tmp_path / "a.ann").open("wb") as file:
        annotations.write_labels(
            file, beats, symbols, [*events, annotations.Event(2**33, "]")], 250
        )
    read = read_annotations(tmp_path / "a.ann")
    np.testing.assert_array_equal(read.samples[read.is_beat], beats)
    np.testing.assert_array_equal(read.symbols[read.is_beat], symbols)
    assert read.samples[read.notes == "(VT"].tolist() == [event.sample for event in events]
    assert read.samples[-1] == 2**33


def test_doubts_about_a_signal_reach_the_summary_once(tmp_path):
    write_record(tmp_path / "a", counts(60), fs=60)
    with pytest.warns(ecgfast.EcgfastWarning):
        doubts = ecgfast.analyze(tmp_path / "a").summary["warnings"]
    for _ in range(2):
        analyze(tmp_path / "a", tmp_path / "out")
        assert rows(tmp_path / "out")["a"]["warnings"].count(doubts[0]) == 1


def test_a_long_table_is_small_and_reads_the_same_everywhere(data, tmp_path):
    beats = ecgfast.analyze(data / "mitdb/208", threads=1).beats
    path, plain = tmp_path / "beats.parquet", io.BytesIO()
    with path.open("wb") as file:
        write_table(file, [beats], "parquet")
    pyarrow.parquet.write_table(beats, plain, use_dictionary=False, write_statistics=False)
    assert path.stat().st_size < 0.7 * plain.tell()
    assert pyarrow.parquet.read_table(path).equals(beats)
    assert polars.read_parquet(path).equals(polars.from_arrow(beats))
    assert pyarrow.table(duckdb.read_parquet(str(path))).equals(beats)


@pytest.fixture
def mixed(tmp_path, labelled):
    """The first release's results in Parquet and CSV, and then today's in both."""
    _, out = released_results(tmp_path / "old")
    analyze(labelled, out, annotator="atr")
    analyze([write_record(tmp_path / "c", counts(seed=3)), tmp_path / "absent"], out, format="csv")
    return out


def test_load_results_gives_every_run_with_todays_columns(mixed, labelled):
    results = load_results(mixed)
    summary = {row["record"]: row for row in results.summary.to_pylist()}
    assert list(summary) == ["a", "c", "deep/b", "holter", "absent"]
    assert results.summary.column_names == list(rows(mixed)["a"])
    assert (summary["a"]["ventricular_beats"], summary["holter"]["ventricular_beats"]) == (7, None)
    assert (summary.pop("absent")["status"], summary["holter"]["fs"]) == ("failed", 250)

    record = pyarrow.dataset.field("record")
    for name, row in summary.items():
        beats = results.beats.to_table(filter=record == name)
        assert beats.num_rows == row["beats"] > 0
        assert beats["label"].null_count == (0 if name in "ac" else row["beats"])
        assert beats["rhythm"].null_count == (0 if name in "ac" else row["beats"])
    analysis = ecgfast.analyze(labelled, beats=labelled.with_suffix(".atr"))
    assert results.beats.to_table(filter=record == "a").drop(["record"]).equals(analysis.beats)
    assert results.episodes.filter(record == "a").drop(["record"]).equals(analysis.episodes)
    old = json.loads((mixed / "holter/summary.json").read_text())["episodes"]
    assert old
    assert results.episodes.filter(record == "holter").to_pylist() == [
        dict.fromkeys(["beats", "lead", "st_change_mv", "peak_s"]) | episode | {"record": "holter"}
        for episode in old
    ]
    assert results.hours["beats"].to_pylist() == [row["beats"] for row in summary.values()]


def test_pandas_polars_and_duckdb_agree_on_the_beats(mixed):
    results = load_results(mixed)
    expected = (
        results.summary.to_pandas().dropna(subset="beats").set_index("record").beats.to_dict()
    )
    assert results.beats.to_table().to_pandas().groupby("record").size().to_dict() == expected
    lazy = polars.scan_pyarrow_dataset(results.beats)
    assert dict(lazy.group_by("record").len().collect().rows()) == expected
    beats = duckdb.from_arrow(results.beats)
    assert dict(beats.aggregate("record, count(*)").fetchall()) == expected
    assert beats.filter("label = 'V'").aggregate("record, count(*)").fetchall() == [("a", 7)]


def test_load_results_leaves_out_only_what_is_not_whole(mixed):
    os.truncate(mixed / "a/beats.parquet", 100)
    for name in ("c", "holter"):
        (mixed / name / ".finished.json").unlink()
    (mixed / "holter").rename(mixed / os.fsdecode(b"M\xfcller"))
    with pytest.warns(ecgfast.EcgfastWarning, match="a: left out"):
        results = load_results(mixed)
    assert set(results.beats.to_table()["record"].to_pylist()) == {"c", "deep/b", r"M\udcfcller"}


def test_a_folder_of_failures_is_empty_and_a_wrong_folder_is_refused(tmp_path):
    with pytest.raises(ecgfast.FileError, match="no results here"):
        load_results(tmp_path)
    with pytest.raises(FileNotFoundError):
        load_results(tmp_path / "absent")
    analyze([tmp_path / "x", tmp_path / "y"], tmp_path)
    results = load_results(tmp_path)
    assert results.summary["status"].to_pylist() == ["failed"] * 2
    assert results.beats.count_rows() == results.episodes.num_rows == results.hours.num_rows == 0
