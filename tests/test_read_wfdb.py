"""WFDB records, with the wfdb package as the oracle."""

import subprocess
import sys
from datetime import datetime, time

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_array_equal

import ecgfast
from ecgfast import EcgfastWarning, FileError, FormatError
from tests.format_writers import random_counts, write_wfdb

COUNTS = random_counts((1001, 2))


def assert_like_wfdb(header):
    name = str(header.with_suffix(""))
    physical = wfdb.rdrecord(name, smooth_frames=False).e_p_signal
    digital = wfdb.rdrecord(name, smooth_frames=False, physical=False).e_d_signal
    for position, (values, stored) in enumerate(zip(physical, digital, strict=True)):
        record = ecgfast.read(header, leads=position)
        assert_array_equal(record.signal()[:, 0], values)
        n = record.n_samples
        for start, stop in ((0, 1), (1, 8), (2, n // 2), (n // 3, n - 1), (n - 5, n), (7, 7)):
            assert_array_equal(record.signal(start, stop)[:, 0], values[start:stop])
            assert_array_equal(record.digital(start, stop)[:, 0], stored[start:stop])


def test_the_sample_records_of_the_wfdb_package(data, tmp_path):
    folder = data / "wfdb-formats"
    if not folder.is_dir():
        pytest.skip("put the wfdb package's sample-data in ECGFAST_DATA/wfdb-formats")
    headers = [header for header in sorted(folder.glob("*.hea")) if header.stem != "binformats"]
    assert len(headers) > 20
    for header in headers:
        assert_like_wfdb(header)

    # wfdb reads this record of ten formats only a signal at a time, and format 61 not at all.
    record = ecgfast.read(folder / "binformats")
    lines = [line.split() for line in (folder / "binformats.hea").read_text().splitlines()[1:]]
    checksums = record.digital().sum(axis=0, dtype=np.int64).astype(np.int16)
    assert checksums.tolist() == [int(line[6]) for line in lines]
    for position in (0, 1, 3, 4, 5, 6, 7, 8, 9):
        theirs = wfdb.rdrecord(str(folder / "binformats"), channels=[position]).p_signal
        assert_array_equal(record.signal()[:, [position]], theirs)


def test_every_lead_of_the_databases_is_taken_for_an_ecg(data):
    for database, leads in (("mitdb", 2), ("qtdb", 2), ("ludb", 12), ("nstdb", 2)):
        headers = ecgfast.io.find_recordings(data / database)
        assert {len(ecgfast.read(header).leads) for header in headers} == {leads}


@pytest.mark.parametrize(
    ("fmt", "bits"),
    [("16", 16), ("24", 24), ("32", 32), ("80", 8), ("212", 12), ("508", 8), ("524", 24)],
)
def test_what_wfdb_writes_is_read_with_its_missing_samples(tmp_path, fmt, bits):
    stored = random_counts((333, 3), bits=bits)
    stored[40:50, 1] = -(1 << bits - 1)
    options = {"fmt": [fmt] * 3, "adc_gain": [200, 7.5, 1e4], "baseline": [0, -3, 100]}
    labels = ["I", "II", "III"]
    wfdb.wrsamp("r", 250, ["mV"] * 3, labels, d_signal=stored, write_dir=str(tmp_path), **options)
    assert_like_wfdb(tmp_path / "r.hea")
    assert np.isnan(ecgfast.read(tmp_path / "r").signal()).sum() == 10


@pytest.mark.parametrize("fmt", [16, 212])
def test_all_simd_levels_agree(tmp_path, fmt, at_each_simd_level):
    record = ecgfast.read(write_wfdb(tmp_path / "r", COUNTS, fmt=fmt, gain="200(24)"))
    for signal in at_each_simd_level(record.signal).values():
        assert_array_equal(signal, (COUNTS - 24) / 200)


def test_differences_are_summed_from_the_start_for_any_range(tmp_path):
    steps = random_counts((300_000, 2), bits=8)
    (tmp_path / "r.dat").write_bytes(steps.astype(np.int8).tobytes())
    (tmp_path / "r.hea").write_text("r 2\nr.dat 8 200 12 0 5 0 0 I\nr.dat 8 200 12 0 -9 0 0 II")
    record = ecgfast.read(tmp_path / "r")
    assert_array_equal(
        record.digital(299_000), (steps.cumsum(axis=0) + np.array([5, -9]))[299_000:]
    )


@pytest.mark.parametrize("name", ["r.1", "r.1.hea", "r.1.dat", "r.1.atr"])
def test_any_of_its_names_opens_a_record(tmp_path, name):
    write_wfdb(tmp_path / "r", COUNTS).rename(tmp_path / "r.1.hea")
    for suffix in ("dat", "atr"):
        (tmp_path / f"r.1.{suffix}").write_bytes(b"\0\0")
    record = ecgfast.read(tmp_path / name)
    assert (record.name, record.n_samples) == ("r.1", 1001)


def test_a_short_file_is_read_as_far_as_it_goes(tmp_path):
    header = write_wfdb(tmp_path / "r", COUNTS, fmt=212, length=10**15)
    (tmp_path / "r.dat").write_bytes((tmp_path / "r.dat").read_bytes()[:-1])
    with pytest.warns(EcgfastWarning, match=r"r\.dat: the file is cut short"):
        assert_array_equal(ecgfast.read(header).digital(), COUNTS[:-1])


def test_a_short_flac_file_is_read_as_far_as_it_goes(tmp_path):
    stored = random_counts((30_000, 1))
    options = {"fmt": ["516"], "adc_gain": [200], "baseline": [0], "write_dir": str(tmp_path)}
    wfdb.wrsamp("r", 250, ["mV"], ["II"], d_signal=stored, **options)
    (tmp_path / "r.dat").write_bytes((tmp_path / "r.dat").read_bytes()[:30_000])
    with pytest.warns(EcgfastWarning, match="cut short"):
        record = ecgfast.read(tmp_path / "r")
    assert 12_000 < record.n_samples < 20_000
    assert_array_equal(record.digital(), stored[: record.n_samples])


def test_segments_may_have_gaps_other_signals_and_other_gains(tmp_path):
    write_wfdb(tmp_path / "a", COUNTS)
    write_wfdb(tmp_path / "b", COUNTS, fmt=212, gain="0.4(8)/uV", labels=("ABP", "II"))
    layout = ["layout 3 360 0", *(f"~ 0 200/mV 12 0 0 0 0 {name}" for name in ("II", "V5", "ABP"))]
    (tmp_path / "layout.hea").write_text("\n".join(layout))
    (tmp_path / "r.hea").write_text("r/4 3 360 2102\nlayout 0\na 1001\n~ 100\nb 1001\n")
    expected = np.full((2102, 2), np.nan)
    expected[:1001] = COUNTS / 200
    expected[1101:, 0] = (COUNTS[:, 1] - 8) / 400

    record = ecgfast.read(tmp_path / "r")
    assert record.leads == ("II", "V5")
    assert_array_equal(record.signal(), expected)
    assert_array_equal(record.signal(1000, 1103), expected[1000:1103])
    scale, stored = record.scales[0], record.digital()[:, 0]
    restored = np.where(stored == scale.missing, np.nan, (stored - scale.baseline) / scale.gain)
    assert_array_equal(restored, expected[:, 0])
    assert ecgfast.io.find_recordings(tmp_path) == [tmp_path / "r.hea"]


@pytest.mark.parametrize(
    ("fields", "start", "start_time"),
    [
        ("", None, None),
        ("8:26:04.5", None, time(8, 26, 4, 500_000)),
        ("26-Oct-1994 08:26:04", datetime(1994, 10, 26, 8, 26, 4), time(8, 26, 4)),
        ("8:26:04 0/0/0", None, time(8, 26, 4)),
        ("8:26:04 26/10/1994", datetime(1994, 10, 26, 8, 26, 4), time(8, 26, 4)),
    ],
)
def test_the_start(tmp_path, fields, start, start_time):
    record = ecgfast.read(write_wfdb(tmp_path / "r", COUNTS, length=f"1001 {fields}"))
    assert (record.start, record.start_time) == (start, start_time)


def test_a_gain_of_zero_leaves_the_unit_unknown(tmp_path):
    record = ecgfast.read(write_wfdb(tmp_path / "r", COUNTS, gain="0"))
    assert record.units == (None, None)
    assert_array_equal(record.signal(), COUNTS / 200)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_a_header_saved_on_windows(tmp_path, encoding):
    header = write_wfdb(tmp_path / "r", COUNTS, gain="0.2/µV")
    header.write_text("# Müller\n" + header.read_text(), encoding=encoding, newline="\r\n")
    assert_array_equal(ecgfast.read(header).signal(), COUNTS / 200)


@pytest.mark.parametrize(
    ("header", "error", "message"),
    [
        ("", FormatError, "header is empty"),
        ("r 99999999 360", FormatError, "limit is 4,096"),
        ("r 2 360\nr.dat 16", FormatError, "claims 2 signals but describes 1"),
        ("r 1 1e12\nr.dat 16", FormatError, "sampling rate"),
        ("r 1 nan\nr.dat 16", FormatError, "not a number"),
        ("r 1\nr.dat 17", FormatError, "17 is not a WFDB storage format"),
        ("r 1\nr.dat 16x999999", FormatError, "samples a frame"),
        ("r 1\n../r.dat 16", FormatError, "outside its folder"),
        ("r 1\nother.dat 16", FileError, r"other\.dat.*missing"),
        ("r/1 1\nr 10", FormatError, "segments of its own"),
        ("r/3 2 360\na 1001\n~ 999999999999\na 1001", FormatError, "gaps last"),
        pytest.param("#" * 5_000_000, FormatError, "limit is 4,194,304", id="huge"),
    ],
)
def test_a_bad_header_is_refused_with_its_fault(tmp_path, header, error, message):
    write_wfdb(tmp_path / "a", COUNTS)
    write_wfdb(tmp_path / "r", COUNTS).write_text(header)
    with pytest.raises(error, match=message):
        ecgfast.read(tmp_path / "r")


def test_reading_does_not_import_wfdb(tmp_path):
    code = "import sys, ecgfast; ecgfast.read(sys.argv[1]).signal(); print(*sys.modules)"
    command = [sys.executable, "-c", code, write_wfdb(tmp_path / "r", COUNTS)]
    modules = subprocess.check_output(command, text=True).split()
    assert "ecgfast.io.formats.wfdb.signals" in modules
    assert not {"wfdb", "pandas", "soundfile"} & set(modules)


def test_a_record_in_segments_starts_with_its_first(tmp_path):
    write_wfdb(tmp_path / "a", COUNTS, length="1001 8:26:04 26/10/1994")
    (tmp_path / "r.hea").write_text("r/2 2 360 1721\n~ 720\na 1001\n")
    assert ecgfast.read(tmp_path / "r").start == datetime(1994, 10, 26, 8, 26, 2)


def test_a_resolution_of_zero_is_twelve_bits(tmp_path):
    header = write_wfdb(tmp_path / "r", COUNTS)
    header.write_text(header.read_text().replace(" 12 ", " 0 "))
    assert {(s.lowest, s.highest) for s in ecgfast.read(header).scales} == {(-2048, 2047)}


def test_a_wrong_checksum_is_reported_once_all_has_been_read(tmp_path):
    header = write_wfdb(tmp_path / "r", COUNTS[:, 0], labels=["II"])
    checksum = int(COUNTS[:, 0].sum().astype(np.int16))
    header.write_text(header.read_text().replace(" 0 0 II", f" {checksum} 0 II"))
    assert len(ecgfast.read(header).signal()) == 1001
    write_wfdb(tmp_path / "other", COUNTS[:, 0] + (np.arange(1001) == 77), labels=["II"])
    (tmp_path / "other.dat").replace(tmp_path / "r.dat")
    record = ecgfast.read(header)
    record.signal(400)
    with pytest.warns(EcgfastWarning, match="checksum"):
        record.signal(0, 500)
