"""Corrections are never lost, and every later analysis of their signal follows them."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import ecgfast
from ecgfast.corrections.edits import AddBeat, DeleteBeats, MarkStretch, Relabel
from ecgfast.io.formats.wfdb.annotations import write_labels
from ecgfast.results import writing as result_files
from tests.batches import analyze, contents, counts, rows, run, save_corrections, write_record
from tests.recordings import unpack

FROZEN = Path(__file__).parent / "frozen"


@pytest.fixture
def header(tmp_path):
    return write_record(tmp_path / "in/holter", counts(30))


@pytest.fixture
def out(header, tmp_path):
    analyze(header, tmp_path / "out")
    return tmp_path / "out"


@pytest.fixture
def path(header, out):
    """A file in which the third beat becomes V, and the ninth is deleted."""
    times_s = beats(out)["time_s"]
    save_corrections(out, header, Relabel((times_s[2],), "V"), DeleteBeats((times_s[8],)))
    return out / "holter/corrections.jsonl"


def beats(out):
    return ecgfast.load_results(out).beats.to_table().to_pydict()


def review_of(out):
    row = rows(out)["holter"]
    return row["reviewed"], row["changed_beats"], row["ventricular_beats"]


def test_an_analysis_applies_them_and_is_then_finished(header, out, path):
    before = ecgfast.analyze(header).beats.to_pydict()
    assert [analyze(header, out)[0].skipped for _ in range(2)] == [False, True]
    assert review_of(out) == ("True", "2", "1")
    after = beats(out)
    assert after["sample"] == before["sample"][:8] + before["sample"][9:]
    assert after["rr_ms"][8] == pytest.approx(before["rr_ms"][8] + before["rr_ms"][9])


@pytest.mark.parametrize(
    "options", [{"method": "lot"}, {"leads": ["V5"]}, {"format": "csv"}, {"overwrite": True}]
)
def test_they_fit_another_analysis_by_a_later_version(header, out, path, monkeypatch, options):
    saved = path.read_bytes()
    analyze(header, out)
    monkeypatch.setattr(result_files, "__version__", "99.0")
    assert not analyze(header, out, **options)[0].skipped
    assert review_of(out) == ("True", "2", "1")
    assert path.read_bytes() == saved


@pytest.mark.parametrize("bound", [None, 15])
def test_they_fit_an_archive_of_their_signal(header, out, path, tmp_path, bound):
    ecgfast.compress_many(header, tmp_path / "archive", max_prdn=bound, jobs=1)
    shutil.rmtree(header.parent)
    assert analyze(tmp_path / "archive", out)[0].error is None
    assert review_of(out) == ("True", "2", "1")


@pytest.mark.parametrize("other", ["patient", "lossy patient", "one sample", "rate"])
def test_they_are_refused_for_another_signal_and_nothing_is_lost(
    header, out, path, tmp_path, other
):
    analyze(header, out)
    before, samples = contents(out / "holter"), counts(30, seed=int("patient" in other)).copy()
    samples[100, 0] += other == "one sample"
    source = write_record(tmp_path / "other/holter", samples, fs=250 if other == "rate" else 360)
    if other == "lossy patient":
        ecgfast.compress_many(source, source := tmp_path / "archive", max_prdn=5, jobs=1)
    result = run("analyze", source, "-o", out, "--overwrite", "--no-report")
    assert result.exit_code == 1
    assert "made for another signal" in result.stderr
    assert contents(out / "holter") == before


def test_undoing_all_gives_the_automatic_results_byte_for_byte(header, out, tmp_path):
    automatic = contents(out)
    corrections = save_corrections(out, header, MarkStretch(3, 9, True))
    analyze(header, out)
    assert float(rows(out)["holter"]["clean_percent"]) == 80
    with corrections.locked():
        corrections.undo(1)
    analyze(header, out)
    assert {name: data for name, data in contents(out).items() if "corr" not in name} == automatic


def test_they_go_on_top_of_an_annotators_beats(header, out, path):
    samples = ecgfast.analyze(header).column("sample")[:-5]
    symbols = np.where(np.arange(samples.size) == 12, "S", "N")
    with header.with_suffix(".atr").open("wb") as file:
        write_labels(file, samples, symbols, [], 360)
    assert run("analyze", header, "-o", out, "--annotator", "atr", "--no-report").exit_code == 0
    assert "".join(beats(out)["label"]) == "NNV" + "N" * 8 + "S" + "N" * (samples.size - 13)


def test_an_edit_that_has_no_place_is_left_out_with_a_warning(header, out, path):
    save_corrections(out, header, AddBeat(31.0))
    [outcome] = analyze(header, out)
    assert "no place for 1 of the corrections (edit 3)" in outcome.warnings[0]
    assert review_of(out) == ("False", "2", "1")


def test_a_line_cut_anywhere_costs_no_other(header, out, path):
    whole = path.read_bytes()
    start = whole.rindex(b"\n", 0, -1) + 1
    for size in range(start, len(whole)):
        path.write_bytes(whole[:size])
        kept = ["relabel", "delete_beats"][: 1 + (size == len(whole) - 1)]
        save_corrections(out, header, AddBeat(5.0))
        actions = [json.loads(line).get("action") for line in path.read_bytes().splitlines()]
        assert actions == [None, *kept, "add_beat"]


def test_an_edit_is_synced_and_one_that_fails_does_not_come_back(header, out, path, monkeypatch):
    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", lambda _: os.write(-1, b""))
    with pytest.raises(ecgfast.FileError, match=r"corrections\.jsonl"):
        save_corrections(out, header, AddBeat(5.0))
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"version":2', b'"version":3', "install a newer ecgfast"),
        (b"ecgfast corrections", b"notes", "did not write this file"),
        (b'"label":"V"}', b'"label":"V"', "line 2 is damaged"),
        (b'"relabel"', b'"rename"', "line 2 is damaged"),
        (b'"edit":2', b'"edit":1', "line 3 is damaged"),
    ],
)
def test_a_file_that_cannot_be_read_stops_the_analysis(header, out, path, old, new, message):
    analyze(header, out)
    path.write_bytes(path.read_bytes().replace(old, new))
    before = contents(out / "holter")
    assert message in analyze(header, out, overwrite=True)[0].error
    assert contents(out / "holter") == before


def test_a_file_that_a_windows_editor_has_saved_is_read(header, out, path):
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n\r\n").rstrip())
    analyze(header, out)
    assert review_of(out) == ("True", "2", "1")


@pytest.mark.parametrize("command", ["analyze", "compress", "decompress"])
def test_no_command_touches_the_file(header, out, path, tmp_path, command):
    before = path.read_bytes()
    (header.parent / path.name).write_text("another file of that name")
    ecgfast.compress_many(header.parent, tmp_path / "archive", jobs=1)
    source = tmp_path / "archive" if command == "decompress" else header.parent
    for folder in out, out / "holter":
        run(command, source, "-o", folder, "--overwrite")
    assert path.read_bytes() == before


@pytest.mark.parametrize("version", [1, 2])
def test_each_version_of_the_format_applies(tmp_path, version):
    """Each frozen file has every action, an undo and a redo, on the frozen results' `holter`."""
    unpack(FROZEN / "v1-results.tar.xz", tmp_path)
    out = tmp_path / "out"
    (out / "holter").mkdir(parents=True)
    shutil.copy(FROZEN / f"v{version}-corrections.jsonl", out / "holter/corrections.jsonl")
    [outcome] = analyze(tmp_path / "in/holter", out)
    assert (outcome.error, rows(out)["holter"]["unplaced_corrections"]) == (None, "0")
    table = {name: np.array(column) for name, column in beats(out).items()}
    corrected = table["corrected"]
    assert table["time_s"][corrected] == pytest.approx([2.18, 3.92, 4.9, 8.3], abs=0.03)
    assert "".join(table["label"][corrected]) == "VVNS"
    assert not ((table["time_s"] > 12) & (table["time_s"] < 15)).any()
    assert rows(out)["holter"]["clean_percent"] == "90.0"
    episodes = ecgfast.load_results(out).episodes.to_pylist()
    assert [(each["start_s"], each["duration_s"]) for each in episodes if each["kind"] == "af"] == [
        (15, 4)
    ]

    if version == 2:
        review = ecgfast.load_analysis(out / "holter").observations.review
        assert (review.symptoms, review.omitted_strips) == ([(16, "Dizzy", "")], {"pvc"})
        assert review.added_strips == ((2, 9, "Two PVCs", "II"),)
        assert np.nanmax(table["qt_ms"].astype(float)) > 440

    archive = tmp_path / "archive"
    ecgfast.compress_many(tmp_path / "in/holter", archive, max_prdn=9, jobs=1)
    assert analyze(archive, out, overwrite=True)[0].error is None
