"""Later runs into an output folder neither destroy results nor leave them stale."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ecgfast
from ecgfast.io import ReadOptions
from ecgfast.results import writing as result_files
from ecgfast.results.folders import locked
from ecgfast.results.receipt import read_receipt
from ecgfast.results.summary_table import update_row
from tests.batches import (
    analyze,
    contents,
    counts,
    released_results,
    rows,
    run,
    start,
    write_record,
)


@pytest.fixture
def jan(tmp_path):
    write_record(tmp_path / "jan/holter")
    return tmp_path / "jan"


@pytest.fixture
def feb(tmp_path):
    write_record(tmp_path / "feb/holter", counts(seed=1))
    return tmp_path / "feb"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def names(outcomes):
    return {outcome.record: outcome.error or outcome.skipped for outcome in outcomes}


@pytest.mark.parametrize("fault", ["leads", "away", "full disk"])
def test_a_failed_rerun_keeps_the_results_and_says_that_it_failed(jan, out, monkeypatch, fault):
    analyze(jan, out)
    finished = contents(out / "holter")
    if fault == "away":
        (jan / "holter.dat").unlink()
    elif fault == "full disk":
        monkeypatch.setattr(result_files.annotations, "write_waves", lambda *_: os.write(-1, b""))
    [outcome] = analyze(jan, out, leads=["V9" if fault == "leads" else "V5"], format="csv")
    assert outcome.status == rows(out)["holter"]["status"] == "failed"
    assert "earlier run" in rows(out)["holter"]["warnings"]
    assert contents(out / "holter") == finished


def test_another_patient_with_the_same_name_is_kept_apart(jan, feb, out):
    analyze(jan, out)
    first = contents(out / "holter")
    result = run("analyze", feb, "-o", out, "--no-report")
    assert result.exit_code == 0
    assert "so this is feb/holter" in result.stderr
    assert "1 from other runs" in result.stdout
    assert contents(out / "holter") == first
    assert {name: row["source"] for name, row in rows(out).items()} == {
        "feb/holter": str(feb / "holter.hea"),
        "holter": str(jan / "holter.hea"),
    }
    assert names(analyze([jan, feb], out)) == {"holter": True, "feb/holter": True}
    assert names(analyze(feb.rename(feb.with_name("moved")), out)) == {"feb/holter": True}


def test_overwrite_gives_the_name_to_the_other_patient(jan, feb, out):
    analyze(jan, out)
    assert run("analyze", feb, "-o", out, "--overwrite", "--no-report").exit_code == 0
    assert [row["source"] for row in rows(out).values()] == [str(feb / "holter.hea")]


def test_a_moved_copied_or_archived_recording_is_the_same_one(jan, out, tmp_path):
    analyze(jan, out)
    moved = jan.rename(tmp_path / "moved")
    assert names(analyze(moved, out)) == {"holter": True}
    assert read_receipt(out / "holter").origin.path == str(moved / "holter.hea")
    copy = shutil.copytree(moved, tmp_path / "copy", copy_function=shutil.copy)
    assert names(analyze(copy, out, leads=[1])) == {"holter": False}
    ecgfast.compress_many(copy, tmp_path / "archive", jobs=1)
    assert names(analyze(tmp_path / "archive", out)) == {"holter": False}
    assert list(rows(out)) == ["holter"]


def test_equal_sizes_and_times_do_not_make_two_patients_one(jan, feb, out):
    for path in [*jan.iterdir(), *feb.iterdir()]:
        os.utime(path, ns=(0, 0))
    analyze(jan, out)
    shutil.rmtree(jan)
    assert names(analyze(feb, out)) == {"feb/holter": False}


def test_a_new_namesake_renames_nobody(jan, feb, out):
    analyze(jan, out)
    np.save(jan / "holter.npy", counts(seed=2))
    assert names(analyze(jan, out, fs=None))["holter"] is True
    assert list(names(analyze([jan, feb], out, fs=360))) == [
        "holter",
        "jan/holter_npy",
        "feb/holter",
    ]


def test_a_stopped_rerun_keeps_every_row(jan, out):
    for name in "abc":
        write_record(jan / name)
    (jan / "c.dat").unlink()
    analyze(jan, out)
    before = rows(out)

    def stop(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        analyze(jan, out, progress=stop)
    assert rows(out) == before


def test_a_file_replaced_while_it_is_parsed_is_done_again(tmp_path, out, monkeypatch):
    path = tmp_path / "a.csv"
    np.savetxt(path, counts(), "%d", ",")
    parse = ReadOptions.open

    def parse_and_replace(*arguments):
        record = parse(*arguments)
        np.savetxt(path, counts(5), "%d", ",")
        return record

    with monkeypatch.context() as patch:
        patch.setattr(ReadOptions, "open", parse_and_replace)
        assert "changed while it was read" in analyze(path, out, fs=360)[0].warnings[-1]
    assert analyze(path, out, fs=360)[0].figures["duration_s"] == 5


def test_no_file_of_another_is_deleted_or_replaced(jan, out):
    analyze(jan, out)
    theirs = ["corrections.json", "corrections.json.partial", ".corrections.json.0123abcd.partial"]
    theirs += ["report.html", "beats.csv"]
    for name in theirs:
        (out / "holter" / name).write_text("sample,time_s")
    assert names(analyze(jan, out, leads=[0])) == {"holter": False}
    for options in ({"report": True}, {"format": "csv"}):
        assert "did not write this file" in analyze(jan, out, overwrite=True, **options)[0].error
    assert {(out / "holter" / name).read_text() for name in theirs} == {"sample,time_s"}


def test_decompress_replaces_nothing_among_results(jan, out, tmp_path):
    analyze(jan, out)
    (out / "holter/holter.dat").write_text("mine")
    ecgfast.compress_many(jan, tmp_path / "archive", jobs=1)
    assert run("decompress", tmp_path / "archive", "-o", out / "holter", "--overwrite").exit_code
    assert (out / "holter/holter.dat").read_text() == "mine"


@pytest.mark.parametrize("renames", [1, 2, 8])
def test_a_run_cut_between_its_renames_is_made_good(jan, out, tmp_path, monkeypatch, renames):
    analyze(jan, out)
    rename, turns = Path.replace, iter(range(100))

    def cut(path, target):
        if next(turns) == renames:
            raise KeyboardInterrupt
        return rename(path, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(Path, "replace", cut)
        analyze(jan, out, format="csv", leads=[1])
    assert "not whole" in rows(out)["holter"]["error"]
    analyze(jan, out)
    analyze(jan, tmp_path / "fresh")
    assert contents(out) == contents(tmp_path / "fresh")


@pytest.mark.parametrize("command", ["analyze", "compress", "decompress"])
def test_a_folder_in_use_is_refused_untouched(jan, out, command):
    ecgfast.compress_many(jan, jan, jobs=1)
    with locked(out):
        for name in (".holter", ".holter.ecgz", ".summary.csv"):
            (out / f"{name}.0123abcd.partial").write_text("in the making")
        before = contents(out)
        result = run(command, jan, "-o", out)
        assert (result.exit_code, contents(out)) == (1, before)
        assert "another ecgfast is writing" in result.stderr
    assert run(command, jan, "-o", out).exit_code == 0


def test_a_new_archive_is_synced_with_its_folders(jan, out, monkeypatch):
    write_record(jan / "deep/a")
    synced = []
    monkeypatch.setattr(os, "fsync", lambda file: synced.append(os.fstat(file).st_ino))
    ecgfast.compress_many(jan, out, jobs=1)
    archive, deep = (path.stat().st_ino for path in (out / "deep/a.ecgz", out / "deep"))
    assert synced.index(archive) < synced.index(deep)
    assert out.stat().st_ino in synced


def test_a_summary_that_is_open_elsewhere_costs_nothing(jan, out, monkeypatch):
    analyze(jan, out)
    write_record(jan / "b")
    rename = Path.replace

    def as_on_windows(path, target):
        if target.name == "summary.csv":
            raise PermissionError(13, "Access is denied")
        return rename(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        with pytest.warns(ecgfast.EcgfastWarning, match=r"summary\.new\.csv"):
            assert names(analyze(jan, out)) == {"b": False, "holter": True}
    table = (out / "summary.new.csv").read_bytes()
    analyze(jan, out)
    assert (out / "summary.csv").read_bytes() == table
    assert not (out / "summary.new.csv").exists()


def test_a_name_outside_the_code_page_does_not_end_the_batch(tmp_path, out):
    np.save(tmp_path / "Dvořák.npy", counts())
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    command = ("compress", tmp_path / "Dvořák.npy", "-o", out, "--fs=360")
    with start(*command, env=environment, encoding="cp1252") as process:
        assert process.communicate()[0].startswith("Dvo\\u0159ák: ")
    assert process.returncode == 0


def test_a_script_with_native_threads_and_no_guard_runs_once(jan, out, tmp_path):
    write_record(jan / "b")
    (tmp_path / "script.py").write_text(
        "import sys, ecgfast, pyarrow.csv\n"
        "pyarrow.csv.read_csv(pyarrow.py_buffer(b'a\\n1\\n'))\n"
        "print(*(o.status for o in ecgfast.compress_many(*sys.argv[1:], jobs=2)))\n"
    )
    command = [sys.executable, tmp_path / "script.py", jan, out]
    assert subprocess.check_output(command, stderr=subprocess.STDOUT) == b"ok ok\n"


def test_the_source_is_found_again_and_another_signal_is_refused(jan, feb, out, tmp_path):
    analyze(jan, out, leads=["V5"])
    origin = read_receipt(out / "holter").origin
    (tmp_path / "disk").mkdir()
    moved, folder = jan.rename(tmp_path / "disk/jan"), out.rename(tmp_path / "disk/out") / "holter"
    record = origin.reopen(folder)
    assert (record.files[0], record.leads) == (moved / "holter.hea", ("V5",))
    with pytest.raises(ecgfast.FileError, match="not the signal"):
        origin.reopen(folder, at=feb / "holter.hea")
    shutil.rmtree(moved)
    with pytest.raises(FileNotFoundError, match="no longer here"):
        origin.reopen(folder)


def test_one_recording_is_written_again_with_its_row_alone(jan, out):
    for name in ("=a", "z"):
        np.save(jan / f"{name}.npy", counts())
    analyze([jan, jan / "absent"], out, fs=360)
    before, receipt = rows(out), read_receipt(out / "holter")
    analysis = ecgfast.analyze(receipt.origin.reopen(out / "holter"))
    analysis.summary["beats"] = 99
    with locked(out):
        result_files.write_results(
            out, "holter", analysis, origin=receipt.origin, options=receipt.options
        )
        update_row(out, "holter")
    before["holter"]["beats"] = "99"
    assert list(rows(out).items()) == list(before.items())
    assert names(analyze(jan / "holter", out, fs=360)) == {"holter": True}


def test_results_of_the_first_release_are_kept_and_brought_up_to_date(tmp_path, feb):
    source, out = released_results(tmp_path)
    old_rows, old = rows(out), contents(out / "holter")
    (out / "holter/corrections.json").write_text("mine")
    assert names(analyze(feb, out)) == {"feb/holter": False}
    assert contents(out / "holter") == old | {"corrections.json": b"mine"}
    for name in ("holter", "deep/b"):
        assert old_rows[name].items() <= rows(out)[name].items()
    assert list(rows(out)["holter"])[: len(old_rows["holter"])] == list(old_rows["holter"])

    (out / "deep/b/.finished.json").unlink()  # as after a kill
    receipt, made_from = out / "holter/.finished.json", read_receipt(out / "holter").origin.path
    receipt.write_text(receipt.read_text().replace(made_from, str(source / "holter.hea")))
    assert names(analyze(source, out)) == {"deep/b": False, "holter": False}
    assert (
        json.loads((out / "holter/summary.json").read_text()).keys()
        == ecgfast.analyze(source / "holter").summary.keys()
    )
    assert (out / "holter/corrections.json").read_text() == "mine"
    assert not (out / "deep/b/beats.csv").exists()
