"""What has been through a lossy archive says so, and is known as its original's signal."""

import gzip
import struct
from binascii import crc_hqx

import numpy as np
import pyedflib
import pytest
import wfdb

import ecgfast
from ecgfast.io.digest import signal_digest
from tests.batches import contents, counts, round_trip, run, write_record
from tests.format_writers import edf_signal, write_edf
from tests.test_archive_files import WRITERS, write_ishne
from tests.test_archive_tables import write_table

pytestmark = pytest.mark.filterwarnings("ignore:.*cut short:ecgfast.EcgfastWarning")

BOUND = "max error 25 µV"


def write_gzipped_edf(folder):
    """Its baseline is not whole, so WFDB holds other integers than the archive does."""
    plain = WRITERS["EDF+D"](folder)
    (folder / "a.edf.gz").write_bytes(gzip.compress(plain.read_bytes()))
    plain.unlink()
    return folder / "a.edf.gz"


def write_days_apart(folder):
    rows = np.c_[np.r_[:1800, 10**8 : 10**8 + 1800] / 250, counts()[:, 0] / 200]
    np.savetxt(folder / "a.csv", rows, "%.3f", ",", header="time (s),ECG (mV)", comments="")
    return folder / "a.csv"


SOURCES = WRITERS | {
    "text": lambda folder: write_table(folder / "a.csv"),
    "gzip": write_gzipped_edf,
    "days apart": write_days_apart,
}


def main_file(back, original):
    return back / original.name if (back / original.name).exists() else back / "a.hea"


@pytest.mark.filterwarnings("ignore::ecgfast.EcgfastWarning")
@pytest.mark.parametrize("kind", SOURCES)
def test_every_later_form_says_lossy_and_is_the_original_s_signal(tmp_path, kind):
    (tmp_path / "in").mkdir()
    path = SOURCES[kind](tmp_path / "in")
    original = ecgfast.read(path)
    archive, back = round_trip(path, tmp_path, max_error_uv=25)
    again, back_again = round_trip(main_file(back, path), tmp_path / "again")
    assert original.lossy is None
    for copy in map(ecgfast.read, (archive, main_file(back, path), again)):
        assert (copy.lossy, signal_digest(copy)) == (BOUND, signal_digest(original))
    assert contents(back_again) == contents(back)
    assert "ok, " in (line := run("verify", again).stdout)
    assert ("lossy (max error 25 uV)" in line, "lossless" in line) == (True, False)
    [exported] = ecgfast.export_many(again, tmp_path / "export", duration_s=2)
    assert ecgfast.read(exported.figures["header"]).lossy == BOUND


@pytest.mark.parametrize(("kind", "name"), [("16", "a.dat"), ("ISHNE", "a.ecg")])
@pytest.mark.filterwarnings("ignore:.*checksum:ecgfast.EcgfastWarning")
def test_restored_samples_that_were_changed_are_another_signal(tmp_path, kind, name):
    path = WRITERS[kind](tmp_path)
    _, back = round_trip(path, tmp_path, max_error_uv=25)
    data = bytearray((back / name).read_bytes())
    data[5000] ^= 1
    (back / name).write_bytes(data)
    changed = ecgfast.read(back / path.name)
    assert changed.lossy == BOUND
    assert signal_digest(changed) != signal_digest(ecgfast.read(path))


def test_a_second_bound_adds_no_loss(tmp_path):
    _, back = round_trip(write_record(tmp_path / "a"), tmp_path, max_prdn=5, max_error_uv=50)
    result = run("compress", back, "-o", tmp_path / "again", "--max-prdn=5")
    assert "no further loss, but lossy (max error 50 uV, max PRDN 5%)" in result.stdout
    assert np.array_equal(
        *(ecgfast.read(p).signal() for p in (back / "a", tmp_path / "again/a.ecgz"))
    )
    strict = run("compress", back, "-o", tmp_path / "no", "--max-prdn=5", "--recordings-only")
    assert (strict.exit_code, "lossy already" in strict.stderr) == (1, True)


def test_a_lossy_archive_that_is_kept_as_a_file_does_not_verify_as_lossless(tmp_path):
    round_trip(write_record(tmp_path / "a"), tmp_path, max_error_uv=25)
    run("compress", tmp_path / "packed", "-o", tmp_path / "again")
    assert [each.figures["lossy"] for each in ecgfast.verify_many(tmp_path / "again")] == [BOUND]


@pytest.mark.parametrize("bound", [None, 0, 5])
def test_a_bare_array_says_whether_it_is_lossy(tmp_path, bound):
    (path := tmp_path / "a.ecgz").write_bytes(ecgfast.compress(counts(), 360, max_error=bound))
    assert ecgfast.verify_many(path)[0].figures["lossless"] == (not bound)
    run("decompress", path, "-o", tmp_path / "back")
    assert ecgfast.read(tmp_path / "back/a").lossy == ("bound unknown" if bound else None)


def test_other_programs_read_the_marked_headers(tmp_path):
    for kind in ("212, odd", "EDF+"):
        ecgfast.compress_many(WRITERS[kind](tmp_path), tmp_path / kind, max_error_uv=25)
        ecgfast.decompress_many(tmp_path / kind, tmp_path / "back")
    first, second = map(str.strip, wfdb.rdrecord(tmp_path / "back/a").comments)
    assert (first, second[:32]) == ("69 M", "ecgfast: lossy (max error 25 uV)")
    with pyedflib.EdfReader(str(tmp_path / "back/a.edf")) as file:
        filters = [file.getPrefilter(signal) for signal in range(3)]
    assert filters == ["", "ecgfast: lossy (max error 25 uV)", ""]


def test_an_edf_header_without_room_keeps_its_filters_and_still_says_lossy(tmp_path):
    write_edf(path := tmp_path / "a.edf", [edf_signal("ECG", counts()[:, 0] * 30, 360)])
    data, filters = bytearray(path.read_bytes()), b"HP:0.1Hz LP:75Hz N:50Hz".ljust(80, b".")
    data[392:472] = filters
    path.write_bytes(data)
    _, back = round_trip(path, tmp_path, max_error_uv=25)
    assert (back / "a.edf").read_bytes()[:480] == data[:480]
    assert ecgfast.read(back / "a.edf").lossy == "bound unknown"


def test_the_checksum_of_a_marked_ishne_header_holds(tmp_path):
    data = bytearray((path := write_ishne(tmp_path)).read_bytes())
    struct.pack_into("<H", data, 8, crc_hqx(data[10:526], 0xFFFF))
    path.write_bytes(data)
    restored = (round_trip(path, tmp_path, max_error_uv=25)[1] / "a.ecg").read_bytes()
    assert b"lossy" in restored[:522]
    assert struct.unpack_from("<H", restored, 8) == (crc_hqx(restored[10:526], 0xFFFF),)
