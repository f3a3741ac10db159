"""The summary's rates, pauses and hours."""

import numpy as np
import pytest

import ecgfast
from ecgfast._core.analyzer import find_pauses
from ecgfast.corrections.edits import MoveMark
from ecgfast.evaluation.database import BEAT_SYMBOLS, read_annotations
from tests.observed import analysis_of
from tests.recordings import saved, seconds

HRV = ("sdnn_ms", "sdann_ms", "rmssd_ms", "pnn50_percent", "lf_ms2", "hf_ms2")


def summary_of(folder, signal, fs=360, **header):
    return ecgfast.analyze(saved(folder, signal, fs, **header)).summary


def test_extremes_and_episodes_are_where_they_were_put(tmp_path):
    parts = [
        ecgfast.simulate(60, heart_rate=bpm, variability=0, pauses=pauses).signal
        for bpm, pauses in ((60, ()), (40, ()), (60, [(30, 4)]), (130, ()), (60, ()))
    ]
    summary = summary_of(tmp_path, np.concatenate(parts))
    assert summary["usable_percent"] == 100
    assert (summary["pauses"], summary["slow_runs"], summary["fast_runs"]) == (1, 1, 1)
    assert summary["min_hr_bpm"] == pytest.approx(40, abs=0.5)
    assert summary["max_hr_bpm"] == pytest.approx(130, abs=0.5)
    assert 180 < summary["max_hr_time_s"] < 240
    assert summary["longest_rr_s"] == pytest.approx(5, abs=0.01)
    assert summary["longest_rr_time_s"] == pytest.approx(149.5, abs=0.1)
    # A tachycardia that starts with a jump may be a supraventricular run as well.
    episodes = [each for each in summary["episodes"] if each["kind"] != "supraventricular_run"]
    assert [episode["kind"] for episode in episodes] == ["slow", "pause", "fast"]
    np.testing.assert_allclose(
        [
            [episode[name] for name in ("start_s", "duration_s", "mean_hr_bpm")]
            for episode in episodes
        ],
        [[60, 60, 40], [149.5, 5, 12], [180, 60, 130]],
        atol=2,
    )


def test_a_long_interval_is_a_pause_only_if_some_lead_is_quiet():
    ecg = ecgfast.simulate(30, leads=2, pauses=[(10, 6)], noise=0.03)
    ends_gap = np.diff(ecg.beats, prepend=0) > 6 * ecg.fs
    flutter = 0.5 * np.sin(2 * np.pi * 5 * np.arange(6 * 360) / 360)
    for lead in ecg.signal.T:
        np.testing.assert_array_equal(find_pauses(ecg.signal, ecg.fs, ecg.beats, 2), ends_gap)
        lead[seconds(10, 16)] += flutter
    assert not find_pauses(ecg.signal, ecg.fs, ecg.beats, 2).any()


def test_real_pauses_count_and_ventricular_flutter_does_not(data):
    assert ecgfast.analyze(data / "mitdb" / "232").summary["pauses"] == 116
    flutter = ecgfast.analyze(data / "mitdb" / "207").summary
    assert flutter["longest_rr_s"] < 4
    assert flutter["min_hr_bpm"] > 30


@pytest.mark.parametrize(
    ("start", "written", "starts_s"),
    [
        ("", None, [0, 3600]),
        ("23:58:00", "23:58:00", [0, 120, 3720]),
        ("23:58:00 31/12/2020", "2020-12-31T23:58:00", [0, 120, 3720]),
    ],
)
def test_hours_follow_the_clock_and_add_up(tmp_path, start, written, starts_s):
    signal = np.tile(ecgfast.simulate(400, fs=100, heart_rate=45).signal, (10, 1))
    signal[372_000:] = np.nan
    summary = summary_of(tmp_path, signal, 100, start=start)
    hours = summary["hours"]
    assert summary["start"] == written
    assert [hour["start_s"] for hour in hours] == starts_s
    for name in ("beats", "duration_s"):
        assert sum(hour[name] for hour in hours) == summary[name]
    assert hours[0]["usable_percent"] == 100
    assert hours[-1]["usable_percent"] == (0 if start else 30)
    assert (hours[-1]["mean_hr_bpm"] is None) == bool(start)


@pytest.mark.parametrize(
    ("duration_s", "unknown"),
    [
        (3, HRV),
        (10, ("sdann_ms", "lf_ms2", "hf_ms2")),
        (60, ("sdann_ms", "lf_ms2")),
        (300, ("sdann_ms",)),
        (900, ()),
    ],
)
def test_what_a_recording_is_too_short_for_is_null(tmp_path, duration_s, unknown):
    summary = summary_of(tmp_path, ecgfast.simulate(duration_s).signal)
    assert tuple(name for name in HRV if summary[name] is None) == unknown
    assert summary["mean_hr_bpm"] == pytest.approx(70, rel=0.05)
    assert (summary["max_hr_bpm"] is None) == (duration_s == 3)


def test_fibrillation_has_no_pr_interval(tmp_path):
    summary = summary_of(tmp_path, ecgfast.simulate(120, rhythm="fibrillation").signal)
    assert summary["pr_ms"] is None
    assert summary["qrs_ms"] is not None


@pytest.mark.parametrize("name", ["119", "208", "233"])
def test_real_ventricular_beats_have_an_unusual_shape(data, name):
    analysis = ecgfast.analyze(data / "mitdb" / name)
    labels = read_annotations(data / "mitdb" / name, "atr")
    symbols = labels.symbols[np.isin(labels.symbols, BEAT_SYMBOLS)]
    nearest = np.searchsorted((labels.beats[1:] + labels.beats[:-1]) / 2, analysis.column("sample"))
    usual = analysis.column("usual_shape")
    assert usual[symbols[nearest] == "V"].mean() < 0.03
    assert usual[symbols[nearest] == "N"].mean() > 0.97


def test_a_qt_that_few_beats_have_is_unknown():
    def with_t_waves(every):
        seen = analysis_of(
            "N" * 60, qt_ms=np.where(np.arange(60) % every, np.nan, 400)
        ).observations
        seen.beats["qrs_offset"][:] = 10
        return ecgfast.Analysis.of(seen)

    assert with_t_waves(2).summary["qt_ms"] == 400
    assert [with_t_waves(5).summary[it] for it in ("qt_ms", "qtc_bazett_ms")] == [None, None]
    assert "a long QT is not ruled out" in ecgfast.report.render_report(with_t_waves(5))
    assert "a long QT is not ruled out" not in ecgfast.report.render_report(with_t_waves(2))


def test_a_qt_whose_end_jumps_about_is_unknown_until_a_person_sets_it():
    def with_late_ends(every):
        return analysis_of("N" * 60, qt_ms=400 + 80 * (np.arange(60) % every == 1))

    assert with_late_ends(20).summary["qt_ms"] == 400
    jumping = with_late_ends(3)
    assert [jumping.summary[it] for it in ("qt_ms", "qtc_bazett_ms")] == [None, None]
    moved = MoveMark(tuple(jumping.column("time_s")), "t_offset", 0.432).apply(jumping.observations)
    assert ecgfast.Analysis.of(moved).summary["qt_ms"] == 432
