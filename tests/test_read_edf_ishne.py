"""EDF and BDF, with pyedflib as the oracle, and ISHNE."""

import binascii
import tracemalloc
from datetime import datetime, time

import numpy as np
import pyedflib
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ecgfast
from ecgfast import EcgfastWarning, FormatError
from tests.format_writers import edf_signal, random_counts, write_edf, write_ishne

COUNTS = random_counts(2000, bits=16)
HOLTER = random_counts((1000, 2))


def ecg_file(folder, **options):
    """Ten data records of 200 samples."""
    return write_edf(folder / "r.edf", [edf_signal("ECG", COUNTS, 200)], **options)


@pytest.mark.parametrize(("suffix", "bits"), [("edf", 16), ("bdf", 24)])
@pytest.mark.parametrize("duration", [0.1, 2, 400])
def test_mixed_rates_and_an_inverted_range_agree_with_pyedflib(tmp_path, suffix, bits, duration):
    def signal(label, fs, **options):
        size = round(fs * duration)
        return edf_signal(label, random_counts(3 * size, bits=bits), size, bits=bits, **options)

    signals = [
        signal("EEG Fpz-Cz", 100),
        signal("ECG I", 250, physical=(3000.5, -1000)),
        signal("SpO2", 10, unit="%"),
        signal("ECG II", 250, unit="mV", physical=(-8, 8)),
    ]
    signals[1][1][0, 3] = -(1 << bits - 1)  # an ordinary value in EDF
    path = write_edf(tmp_path / f"r.{suffix}", signals, duration=duration)
    with pyedflib.EdfReader(str(path)) as oracle:
        expected = np.stack([oracle.readSignal(1) / 1000, oracle.readSignal(3)], axis=1)
        stored = np.stack([oracle.readSignal(k, digital=True) for k in (1, 3)], axis=1)
        start = oracle.getStartdatetime()

    record = ecgfast.read(path)
    assert (record.leads, record.fs, record.start) == (("ECG I", "ECG II"), 250, start)
    assert_allclose(record.signal(), expected, rtol=0, atol=1e-12)
    assert_array_equal(record.digital(), stored)
    assert_array_equal(record.digital(13, len(stored) - 9), stored[13:-9])


def test_what_pyedflib_writes(tmp_path):
    values = np.sin(np.arange(2560) / 9)
    headers = pyedflib.highlevel.make_signal_headers(["EKG"], "mV", 256, -2, 2)
    start = datetime(2021, 12, 31, 23, 59, 58)
    header = pyedflib.highlevel.make_header(startdate=start)
    pyedflib.highlevel.write_edf(str(tmp_path / "r.edf"), [values], headers, header)
    record = ecgfast.read(tmp_path / "r.edf")
    assert (record.format, record.start) == ("EDF+C", start)
    assert_allclose(record.signal()[:, 0], values, atol=1e-4)


@pytest.mark.parametrize("suffix", ["edf", "bdf"])
def test_gaps_become_missing_samples(tmp_path, suffix):
    onsets = [0.25, 1.25, 2.25, 10.75, 11.75, 12.75, 13.755, 14.755, 99.25, 100.25]
    path = write_edf(tmp_path / f"r.{suffix}", [edf_signal("ECG", COUNTS, 200)], onsets=onsets)
    record = ecgfast.read(path)
    places = np.rint((np.array(onsets) - 0.25) * 200).astype(int)[:, None] + np.arange(200)
    assert record.start == datetime(2020, 3, 2, 8, 30, 0, 250_000)
    assert_array_equal(np.flatnonzero(np.isfinite(record.signal())), places.ravel())
    assert_array_equal(record.digital()[places.ravel(), 0], COUNTS)
    assert_array_equal(
        record.digital(599, 602)[:, 0], [COUNTS[599], *[record.scales[0].missing] * 2]
    )


@pytest.mark.parametrize(
    ("onsets", "message"),
    [([*range(9), 10**9], "gaps last"), ([*range(9), 3], "record 10 begins before")],
)
def test_impossible_onsets_are_refused(tmp_path, onsets, message):
    with pytest.raises(FormatError, match=message):
        ecgfast.read(ecg_file(tmp_path, onsets=onsets))


@pytest.mark.parametrize("count", [-1, 0])
def test_an_unknown_count_comes_from_the_size(tmp_path, count):
    path = ecg_file(tmp_path, count=count)
    path.write_bytes(path.read_bytes() + b"half a data record")
    assert_array_equal(ecgfast.read(path).digital()[:, 0], COUNTS)


@pytest.mark.parametrize(("count", "message"), [(99_999_999, "cut short"), (4, "all 10 are read")])
def test_a_wrong_count_gives_a_warning(tmp_path, count, message):
    with pytest.warns(EcgfastWarning, match=message):
        assert ecgfast.read(ecg_file(tmp_path, count=count)).n_samples == 2000


@pytest.mark.parametrize(("codec", "unit"), [("utf-8", "μV"), ("cp1252", "µV"), ("cp932", "μV")])
def test_headers_that_are_not_ascii(tmp_path, codec, unit):
    signal = edf_signal("EKG °", COUNTS, 200, unit=unit, physical=("-32768,0", 32767))
    record = ecgfast.read(write_edf(tmp_path / "r.edf", [signal], patient="§ × ÷", codec=codec))
    assert_allclose(record.signal()[:, 0], COUNTS / 1000)


def test_an_empty_physical_range_leaves_the_unit_unknown(tmp_path):
    path = write_edf(tmp_path / "r.edf", [edf_signal("ECG", COUNTS, 200, physical=(0, 0))])
    assert ecgfast.read(path).units == (None,)


@pytest.mark.parametrize("per_record", [200, 4_000_000])
def test_a_range_of_a_long_file_needs_little_memory(tmp_path, per_record):
    signal = edf_signal("ECG", np.zeros(4_000_000), per_record, bits=24)
    path = write_edf(tmp_path / "r.bdf", [signal], duration=per_record // 200)
    ecgfast.read(path)
    tracemalloc.start()
    ecgfast.read(path).signal(3_000_000, 3_012_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500_000


@pytest.mark.parametrize("size", [1000, 2000, 4000, 0, 17, -1])
def test_ishne_trusts_the_size_of_the_file(tmp_path, size):
    record = ecgfast.read(write_ishne(tmp_path / "r.bin", HOLTER, size=size, notes=b"odd"))
    assert (record.leads, record.fs) == (("II", "V5"), 200)
    assert record.start == datetime(2020, 3, 2, 8, 30)
    assert_array_equal(record.signal(), HOLTER / 400)


def test_ishne_that_is_cut_short(tmp_path):
    path = write_ishne(tmp_path / "r.ecg", HOLTER, size=2**31 - 1)
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.warns(EcgfastWarning, match="cut short"):
        assert_array_equal(ecgfast.read(path).digital(), HOLTER[:-1])


def test_ishne_lead_faults_are_missing_and_every_lead_is_an_ecg(tmp_path):
    samples = [[-32768, 4, 8]]
    record = ecgfast.read(write_ishne(tmp_path / "r.ecg", samples, codes=(0, 2, 1)))
    assert record.leads == ("ECG 1", "X", "ECG 3")
    assert_array_equal(record.signal(), [[np.nan, 0.01, 0.02]])


@pytest.mark.parametrize(("clock", "start_time"), [(b"08.30.00", time(8, 30)), (b"00.00.00", None)])
def test_a_withheld_date_is_unknown(tmp_path, clock, start_time):
    content = bytearray(ecg_file(tmp_path).read_bytes())
    content[88:184] = b"Startdate X X X X".ljust(80) + b"01.01.85" + clock
    (tmp_path / "r.edf").write_bytes(content)
    record = ecgfast.read(tmp_path / "r.edf")
    assert (record.start, record.start_time) == (None, start_time)


@pytest.mark.parametrize("spacing_s", [1.0019, 0.9981])
def test_data_records_that_drift_by_less_than_a_sample_keep_their_times(tmp_path, spacing_s):
    counts = np.zeros((3600, 250), int)
    counts[:, 0] = 1000
    onsets = (np.arange(3600) * spacing_s).round(4)
    path = write_edf(tmp_path / "r.edf", [edf_signal("ECG", counts, 250)], onsets=onsets)
    record = ecgfast.read(path)
    assert_allclose(np.flatnonzero(record.signal() > 0.1) / record.fs, onsets, atol=1 / 250)


def test_ishne_s_checksum(tmp_path):
    path = write_ishne(tmp_path / "r.ecg", random_counts((400, 2)), notes=b"a note")
    content = bytearray(path.read_bytes())
    content[8:10] = binascii.crc_hqx(content[10:528], 0xFFFF).to_bytes(2, "little")
    path.write_bytes(content)
    assert ecgfast.read(path).fs == 200
    content[272] += 1
    path.write_bytes(content)
    with pytest.warns(EcgfastWarning, match="checksum is wrong"):
        ecgfast.read(path)
