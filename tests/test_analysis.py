"""`analyze` and its table of beats."""

import json
import subprocess
import sys
import tracemalloc

import numpy as np
import pyarrow
import pytest

import ecgfast
from docs import column_tables
from ecgfast.analysis import arrow, engine
from ecgfast.waves import POINTS
from tests.recordings import saved, seconds


@pytest.fixture(scope="module")
def ecg():
    return ecgfast.simulate(600, leads=2, atrial_ectopy=0.02, ventricular_ectopy=0.04, seed=3)


@pytest.fixture(scope="module")
def analysis(ecg, tmp_path_factory):
    return ecgfast.analyze(saved(tmp_path_factory.mktemp("analysis"), ecg.signal))


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(engine.Job, "block_values", 1)


def test_beats_and_intervals_are_the_simulated_ones(ecg, analysis):
    np.testing.assert_allclose(analysis.column("sample"), ecg.beats, atol=4)
    normal = ecg.kinds == "N"
    for name, first, last in (
        ("pr_ms", ecg.p_onset, ecg.qrs_onset),
        ("qrs_ms", ecg.qrs_onset, ecg.qrs_offset),
        ("qt_ms", ecg.qrs_onset, ecg.t_offset),
    ):
        true_ms = np.nanmedian((last - first)[normal]) * 1000 / ecg.fs
        assert analysis.summary[name] == pytest.approx(true_ms, abs=20), name


def test_derived_columns_follow_their_definitions(analysis):
    column, ms = analysis.column, 1000 / 360
    np.testing.assert_allclose(column("time_s"), column("sample") / 360, atol=0.008)
    rr_s = np.diff(column("time_s"), prepend=np.nan)
    qt_ms = (column("t_offset") - column("qrs_onset")) * ms
    for name, expected in {
        "rr_ms": 1000 * rr_s,
        "hr_bpm": 60 / rr_s,
        "pr_ms": (column("qrs_onset") - column("p_onset")) * ms,
        "qrs_ms": (column("qrs_offset") - column("qrs_onset")) * ms,
        "qt_ms": qt_ms,
        "qtc_fridericia_ms": qt_ms / rr_s ** (1 / 3),
        "qtc_bazett_ms": qt_ms / rr_s**0.5,
    }.items():
        assert np.isfinite(expected).mean() > 0.9
        np.testing.assert_allclose(column(name), expected, err_msg=name)


def test_the_table_holds_the_columns_with_null_for_what_is_unknown(analysis):
    table = analysis.beats
    table.validate(full=True)
    assert table["rr_ms"].null_count == 1
    assert table["p_onset"].null_count == table["p_shape"].null_count > 0
    assert table["p_onset"].type == "int64"
    for name in table.column_names:
        values = analysis.column(name).tolist()
        unknown = -1 if name == "family" else ""
        expected = [None if value != value or value == unknown else value for value in values]
        assert table[name].to_pylist() == expected, name


def test_the_manual_defines_every_column_and_field(analysis):
    page = column_tables.PAGE.read_text(encoding="utf-8")
    assert page == column_tables.with_current_tables(page)
    summary = analysis.summary
    names = [*analysis.beats.column_names, *summary, *summary["hours"][0], *summary["families"][0]]
    names += [*analysis.episodes.column_names, *analysis.windows().column_names]
    assert [name for name in names if f"`{name}`" not in page] == []
    assert list(summary) == list(ecgfast.analysis.Summary.__annotations__)


def test_ectopic_beats_are_marked_and_kept_out_of_nn(ecg, analysis):
    np.testing.assert_array_equal(analysis.column("premature"), ecg.kinds != "N")
    np.testing.assert_array_equal(analysis.column("usual_shape"), ecg.kinds != "V")
    np.testing.assert_array_equal(analysis.column("family"), ecg.kinds == "V")
    normal = ecg.kinds == "N"
    np.testing.assert_array_equal(analysis.column("nn")[1:], normal[1:] & normal[:-1])


@pytest.mark.parametrize("method", ["default", "lot", "css"])
def test_seams_and_threads_change_nothing(ecg, tmp_path, monkeypatch, method):
    signal = ecg.signal.copy()
    signal[seconds(229.6, 250.2)] = np.nan  # across the second seam, and cutting no QRS
    record = saved(tmp_path, signal)
    whole = ecgfast.analyze(record, method=method, wave_lead=0, threads=1)
    monkeypatch.setattr(engine.Job, "block_values", 1)
    cut = ecgfast.analyze(record, method=method, wave_lead=0, threads=3)
    np.testing.assert_array_equal(cut.unusable, whole.unusable)
    if method == "default":
        assert cut.beats.equals(whole.beats)
        assert cut.summary == whole.summary
    else:
        np.testing.assert_allclose(cut.column("sample"), whole.column("sample"), atol=3)


@pytest.mark.parametrize("offset", [1e2, 1e4, 1e6, 1e8])
def test_an_offset_beyond_single_precision_blurs_nothing(ecg, offset):
    plain, extreme = (
        ecgfast.analyze(signal, fs=ecg.fs, unit="mV").observations.beats
        for signal in (ecg.signal[:21_600], ecg.signal[:21_600] + offset)
    )
    for name in "sample", "label":
        np.testing.assert_array_equal(extreme[name], plain[name])
    np.testing.assert_allclose(extreme["qrs_amplitude_mv"], plain["qrs_amplitude_mv"], atol=0.01)


def test_columns_come_out_of_arrow_with_their_nulls():
    def column(*values):  # in two chunks, of which one does not start at its buffers' start
        return pyarrow.chunked_array([pyarrow.array([*values[:1], *values])[1:], values[:1]])

    np.testing.assert_array_equal(arrow.numbers_of(column(3, None, 0), int), [3, -1, 0, 3])
    np.testing.assert_array_equal(arrow.numbers_of(column(2, None), float), [2, np.nan, 2])
    assert arrow.numbers_of(column(True, None, False), bool).tolist() == [True, False, False, True]
    assert bytes(arrow.initials_of(column("up", None, "", "V"))) == b"u\0\0Vu"
    assert arrow.numbers_of(pyarrow.chunked_array([], "int64"), int).size == 0


@pytest.mark.parametrize("filling", [np.nan, 0.0, "noise"])
def test_no_beat_or_interval_lies_in_unusable_time(ecg, tmp_path, filling):
    signal = ecg.signal[seconds(0, 300)].copy()
    lost = signal[seconds(100, 160)]
    lost[:] = np.random.default_rng(0).normal(0, 1, lost.shape) if filling == "noise" else filling
    analysis = ecgfast.analyze(saved(tmp_path, signal))
    np.testing.assert_allclose(analysis.unusable / 360, [[100, 160]], atol=3)
    ((start, stop),), samples = analysis.unusable, analysis.column("sample")
    assert not ((samples >= start) & (samples < stop)).any()
    after = samples.searchsorted(stop)
    assert np.flatnonzero(np.isnan(analysis.column("rr_ms"))).tolist() == [0, after]
    summary = analysis.summary
    assert summary["usable_percent"] == pytest.approx(80, abs=2)
    assert summary["pauses"] == 0
    assert summary["mean_hr_bpm"] == pytest.approx(70, abs=2)


def test_dropped_samples_do_not_make_a_beat_unusual(ecg, tmp_path):
    signal = ecg.signal[seconds(0, 60)].copy()
    signal[ecg.beats[:60:3] + 12] = np.nan
    usual = ecgfast.analyze(saved(tmp_path, signal)).column("usual_shape")
    np.testing.assert_array_equal(usual[:60], ecg.kinds[:60] != "V")


@pytest.mark.parametrize("spoiled", [0, 1])
def test_a_noisy_lead_is_not_chosen(ecg, tmp_path, spoiled):
    signal = ecg.signal[seconds(0, 60)].copy()
    signal[:, spoiled] += np.random.default_rng(0).normal(0, 0.15, len(signal))
    analysis = ecgfast.analyze(saved(tmp_path, signal))
    assert analysis.summary["wave_lead"] == ecg.leads[1 - spoiled]


@pytest.mark.usefixtures("small_blocks")
def test_a_lead_that_comes_loose_is_not_chosen_and_founds_no_family(ecg, tmp_path):
    signal = ecg.signal.copy()
    signal[seconds(200, 600), 0] = 0
    record = saved(tmp_path, signal)
    analysis = ecgfast.analyze(record)
    assert analysis.summary["wave_lead"] == "V5"
    assert analysis.unusable.size == 0
    np.testing.assert_array_equal(analysis.column("usual_shape"), ecg.kinds != "V")

    forced = ecgfast.analyze(record, wave_lead="ii")
    loose = forced.column("time_s") > 201
    assert forced.summary["wave_lead"] == "II"
    assert all(np.isnan(forced.column(name)[loose]).all() for name in POINTS)
    assert np.isfinite(forced.column("qrs_ms")[~loose]).mean() > 0.95


def test_an_unknown_unit_leaves_only_the_amplitudes_null(ecg, tmp_path):
    np.save(tmp_path / "counts.npy", ecg.signal[seconds(0, 30), 0] * 200)
    np.save(tmp_path / "mv.npy", ecg.signal[seconds(0, 30), 0])
    unknown = ecgfast.analyze(ecgfast.read(tmp_path / "counts.npy", fs=360))
    known = ecgfast.analyze(ecgfast.read(tmp_path / "mv.npy", fs=360, unit="mV"))
    assert np.nanmedian(known.column("qrs_amplitude_mv")) == pytest.approx(1.2, abs=0.1)
    for name in known.beats.column_names:
        if name.endswith("_mv"):
            assert unknown.beats[name].null_count == len(unknown.beats)
        else:
            assert unknown.beats[name].equals(known.beats[name]), name


@pytest.mark.parametrize("value", [0.0, np.nan])
@pytest.mark.parametrize("length", [1, 3600])
def test_a_recording_without_beats_has_an_empty_table(analysis, tmp_path, value, length):
    with pytest.warns(ecgfast.EcgfastWarning, match="none of its signal|no beat was found"):
        empty = ecgfast.analyze(saved(tmp_path, np.full((length, 2), value)))
    assert empty.beats.num_rows == empty.summary["beats"] == 0
    assert empty.beats.schema == analysis.beats.schema
    assert empty.summary["mean_hr_bpm"] is None
    json.dumps(empty.summary, allow_nan=False)


@pytest.mark.usefixtures("small_blocks")
def test_the_signal_is_never_held_whole(tmp_path):
    signal = np.tile(ecgfast.simulate(600, fs=1000).signal, (7, 1))
    record = saved(tmp_path, signal, 1000)
    tracemalloc.start()
    ecgfast.analyze(record, wave_method="area", threads=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < signal.nbytes / 3


def test_a_path_is_analysed_and_reported_without_the_slow_imports(analysis):
    script = (
        "import sys, ecgfast, ecgfast.report; a = ecgfast.analyze(sys.argv[1]); a.beats;"
        "ecgfast.report.render_report(a); print({'pandas', 'matplotlib', 'wfdb'} & {*sys.modules})"
    )
    command = [sys.executable, "-c", script, analysis.record.files[0]]
    assert subprocess.check_output(command, text=True).strip() == "set()"


@pytest.mark.parametrize(
    "option",
    [
        {"method": "best"},
        {"wave_method": "lot"},
        {"wave_lead": "V9"},
        {"wave_lead": 2},
        {"wave_lead": True},
        {"threads": 0},
    ],
    ids=str,
)
def test_a_bad_option_is_named(analysis, option):
    with pytest.raises(ecgfast.ArgumentError, match=f"^{next(iter(option))} must"):
        ecgfast.analyze(analysis.record, **option)


def test_results_are_written_without_the_slow_imports(analysis, tmp_path):
    script = (
        "import sys, ecgfast; [outcome] = ecgfast.analyze_many(*sys.argv[1:]);"
        "print(outcome.figures['beats'], {'pandas', 'pyarrow.compute'} & {*sys.modules})"
    )
    command = [sys.executable, "-c", script, analysis.record.files[0], tmp_path]
    assert subprocess.check_output(command).split() == [b"%d" % analysis.summary["beats"], b"set()"]
