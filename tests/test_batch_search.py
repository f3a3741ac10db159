"""What a batch takes from a folder, and that it names what it could not take."""

import errno
import os
from pathlib import Path

import numpy as np
import pytest

import ecgfast
from ecgfast.batch.inputs import SOURCES, find_inputs
from ecgfast.io import annotation_files, find_recordings
from tests.batches import analyze, contents, counts, rows, run, write_record


@pytest.fixture
def source(tmp_path):
    write_record(tmp_path / "in/a")
    return tmp_path / "in"


@pytest.mark.parametrize("command", ["analyze", "compress", "decompress", "verify"])
def test_what_cannot_be_reached_fails_by_name(source, tmp_path, monkeypatch, command):
    ecgfast.compress_many(source, source, jobs=1)
    write_record(source / "locked/b")
    (source / "mounted").symlink_to(tmp_path / "absent")
    (source / "night.edf").symlink_to(tmp_path / "absent.edf")
    (source / "loop").symlink_to(source / "loop")
    (source / "again").symlink_to(source)
    scandir = os.scandir

    def refusing(path):  # the tests may run as root, whom no mode keeps out
        if isinstance(path, Path) and path.name == "locked":
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return scandir(path)

    monkeypatch.setattr(os, "scandir", refusing)
    result = run(command, source, *([] if command == "verify" else ["-o", tmp_path / "out"]))
    errors = [line.split(": ")[1] for line in result.stderr.splitlines() if "Error" in line]
    assert sorted(errors) == [str(source / n) for n in ("locked", "loop", "mounted", "night.edf")]
    assert result.exit_code == 1
    assert result.stdout.startswith("a: ")


def test_find_recordings_warns_of_a_link_that_leads_nowhere(source):
    (source / "mounted").symlink_to("/absent/share")
    with pytest.warns(ecgfast.EcgfastWarning, match="mounted: it links to /absent/share"):
        assert find_recordings(source) == [source / "a.hea"]


def test_analyze_names_recordings_that_it_cannot_read_but_not_notes(source, tmp_path):
    (source / "a.vhdr").write_text("Brain Vision Data Exchange Header File Version 1.0\n")
    (source / "lab.xdf").write_bytes(b"XDF:\x01")
    (source / "cart.xml").write_text('<?xml version="1.0"?><VendorEcg><Lead/></VendorEcg>')
    (source / "scoring.xml").write_text('<?xml version="1.0"?><PSGAnnotation/>')
    (source / "ecg.html").write_text("<!DOCTYPE html><title>ECG</title>")
    (source / "diary.pdf").write_bytes(b"%PDF-1.4")
    assert run("analyze", source, "-o", tmp_path / "out", "--no-report").exit_code == 1
    table = rows(tmp_path / "out")
    assert table.pop("a")["status"] == "ok"
    assert {Path(row["source"]).name for row in table.values()} == {"a.vhdr", "lab.xdf", "cart.xml"}
    assert "BrainVision" in table["a.vhdr"]["error"]


def test_every_other_file_is_listed_as_passed_over(source, tmp_path):
    write_record(tmp_path / "south/a")
    for name in ("RECORDS", ".hidden/a.hea", "deep/.note"):
        (source / name).parent.mkdir(exist_ok=True)
        (source / name).write_text("x")
    (source / "empty").mkdir()
    found = find_inputs([source, tmp_path / "south"], SOURCES)
    assert [item.name for item in found] == ["in/a", "south/a"]
    assert {item.name for item in found.passed_over} == {
        *("in/a.dat", "in/RECORDS", "in/.hidden/a.hea", "in/deep/.note", "in/empty", "south/a.dat")
    }


def test_a_signal_file_under_two_spellings_is_no_annotation(source):
    (source / "a.DAT").hardlink_to(source / "a.dat")  # as a disk that ignores case shows it
    assert annotation_files(ecgfast.read(source / "a").files) == []


@pytest.mark.parametrize("bound", [None, 5])
def test_archives_inside_the_input_count_only_if_their_source_is_not_there(source, tmp_path, bound):
    np.save(source / "b.npy", counts(seed=1))
    ecgfast.compress_many(source, source / "archive", fs=360, max_prdn=bound, jobs=1)
    other = write_record(tmp_path / "other/a", counts(seed=2))
    ecgfast.compress_many(other, source / "2023", jobs=1)
    outcomes = analyze(source, tmp_path / "out", fs=360)
    assert [outcome.record for outcome in outcomes] == ["2023/a", "a", "b"]


def test_an_archive_keeps_its_name_when_a_namesake_comes(source, tmp_path):
    out = tmp_path / "out"
    ecgfast.compress_many(source, out, jobs=1)
    np.save(source / "a.npy", counts(seed=1))
    write_record(tmp_path / "south/a", counts(seed=2))
    for inputs in ([source], [tmp_path / "south", source], [tmp_path / "south"]):
        outcomes = ecgfast.compress_many(inputs, out, fs=360, jobs=1)
        assert all(outcome.status == "ok" for outcome in outcomes)
    archives = {name for name in contents(out) if name.endswith(".ecgz")}
    assert archives == {"a.ecgz", "a_npy.ecgz", "south/a.ecgz"}


def test_no_folder_of_results_ends_in_a_space_or_a_dot(source, tmp_path):
    for name in ("b .npy", "c..npy"):
        np.save(source / name, counts())
    assert [each.record for each in analyze(source, tmp_path / "out", fs=360)] == ["a", "b_", "c_"]
