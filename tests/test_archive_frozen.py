"""Archives of simulated recordings, as each version was first written, and what they restored to.

Never change the bundles in frozen/. Each has `archives/` and `restored/`.
"""

from pathlib import Path

import numpy as np
import pytest

import ecgfast
from ecgfast.io.digest import signal_digest
from tests import ecgz_restorer
from tests.batches import contents, round_trip, run
from tests.recordings import unpack


def unpacked(version, folder):
    bundle = Path(__file__).parent / f"frozen/{version}-recordings.tar.xz"
    unpack(bundle, folder)
    return folder / "archives"


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_they_restore_as_they_did_but_for_lossy_marks_and_extra_records(tmp_path, version):
    archives = unpacked(version, tmp_path)
    assert run("verify", archives).exit_code == 0
    assert run("decompress", archives, "-o", tmp_path / "back").exit_code == 0
    restored, wanted = contents(tmp_path / "back"), contents(tmp_path / "restored")
    for name in [name for name in wanted if name.startswith("lossy/") and name.endswith(".hea")]:
        record, archive = (
            ecgfast.read(at) for at in (tmp_path / "back" / name, archives / f"{name[:-4]}.ecgz")
        )
        assert (record.lossy, signal_digest(record)) == (archive.lossy, signal_digest(archive))
        restored[name], mark = restored[name].split(b"# ecgfast: lossy")
        assert mark.count(b"\n") == 1
    # That release wrote a WFDB record beside these sources. `export` now gives the same samples.
    for stem in ("float32", "floats", "gaps", "int32", "styles") if version == "v2" else ():
        run("export", archives / f"{stem}.ecgz", "-o", tmp_path / "exported")
        assert (tmp_path / f"exported/{stem}.dat").read_bytes() == wanted.pop(f"{stem}.dat")
        del wanted[f"{stem}.hea"]
    assert restored == wanted != {}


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


def test_version_3_restores_as_it_always_did_with_times_and_modes(tmp_path):
    archives, back = unpacked("v3", tmp_path), tmp_path / "back"
    lossless = {
        each.record for each in ecgfast.verify_many(archives, jobs=1) if each.figures["lossless"]
    }
    assert lossless == {"212/a", "gain/a", "file/diary"}
    assert run("decompress", archives, "-o", back).exit_code == 0
    assert contents(back) == contents(tmp_path / "restored")
    states = (path.stat() for path in back.glob("*/*") if path.parent.name != "array")
    assert {(state.st_mtime, state.st_mode & 0o777) for state in states} == {(10**9, 0o600)}
    again = ecgz_restorer.restore((archives / "again/a.ecgz").read_bytes(), set())
    assert again == contents(back / "lossy-212")


@pytest.mark.parametrize(
    ("name", "digest", "lossy"),
    [
        ("212/a.hea", "96cd1cb17ab9b3c567177f55", None),
        ("lossy-212/a.hea", "96cd1cb17ab9b3c567177f55", "max error 25 µV"),
        ("again/a.hea", "96cd1cb17ab9b3c567177f55", "max error 25 µV"),
        ("lossy-edf/a.edf", "3d5fd41e9e2f37f8f8629a47", "max error 25 µV"),
        ("lossy-ishne/a.ecg", "b6aa4e23ae3ee9e70f2cee81", "max PRDN 5%"),
        ("lossy-gain/a.hea", "ede0c14039907519d400d67d", "max error 25 µV"),
    ],
)
def test_digests_and_lossy_marks_mean_what_they_always_did(tmp_path, name, digest, lossy):
    archive = (unpacked("v3", tmp_path) / name).with_suffix(".ecgz")
    for record in map(ecgfast.read, (archive, tmp_path / "restored" / name)):
        assert (signal_digest(record), record.lossy) == (digest, lossy)


def test_a_given_gain_means_what_it_always_did(tmp_path):
    record = ecgfast.read(unpacked("v3", tmp_path) / "gain/a.ecgz")
    text = ecgfast.read(tmp_path / "restored/gain/a.csv", fs=360)
    assert (record.units, signal_digest(record)) == (("mV",), signal_digest(text))
    np.testing.assert_allclose(record.signal(), text.signal() / 200)


def test_a_bare_array_of_version_1_is_not_called_lossless():
    result = run("verify", Path(__file__).parent / "frozen/v1-max-error.ecgz")
    assert "loss not recorded" in result.stdout
