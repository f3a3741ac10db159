"""Text and NumPy files: one signal, saved in every way, must read the same."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ecgfast
from ecgfast import EcgfastWarning, FormatError

FS = 250
MV = ecgfast.simulate(8, fs=FS, leads=2, seed=1).signal.round(3) + 0.0
ROWS = np.arange(len(MV))
START = datetime(2020, 3, 2, 23, 59, 57)


def table(row, heading="", rows=ROWS):
    """`row` formatted for each sample: n, t (s), ms, ns, clock, leads a and b, uv and counts."""

    def cells(n):
        a, b = MV[n]
        clock, ns = START + timedelta(seconds=n / FS), 1_583_193_597 * 10**9 + n * 4_000_000
        counts = {"uv": round(a * 1000), "adc": round(a * 200) + 1000, "adc2": round(b * 200) + 512}
        return {"n": n, "t": n / FS, "ms": 4 * n, "ns": ns, "clock": clock, "a": a, "b": b} | counts

    return heading + "".join(row.format(**cells(int(n))) + "\n" for n in rows)


def german(text):
    return text.replace(",", ";").replace(".", ",")


PLAIN = table("{t:.3f},{a:.3f},{b:.3f}", "time (s),ECG I (mV),ECG II (mV)\n")


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8", **options):
        (tmp_path / "r.csv").write_bytes(text.encode(encoding))
        return ecgfast.read(tmp_path / "r.csv", **options)

    return read_text


SAME_TABLE = {
    "plain": PLAIN,
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "doubled line ends": PLAIN.replace("\n", "\r\r\n"),
    "no last line end": PLAIN[:-1],
    "half a last row": PLAIN + "8",
    "padding of zeros": PLAIN + "\0" * 4096,
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "spaces": PLAIN.replace(",", "   "),
    "single spaces": PLAIN.replace(",", " "),
    "german": german(PLAIN),
    "german with spaces": german(PLAIN).replace(";", " "),
    "quoted decimal commas": '"' + german(PLAIN).replace(";", '","').replace("\n", '"\n"')[:-1],
    "all quoted": table('"{ms}","{uv}","{b}"', '"ms","I (uV)","II (mV)"\n'),
    "quoted twice": table("\"'0:{t:06.3f}'\",{a},{b}", "\"'Elapsed time'\",I (mV),II (mV)\n"),
    "dashes for units": table("{ms},{uv},{b}", "time_ms,ecg1_uV,ecg2_mV\nms,-,-\n"),
    "total of the times": table("{clock},{ms},{a},{b}", "at,ms,I (mV),II (mV)\n") + "Sum,9e9,1,1\n",
    "excel": "sep=;\nLangzeit-EKG;;\n;;\n" + german(PLAIN) + ";;\n;;\n",
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "typographic minus": PLAIN.replace("-", "−"),
    "totals": PLAIN + "Total,17.5,3\nExported by someone\n",
    "comments": "# " + PLAIN.replace("\n1.000", "\n# moved 2, 3\n\n1.000"),
    "titles again": PLAIN.replace("\n4.000", "\ntime,I,II\n4.000"),
    "count in preamble": "2000\nRecorder 7\n" + PLAIN,
    "long preamble": "a remark, of 2 lines\n" * 5000 + PLAIN,
    "units row": table("{ms},{a},{b}", "Time,I,II\nms,mV,mV\n"),
    "suffixes": table("{ms},{uv},{b}", "time_ms,ecg1_uV,ecg2 in mV\n"),
    "volts": table("{t},{a}e-3,{b}e-3", "t,Lead I [V],Lead II [V]\n"),
    "time last": table("{a},{b},{n},{ns}", "I (mV),II (mV),index,timestamp\n"),
    "markers": table("{t},N,{a},72,{b},0", "t,label,I (mV),HR (bpm),II (mV),marker\n"),
    "pandas index": table("{n},{t},{a},{b}", ",time,I (mV),II (mV)\n"),
    "R row names": table('"{n}" {t} {a} {b}', '"time" "I_mV" "II_mV"\n'),
    "iso": table("{clock:%Y-%m-%dT%H:%M:%S.%f}+01:00,{a},{b}", "when,I (mV),II (mV)\n"),
    "month first": table("{clock:%m/%d/%Y %I:%M:%S.%f %p},{a},{b}", "when,I (mV),II (mV)\n"),
    "day first": german(table("{clock:%d/%m/%Y %H:%M:%S.%f},{a},{b}", "Zeit,I (mV),II (mV)\n")),
    "midnight": table("{clock:%d.%m.%Y};{clock:%H:%M:%S.%f};{a};{b}", "Date;Time;I (mV);II (mV)\n"),
    "whole seconds": table("{clock:%H:%M:%S},{a},{b}", "time,I (mV),II (mV)\n"),
    "rate in preamble": table(
        "{a},{b}", "Filter: 150 Hz\nSampling rate (Hz): 250\nUnit: mV\nI,II\n"
    ),
    "interval": table("{a}\t{b}", "Interval=\t0.004 s\nI (mV)\tII (mV)\n"),
    "french": german(table("{a},{b}", "Fréquence,250.0 hertz\nUnité,mV\n\n")),
    "physionet steps": table("{n},{a},{b}", "'sample #','I','II'\n'0.004 sec','mV','mV'\n"),
    "labchart": table("{t}\t{a}\t9\t{b}", "ChannelTitle=\tI\tBP\tII\nUnitName=\tmV\tkPa\tmV\n"),
    "acqknowledge": table("{ms}\t{a}\t{b}\t", "unit=mV\nms\tCH1\tCH2\t\n\t2000\t2000\t\n"),
    "thousands": table("{ms:,};{uv:,};{b}", "ms;I (uV);II (mV)\n"),
    "russian": table("{t};{a};{b}", "Время, с;ЭКГ 1, мВ;ЭКГ 2, мВ\n"),  # noqa: RUF001
}


@pytest.mark.parametrize("way", SAME_TABLE)
def test_every_layout_reads_the_same(read, way):
    record = read(SAME_TABLE[way])
    assert (record.fs, record.units) == (FS, ("mV", "mV"))
    assert_allclose(record.signal(), MV, rtol=1e-12)


@pytest.mark.parametrize(
    ("encoding", "title"),
    [
        *[(name, "ECG [µV]") for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")],
        ("cp850", "ECG [µV]"),
        ("cp1251", "ЭКГ [мкВ]"),
        ("gbk", "心电（μV）"),  # noqa: RUF001
        ("cp932", "心電図 [μV]"),
    ],
)
def test_every_encoding_reads_the_same(read, encoding, title):
    record = read(table("{t}\t{uv}", f"t\t{title}\n"), encoding)
    assert_allclose(record.signal(), MV[:, :1])


@pytest.mark.parametrize(
    ("row", "heading", "expected"),
    [
        ("{a}", "", MV[:, :1]),
        ("{a}", "0\n", MV[:, :1]),
        ("{a}", "real-time ECG\n", MV[:, :1]),
        ("{a},{b}", "0,1\n", MV),
        ("{n},{a},{b}", ",0,1\n", MV),
        ("{a:.18e} {b:.18e}", "# saved by a script\n", MV),
        ("{n},0,{a},1", "", MV[:, :1]),
        ("{adc},{adc2}", "", (MV * 200).round() + np.array([1000, 512])),
        ("{n},{adc}", "", (MV[:, :1] * 200).round() + 1000),
        ("{adc:,};{adc2:,}", "", (MV * 200).round() + np.array([1000, 512])),
        ("{n},{a}", "sample,value\n", MV[:, :1]),
        ("{n},{a}", "time,ecg\n", MV[:, :1]),
    ],
)
def test_without_a_rate_it_asks_for_one(read, row, heading, expected):
    with pytest.raises(FormatError, match=r"r\.csv: .*sampling rate.*--fs"):
        read(table(row, heading))
    record = read(table(row, heading), fs=FS)
    assert set(record.units) == {None}
    assert_array_equal(record.signal(), expected)


@pytest.mark.parametrize(
    ("gain", "offset", "places"),
    [(1, 0, 3), (1, 0, 5), (777.7, 0, 1), (77.7, 500, 3), (0.1, 1.5, 3)],
)
def test_one_column_of_decimal_commas_is_not_two(read, gain, offset, places):
    text = "".join(f"{value:.{places}f}\n" for value in MV[:, 0] * gain + offset)
    expected = np.array(text.split(), float)
    assert_array_equal(read(german(text), fs=FS).signal()[:, 0], expected)


@pytest.mark.parametrize("row", ["{t:.3f},{adc}", "{t:g},{adc}", "{ms},{adc}", "{clock},{adc}"])
def test_a_time_and_a_count_are_not_one_number(read, row):
    record = read(table(row))
    assert record.fs == FS
    assert_array_equal(record.signal(), (MV[:, :1] * 200).round() + 1000)


@pytest.mark.parametrize("fs", [128, 130, 360, 499.7, 512, 750, 977, 1000, 2000])
@pytest.mark.parametrize("places", [2, 3, 9])
def test_the_rate_and_a_gap_survive_rounded_times(read, fs, places):
    rows = np.delete(np.arange(12_000), np.s_[5000:6500])
    record = read("time,ecg\n" + "".join(f"{n / fs:.{places}f},{n % 97}\n" for n in rows))
    assert record.fs == pytest.approx(fs, rel=1e-4 if places > 2 else 1e-3)
    found = np.flatnonzero(np.isfinite(record.signal()))
    assert_allclose(found, rows, atol=fs * 10.0**-places)
    assert np.count_nonzero(np.diff(found) > 1) == 1


@pytest.mark.parametrize("row", ["{t:.3f},{a}", "{ns},{a}", "{clock},{a}", "{n},{a}"])
def test_lost_rows_are_gaps(read, row):
    rows = np.delete(ROWS, [5, 300, 301, 420, *range(800, 1300), 1700, 1800])
    record = read(table(row, "t,ecg\n", rows), fs=FS)
    expected = np.where(np.isin(ROWS, rows), MV[:, 0], np.nan)
    assert_array_equal(record.signal()[:, 0], expected)
    assert_array_equal(record.signal(900, 1701)[:, 0], expected[900:1701])


@pytest.mark.parametrize("kind", ["jitter", "packets", "bursts", "stall"])
def test_late_stamps_are_not_gaps(read, kind):
    rows = np.delete(np.arange(14_600), np.s_[7300:8760])
    noise = np.random.default_rng(0).random(len(rows))
    stamps = {
        "jitter": rows + 0.9 * noise,
        "packets": rows // 73 * 73,
        "bursts": rows // 73 * 73 + rows % 73 / 100,
        "stall": np.where((rows > 2000) & (rows < 2100), 2100 + rows / 1e4 - 0.3, rows),
    }[kind] / 130
    record = read("time [s],ecg\n" + "".join(f"{t:.6f},{n % 97}\n" for n, t in enumerate(stamps)))
    assert record.fs == 130
    assert_allclose(np.flatnonzero(np.isfinite(record.signal())), rows, atol=1)


@pytest.mark.parametrize(
    ("row", "empty"),
    [("{a}", ""), ("{a}", '""'), ("{a}", "NaN"), ("{a},{b}", ","), ("{t},{a}", "{t},#N/A")],
)
@pytest.mark.parametrize("first", [0, 500])
def test_empty_cells_are_gaps(read, row, empty, first):
    heading = {"{a}": "ecg\n", "{a},{b}": "I,II\n", "{t},{a}": "t,ecg\n"}[row]
    parts = [(row, ROWS[:first]), (empty, ROWS[first:700]), (row, ROWS[700:])]
    record = read(heading + "".join(table(cells, "", rows) for cells, rows in parts), fs=FS)
    expected = MV[:, 0].copy()
    expected[first:700] = np.nan
    assert_array_equal(record.signal()[:, 0], expected)


@pytest.mark.parametrize("save", [str, german])
def test_rows_that_seldom_have_their_second_cell(read, save):
    text = "ecg,hr\n" + "".join(f"{a}{',74' * (n % 700 == 699)}\n" for n, a in enumerate(MV[:, 0]))
    assert_array_equal(read(save(text), fs=FS).signal(), MV[:, :1])


def test_a_cell_that_is_no_number_is_missing_and_named(read):
    with pytest.warns(EcgfastWarning, match="column 2 .* line 252"):
        record = read(PLAIN.replace("\n1.000,", "\n1.000,about "))
    assert np.argwhere(np.isnan(record.signal())).tolist() == [[250, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("time,ecg\n", "no rows of numbers"),
        ("PK\x03\x04", "zip file"),
        ("\x01\x02\x03" * 99, "not a known format"),
        ("1," * 600_000, "line of over"),
        (("1," * 5000 + "\n") * 3, "limit is 4,096"),
        ("0.5," * 3000 + "\n", "rows seem to be leads"),
        (PLAIN + "99999999,0,0\n", "gaps last"),
        (PLAIN + PLAIN, "backwards at data row 2,001.*--fs"),
        (table("{t},{a}") + "".join(f"{8 + n / 500},0\n" for n in ROWS), "not evenly spaced"),
        ("fs = 500\n" + PLAIN, "500 Hz but its times give 250 Hz.*--fs"),
        (PLAIN.replace(".", ","), "decimal marks"),
        (table("{t},{a} mV,{n}.5", "t,ECG,x\n"), "'ECG' holds text"),
        (table("{t} s,{a}", "time,ECG\n"), "'time' holds neither plain numbers.*--fs"),
        (table("{t},{a},{b}", "t,humidity,wind\n"), "0: 'humidity', 1: 'wind'"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_what_is_ambiguous_or_absurd_is_refused_with_the_cause(read, text, message):
    with pytest.raises(FormatError, match=message):
        read(text)


def test_the_start_comes_from_the_times_or_the_preamble_but_is_no_birth_date(read):
    assert read(SAME_TABLE["iso"]).start == START
    assert read(SAME_TABLE["time last"]).start == START
    assert read(SAME_TABLE["midnight"]).start == START
    assert read(SAME_TABLE["month first"]).start is None  # 3 February or 2 March
    born = "Date of Birth,1964-08-12 06:15:00\n"
    assert read(born + PLAIN).start is None
    assert read(f"{born}Recorded Date,{START} +0100\n{PLAIN}").start == START


def test_a_watch_export_in_another_language(read):
    heading = 'Nome,Mario Rossi\nFrequenza,"513,625 hertz"\n\nDerivazione,Derivazione I\nUnità,µV\n'
    record = read(heading + german(table("{uv}.25")))
    assert (record.fs, record.leads) == (513.625, ("Derivazione I",))
    assert_allclose(record.signal(), MV[:, :1], atol=3e-4)


def test_opensignals_names_its_ecg_in_json(read):
    device = {"column": ["nSeq", "A1", "A2"], "label": ["A1", "A2"], "sensor": ["EDA", "ECG"]}
    heading = (
        f"# OpenSignals\n# {json.dumps({'id': device | {'sampling rate': FS}})}\n# EndOfHeader\n"
    )
    record = read(table("{n}\t{adc2}\t{a}\t", heading))
    assert (record.fs, record.leads) == (FS, ("A2",))
    assert_array_equal(record.signal(), MV[:, :1])


@pytest.mark.parametrize("mark", ",.")
def test_thousands_that_only_a_late_r_peak_reaches(read, mark):
    text = "ms;ECG (uV)\n" + "".join(
        f"{4 * n};{n % 97 if n != 20_000 else f'1{mark}250'}\n" for n in range(20_100)
    )
    assert read(text).signal().max() == 1.25


def test_decimals_are_stored_exactly(read):
    record = read(PLAIN)
    assert record.scales[0].gain == 1000
    assert_array_equal(record.digital() / 1000, MV)


def test_the_file_overrides_the_options_with_a_warning(read):
    with pytest.warns(EcgfastWarning, match="own rate of 250 Hz"):
        assert read(PLAIN, fs=360).fs == 250
    with pytest.warns(EcgfastWarning, match="own unit, mV"):
        assert_array_equal(read(PLAIN, unit="uV").signal(), MV)


@pytest.mark.parametrize(
    "array",
    [MV, MV.T, np.asfortranarray(MV), MV.T.copy(), MV[np.newaxis], MV.astype(">f4")],
    ids=["rows", "transposed", "fortran", "leads first", "batch of one", "big-endian"],
)
def test_npy_in_any_order(tmp_path, array):
    np.save(tmp_path / "r.npy", array)
    with pytest.raises(FormatError, match="--fs"):
        ecgfast.read(tmp_path / "r.npy")
    record = ecgfast.read(tmp_path / "r.npy", fs=FS, unit="µV")
    assert_allclose(record.signal(7, 900), MV[7:900] / 1000, rtol=1e-7)
    assert_array_equal(record.digital(), (MV * 1000).round())


def test_npy_with_a_column_of_times(tmp_path):
    np.save(tmp_path / "r.npy", np.column_stack([ROWS / FS, MV]))
    record = ecgfast.read(tmp_path / "r.npy")
    assert record.fs == FS
    assert_array_equal(record.signal(), MV)


def test_npy_that_is_cut_short(tmp_path):
    np.save(tmp_path / "r.npy", MV)
    (tmp_path / "r.npy").write_bytes((tmp_path / "r.npy").read_bytes()[:-1])
    with pytest.warns(EcgfastWarning, match="cut short"):
        assert_array_equal(ecgfast.read(tmp_path / "r.npy", fs=FS).signal(), MV[:-1])


@pytest.mark.parametrize(
    ("array", "message"),
    [(np.array([{}]), "object"), (MV + 0j, "complex"), (np.zeros((3, 9, 2)), r"\(3, 9, 2\)")],
)
def test_npy_that_is_no_recording(tmp_path, array, message):
    np.save(tmp_path / "r.npy", array)
    with pytest.raises(FormatError, match=message):
        ecgfast.read(tmp_path / "r.npy", fs=FS)
