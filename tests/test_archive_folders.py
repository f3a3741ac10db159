"""`compress` leaves out no file, and with --recordings-only names those that it does."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import ecgfast
from ecgfast._shared import files
from ecgfast._shared.files import sync_folder
from ecgfast.batch import compressing
from ecgfast.batch.left_out import MOST_PRINTED
from tests.batches import analyze, contents, counts, run, write_record

OTHERS = {
    "RECORDS": b"a\n",
    "a": b"named like the record",
    "a.rev.atr": b"\x05\x04\0\0",
    "one.atr": b"\x06\x04\0\0",
    "diary.txt": b"dizzy at 10:30",
    "Diary.txt": b"another",
    "deep/lab.xdf": b"XDF:" + bytes(50),
    "deep/nothing.log": b"",
    ".hidden/.deep/b.hea": b"b 1 360",
    ".note": b"hidden",
    "line\nbreak\udcff": b"odd",
    "n" * 255: b"long",
    "older.ecgz": ecgfast.compress(counts(), 360),
}


@pytest.fixture
def source(tmp_path):
    """A record in segments with its annotations, among other files."""
    folder = tmp_path / "in"
    write_record(folder / "one")
    (folder / "a.hea").write_text("a/1 2 360 3600\none 3600\n")
    for name, data in {"a.atr": b"\0\0", **OTHERS}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    (folder / "empty/too").mkdir(parents=True)
    return folder


def restored(out):
    assert run("verify", out).exit_code == 0
    assert run("decompress", out, "-o", out.with_name("back")).exit_code == 0
    return contents(out.with_name("back"))


def test_what_is_left_out_is_counted_and_named(source, tmp_path):
    for done in ("1 compressed, 0 skipped", "0 compressed, 1 skipped"):
        result = run("compress", source, "-o", tmp_path / "out", "--recordings-only")
        assert result.exit_code == 0
        assert result.stdout.endswith(f"{done}, 0 failed; {len(OTHERS)} files left out\n")
        *named, advice = result.stderr.splitlines()
        assert named.count(f"Left out: {source}/a.rev.atr") == 1
        assert (len(named), "--recordings-only" in advice) == (len(OTHERS), True)
    assert restored(tmp_path / "out") | OTHERS == contents(source)
    left_out = ecgfast.compress_many(source, tmp_path / "out", all_files=False).left_out
    assert set(left_out) == set(map(source.joinpath, OTHERS))


def test_the_further_annotations_of_a_record_that_was_named_count_too(source, tmp_path):
    left_out = ecgfast.compress_many(source / "a.hea", tmp_path / "out", all_files=False).left_out
    assert [path.name for path in left_out] == ["a.rev.atr", "one.atr"]
    ecgfast.compress_many(source / "a.hea", tmp_path / "out", all_files=True, jobs=1)
    assert restored(tmp_path / "out").keys() >= {"a.rev.atr", "one.atr"}


def test_a_long_list_goes_to_a_file_which_is_kept_up_to_date(source, tmp_path):
    out = source / "out"
    out.mkdir()
    (out / "left-out.txt").write_text("mine")
    for number in range(MOST_PRINTED):
        (source / f"{number}.log").touch()
    count, listing = MOST_PRINTED + len(OTHERS) + 1, out / "left-out-2.txt"
    for _ in range(2):
        result = run("compress", source, "-o", out, "--recordings-only")
        assert f"{count} files, named in {listing}" in result.stderr
    run("compress", write_record(tmp_path / "other/b"), "-o", out)
    lines = listing.read_bytes().splitlines()[1:]
    assert len(lines) == count
    assert os.fsencode(source / "deep/lab.xdf") in lines
    assert [each.record for each in analyze(out, tmp_path / "results")] == ["a", "b"]
    run("compress", source, "-o", out, "--all-files")
    assert not listing.exists()
    assert (out / "left-out.txt").read_text() == "mine"


@pytest.mark.parametrize("inside", [False, True])
def test_the_whole_folder_comes_back(source, tmp_path, inside):
    original, out = contents(source), (source if inside else tmp_path) / "out"
    count = len(OTHERS) + 2  # the record and the empty folder
    for done in (f"{count} compressed, 0 skipped", f"0 compressed, {count} skipped"):
        result = run("compress", source, "-o", out)
        assert f"{done}, 0 failed" in result.stdout
        assert "eft out" not in result.output
    assert [each.record for each in analyze(out, tmp_path / "results")] == ["a"]
    assert restored(out) == original
    assert (out.with_name("back") / "empty/too").is_dir()
    assert f"{count} skipped" in run("decompress", out, "-o", out.with_name("back")).stdout


@pytest.mark.parametrize("bound", [(), ("--max-error=25",)])
def test_what_cannot_be_read_is_kept_as_it_is(tmp_path, bound):
    source = write_record(tmp_path / "in/lonely").parent
    (source / "lonely.dat").rename(source / "lonely.atr")
    (source / "cut.edf").write_bytes(b"0       ")
    np.save(source / "no_rate.npy", counts())
    header = write_record(source / "pressure")
    header.write_text(header.read_text().replace("mV", "mmHg"))
    assert (
        run("compress", source, "-o", tmp_path / "strict", "--recordings-only", *bound).exit_code
        == 1
    )
    for _ in range(2):
        result = run("compress", source, "-o", tmp_path / "out", *bound)
        assert (result.exit_code, result.stderr.count("kept as a plain file")) == (0, 3)
        assert result.stderr.count("kept without loss") == len(bound)
    assert restored(tmp_path / "out") == contents(source)


def test_the_files_of_a_failed_recording_wait_for_it(tmp_path):
    source = write_record(tmp_path / "in/a").parent
    result = run("compress", source, "-o", tmp_path / "out", "--all-files", "--leads=V9")
    assert (result.exit_code, contents(tmp_path / "out")) == (1, {})


def test_two_folders_come_back_side_by_side(tmp_path):
    for site in ("north", "south"):
        write_record(tmp_path / "in" / site / site)
        (tmp_path / "in" / site / "RECORDS").write_text(site)
    run("compress", *(tmp_path / "in").iterdir(), "-o", tmp_path / "out", "--all-files")
    assert restored(tmp_path / "out") == contents(tmp_path / "in")


def test_hidden_inputs_give_archives_that_are_found(tmp_path):
    header = write_record(tmp_path / "in/.a")
    (note := tmp_path / "in/.note").write_text("hidden")
    run("compress", header, note, "-o", tmp_path / "out", "--all-files")
    assert restored(tmp_path / "out") == contents(tmp_path / "in")


def test_links_and_pipes_are_kept_named_or_failed_but_never_ignored(tmp_path):
    source = write_record(tmp_path / "in/deep/a").parents[1]
    (tmp_path / "note").write_text("outside")
    for name, target in {"note": "../note", "again": "deep", "away": "../unmounted"}.items():
        (source / name).symlink_to(target)
    os.mkfifo(source / "pipe")
    outcomes = ecgfast.compress_many(source, tmp_path / "out", all_files=True, jobs=1)
    assert [Path(each.source).name for each in outcomes if each.error] == ["away"]
    assert [path.name for path in outcomes.left_out] == ["again", "pipe"]
    assert restored(tmp_path / "out").keys() == {"deep/a.hea", "deep/a.dat", "note"}


@pytest.mark.parametrize("is_same_file", [True, False])
def test_a_signal_file_in_capitals_is_kept_once(tmp_path, is_same_file):
    source = write_record(tmp_path / "in/r").parent
    if is_same_file:
        (source / "r.DAT").hardlink_to(source / "r.dat")  # as a disk that ignores case shows it
    else:
        (source / "r.DAT").write_bytes(b"other")
    [outcome] = outcomes = ecgfast.compress_many(source, tmp_path / "out", all_files=True)
    assert (len(outcome.figures["files"]), outcomes.left_out) == (3 - is_same_file, [])


def test_every_new_folder_is_synced_once_its_entry_is_there(tmp_path, monkeypatch):
    synced = {}

    def sync(folder):
        synced[folder] = {path.name for path in folder.iterdir()}
        sync_folder(folder)

    for module in (compressing, files):
        monkeypatch.setattr(module, "sync_folder", sync)
    ecgfast.compress_many(write_record(tmp_path / "in/deep/a").parents[1], tmp_path / "new/out")
    archive = tmp_path / "new/out/deep/a.ecgz"
    for path in (archive, *archive.parents[:3]):
        assert path.name in synced[path.parent]


def test_the_archives_of_an_input_below_the_output_are_kept(tmp_path):
    source = write_record(tmp_path / "site/2024/a").parent
    ecgfast.compress_many(write_record(tmp_path / "b"), source / "earlier")
    original = contents(source)
    assert run("compress", source, "-o", source.parent).exit_code == 0
    shutil.rmtree(source)
    assert restored(source.parent) == original


@pytest.mark.parametrize("inputs", [["2024", "2025"], ["2024"]])
def test_no_archive_is_written_into_an_input_below_the_output(tmp_path, inputs):
    for record in ("2024/2024/a", "2025/b"):
        write_record(tmp_path / record)
    before = contents(tmp_path)
    result = run("compress", *map(tmp_path.joinpath, inputs), "-o", tmp_path)
    assert (result.exit_code, contents(tmp_path)) == (1, before)
    assert "use another output folder" in result.stderr


@pytest.mark.parametrize("has_own_header", [False, True])
def test_a_signal_file_in_a_subfolder_comes_back_under_a_bound(tmp_path, has_own_header):
    header = write_record(tmp_path / "in/sub/s")
    (tmp_path / "in/s.hea").write_text(header.read_text().replace("s.dat", "sub/s.dat"))
    if not has_own_header:
        header.unlink()
    result = run("compress", tmp_path / "in", "-o", tmp_path / "out", "--max-error=25")
    assert f"{1 + has_own_header} compressed, 0 skipped, 0 failed" in result.stdout
    restored(tmp_path / "out")
    assert abs(ecgfast.read(tmp_path / "back/s").digital() - counts()).max() == 5


def test_files_that_are_named_one_by_one_get_no_folders(tmp_path):
    headers = [write_record(tmp_path / name / name) for name in "ab"]
    run("compress", *headers, "-o", tmp_path / "out")
    assert contents(tmp_path / "out").keys() == {"a.ecgz", "b.ecgz"}
