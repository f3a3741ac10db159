"""Files come back with their times and modes, and no copy is more readable than its source."""

import os
import stat

import pytest

import ecgfast
from ecgfast._shared.permissions import copy_mode
from tests.batches import run, write_record
from tests.test_archive_tables import write_table

TIME_NS = 1_234_567_890_123_456_789


@pytest.fixture(autouse=True)
def usual_umask():
    earlier = os.umask(0o022)
    yield
    os.umask(earlier)


def modes(folder):
    return {path.name: stat.S_IMODE(path.stat().st_mode) for path in folder.iterdir()}


def times(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.iterdir()}


@pytest.fixture
def source(tmp_path):
    folder = write_record(tmp_path / "in/a").parent
    write_table(folder / "b.csv")
    for name in ("diary.txt", "script"):
        (folder / name).write_text("dizzy")
    wanted = {"a.hea": 0o644, "a.dat": 0o600, "b.csv": 0o640, "diary.txt": 0o444, "script": 0o755}
    for number, (name, mode) in enumerate(wanted.items()):
        (folder / name).chmod(mode)
        os.utime(folder / name, ns=(0, TIME_NS + number))
    return folder


def restore(source, *options):
    packed, back = source.with_name("packed"), source.with_name("back")
    assert run("compress", source, "-o", packed, *options).exit_code == 0
    assert run("decompress", packed, "-o", back).exit_code == 0
    return packed, back


def test_times_and_modes_come_back(source):
    packed, back = restore(source)
    assert (modes(back), times(back)) == (modes(source), times(source))
    assert modes(packed) == {
        "a.ecgz": 0o600,
        "b.ecgz": 0o640,
        "diary.txt.ecgz": 0o644,
        "script.ecgz": 0o644,
    }


@pytest.mark.parametrize("through_an_archive", [False, True])
def test_a_record_in_place_of_its_source_has_the_source_s(source, tmp_path, through_an_archive):
    given = source / "b.csv"
    if through_an_archive:
        given = ecgfast.compress_many(given, tmp_path / "first")[0].figures["archive"]
    ecgfast.compress_many(given, tmp_path / "packed", max_error_uv=25)
    ecgfast.decompress_many(tmp_path / "packed", tmp_path / "back")
    assert modes(tmp_path / "back") == {"b.hea": 0o640, "b.dat": 0o640}
    assert set(times(tmp_path / "back").values()) == {TIME_NS + 2}


def test_a_private_folder_s_files_stay_private(source, tmp_path):
    source.chmod(0o700)
    run("export", source, "-o", tmp_path / "shared")
    for folder in (*restore(source), tmp_path / "shared"):
        assert {mode & 0o077 for mode in modes(folder).values()} == {0}


def test_an_archive_that_was_made_private_restores_so(source):
    packed, _ = restore(source)
    (packed / "script.ecgz").chmod(0o600)
    run("decompress", packed / "script.ecgz", "-o", packed.with_name("again"))
    assert modes(packed.with_name("again")) == {"script": 0o700}


def test_a_rerun_takes_back_what_the_source_no_longer_allows(source):
    packed, _ = restore(source)
    (source / "diary.txt").chmod(0o600)
    run("compress", source, "-o", packed)
    assert modes(packed)["diary.txt.ecgz"] == 0o600


def test_another_group_does_not_inherit_the_access_of_the_source_s(source, tmp_path, monkeypatch):
    assert copy_mode([source / "b.csv"], tmp_path / "out") == 0o640
    monkeypatch.setattr(os, "getegid", lambda: source.stat().st_gid + 1)
    assert copy_mode([source / "b.csv"], tmp_path / "out") == 0o600
    assert copy_mode([source / "a.hea"], tmp_path / "out") == 0o644
