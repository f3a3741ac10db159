"""The options of `read` settle what a file leaves open, and what it claims in vain."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal

import ecgfast
from ecgfast import ArgumentError, EcgfastWarning, FormatError
from ecgfast.cli import main
from ecgfast.io import ReadOptions, as_record
from tests.format_writers import edf_signal, write_edf, write_wfdb

FS = 250
COUNTS = np.rint(ecgfast.simulate(12, fs=FS, seed=1).signal.ravel() * 200).astype(int)


@pytest.fixture
def write(tmp_path):
    def write_lines(heading, rows, encoding="utf-8"):
        (tmp_path / "r.csv").write_text("".join([heading, *(f"{r}\n" for r in rows)]), encoding)
        return tmp_path / "r.csv"

    return write_lines


def test_options_are_the_same_after_they_were_stored():
    options = ReadOptions(np.float32(250), np.array([0, 2]), "µV", 200, "cp850", "tab", ",")
    assert ReadOptions(**json.loads(json.dumps(options.keywords()))) == options
    assert (options.leads, options.unit, options.separator) == ((0, 2), "uV", "\t")


@pytest.mark.parametrize(
    "options",
    [
        {"gain": 0},
        {"gain": np.nan},
        {"encoding": "zip"},
        {"encoding": "latin-99"},
        {"separator": "ab"},
        {"decimal": ";"},
        {"separator": ",", "decimal": ","},
    ],
)
def test_a_wrong_option_is_named(options):
    with pytest.raises(ArgumentError, match=next(iter(options))):
        ecgfast.read("no such file", **options)


def test_an_encoding_that_is_not_detected(write):
    path = write("ΗΚΓ [μV]\n", COUNTS * 5, "cp1253")
    record = ecgfast.read(path, fs=FS, encoding="cp1253")
    assert record.leads == ("ΗΚΓ",)
    assert_allclose(record.signal()[:, 0], COUNTS / 200)
    with pytest.raises(FormatError, match="not in the encoding that was given"):
        ecgfast.read(path, fs=FS, encoding="utf-16")


def test_a_separator_that_is_not_detected(write):
    path = write("ms~ECG\n", (f"{4 * n}~{count}" for n, count in enumerate(COUNTS)))
    assert_array_equal(ecgfast.read(path, separator="~").signal()[:, 0], COUNTS)


def test_a_mark_that_may_group_thousands(write):
    path = write("ECG;marker\n", (f"{count + 2000:,};0" for count in COUNTS))
    assert_array_equal(ecgfast.read(path, fs=FS, decimal=".").signal()[:, 0], COUNTS + 2000)
    assert_allclose(ecgfast.read(path, fs=FS, decimal=",").signal()[:, 0], COUNTS / 1000 + 2)


def test_a_flag_and_a_count_are_two_numbers_or_need_an_option(write):
    path = write("", (f"0,{count + 1000}" for count in COUNTS))
    assert_array_equal(ecgfast.read(path, fs=FS).signal()[:, 0], COUNTS + 1000)
    flags = np.arange(len(COUNTS)) // 500 % 2
    path = write("", (f"{flag},{count + 500}" for flag, count in zip(flags, COUNTS, strict=True)))
    with pytest.raises(FormatError, match=r"one number or two.*--decimal.*--separator"):
        ecgfast.read(path, fs=FS)
    assert_array_equal(ecgfast.read(path, fs=FS, separator=",").signal()[:, 0], COUNTS + 500)
    as_one = ecgfast.read(path, fs=FS, decimal=",").signal()[:, 0]
    assert_allclose(as_one, flags + (COUNTS + 500) / 1000)


def test_a_gain_makes_counts_into_millivolts(write):
    path = write("ECG\n", COUNTS)
    record = ecgfast.read(path, fs=FS, gain=200)
    assert record.units == ("mV",)
    assert_allclose(record.signal()[:, 0], COUNTS / 200)
    assert_allclose(record.digital() / record.scales[0].gain, record.signal())
    assert_allclose(ecgfast.read(path, fs=FS, gain=0.2, unit="uV").signal(), record.signal())
    assert_allclose(as_record(COUNTS, fs=FS, gain=200).signal(), record.signal())
    assert_allclose(as_record(record, leads=0).signal(), record.signal())


def test_a_calibrated_file_keeps_its_own_gain(tmp_path):
    header = write_wfdb(tmp_path / "r", COUNTS, labels=("II",))
    with pytest.warns(EcgfastWarning, match="own unit, mV, is used, and not the gain"):
        assert_allclose(ecgfast.read(header, gain=1000).signal()[:, 0], COUNTS / 200)


def test_counts_that_a_title_calls_millivolts_have_no_unit(write):
    path = write("ECG [mV]\n", COUNTS)
    with pytest.warns(EcgfastWarning, match=r"mV high, as no ECG is.*--gain"):
        record = ecgfast.read(path, fs=FS)
    assert record.units == as_record(record, leads=0).units == (None,)
    assert_allclose(ecgfast.read(path, fs=FS, gain=200).signal()[:, 0], COUNTS / 200)
    assert_allclose(ecgfast.read(path, fs=FS, unit="uV").signal()[:, 0], COUNTS / 1000)
    result = CliRunner().invoke(main, ["info", str(path), "--fs", "250", "--gain", "200"])
    assert "mV (not used)" in result.output


@pytest.mark.parametrize(("unit", "height"), [("mV", r"\d{3}"), ("nV", r"0\.000\d+")])
def test_a_header_s_impossible_unit_is_doubted_by_the_analysis(tmp_path, unit, height):
    signal = edf_signal("ECG", COUNTS, FS, unit=unit, physical=(-32768, 32767))
    path = write_edf(tmp_path / "r.edf", [signal])
    with pytest.warns(EcgfastWarning, match=f"QRS complexes are {height} mV high"):
        ecgfast.analyze(path)
    if unit == "mV":
        assert_allclose(ecgfast.read(path, gain=200).signal()[:, 0], COUNTS / 200)


@pytest.mark.parametrize("signal", [np.zeros(5000), np.full(5000, np.nan), np.zeros(300)])
def test_a_recording_without_usable_signal_gets_a_warning(signal):
    with pytest.warns(EcgfastWarning, match="none of its signal is usable|no beat was found"):
        assert ecgfast.analyze(signal, fs=FS).summary["beats"] == 0


def test_a_stated_rate_that_times_without_a_unit_contradict(write):
    path = write("fs = 500\nt,ECG\n", (f"{n / FS},{count}" for n, count in enumerate(COUNTS)))
    with pytest.raises(FormatError, match=r"500 Hz but its times give 250 Hz.*--fs"):
        ecgfast.read(path)
    assert ecgfast.read(path, fs=FS).fs == FS
