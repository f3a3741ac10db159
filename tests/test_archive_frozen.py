"""Archives of simulated recordings, as each version was first written, and what they restored to.

Never change the bundles in frozen/. Each has `archives/` and `restored/`.
"""

import shutil
from pathlib import Path

import pytest

import ecgfast
from tests import ecgz_restorer
from tests.batches import contents, round_trip, run


def unpacked(version, folder):
    bundle = Path(__file__).parent / f"frozen/{version}-recordings.tar.xz"
    shutil.unpack_archive(bundle, folder, filter="data")
    return folder / "archives"


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_they_restore_as_they_always_did(tmp_path, version):
    archives = unpacked(version, tmp_path)
    assert run("verify", archives).exit_code == 0
    assert run("decompress", archives, "-o", tmp_path / "back").exit_code == 0
    assert contents(tmp_path / "back") == contents(tmp_path / "restored") != {}


def test_the_format_pages_restore_them_and_they_use_all_that_is_new(tmp_path):
    archives, used = unpacked("v2", tmp_path), set()
    for archive in set(archives.rglob("*.ecgz")) - set(archives.glob("lossy/**/*")):
        folder = tmp_path / "restored" / archive.parent.relative_to(archives)
        for name, content in ecgz_restorer.restore(archive.read_bytes(), used).items():
            assert content == (folder / name).read_bytes()
    assert used >= {
        *("LZMA2", "level", "uneven level", "stray", "format 310", "format 311"),
        *("bytes", "array", "floats", "integers", "text", "ascii", "utf-16-le", "dense", "sparse"),
        *("step", "sum", "clock", "channel", "grid 0", "grid 1", "grid 2", "width"),
        *("flag 1", "flag 2", "flag 4", "flag 8"),
    }


def test_an_outlier_reads_as_it_always_did(tmp_path):
    signal = ecgfast.read(unpacked("v2", tmp_path) / "lossy/gaps.ecgz").signal(69, 73)[:, 0]
    assert (signal > 9.8e37).tolist() == [False, True, True, False]


def test_an_old_archive_that_lacks_its_source_s_bytes_says_so_and_is_made_whole(tmp_path):
    archives, sources = unpacked("v1", tmp_path), tmp_path / "sources"
    assert "values only" in run("verify", archives / "text").stdout
    assert "1 compressed, 1 skipped, 0 failed" in run("compress", sources, "-o", archives).stdout
    run("decompress", archives, "-o", tmp_path / "back")
    assert contents(sources).items() < contents(tmp_path / "back").items()


def test_a_copy_of_an_old_archive_restores_today_s_record(tmp_path):
    old = unpacked("v1", tmp_path) / "opensignals/a.ecgz"
    _, back = round_trip(old, tmp_path)
    assert ecgfast.read(back / "a").leads == ecgfast.read(old).leads == ("CH1",)
