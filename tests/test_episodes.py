"""Patterns of ectopy, episodes, and what noise and fibrillation take out of the figures."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecgfast
from ecgfast.analysis import spans
from ecgfast.analysis.labels import following_rhythm
from tests.observed import analysis_of, episodes_of

SINUS = "N" * 12


@pytest.mark.parametrize(
    ("middle", "episodes", "ventricular_couplets", "supraventricular_couplets"),
    [
        ("V", [], 0, 0),
        ("VV", [], 1, 0),
        ("VF", [], 1, 0),
        ("FF", [], 0, 0),
        ("SS", [], 0, 1),
        ("SV", [], 0, 0),
        ("VVV", [("ventricular_run", 3)], 0, 0),
        ("VFVV", [("ventricular_run", 4)], 0, 0),
        ("VVQVV", [], 2, 0),
        ("SSSSS", [("supraventricular_run", 5)], 0, 0),
        ("VNV", [], 0, 0),
        ("VNVNV", [("bigeminy", 5)], 0, 0),
        ("SNSNSNS", [], 0, 0),
        ("VNNVNNV", [("trigeminy", 7)], 0, 0),
        ("VNNVNV", [], 0, 0),
        ("VNVNVVNV", [], 1, 0),
        ("VNVNVNNVNNV", [("bigeminy", 5), ("trigeminy", 7)], 0, 0),
    ],
)
def test_patterns(middle, episodes, ventricular_couplets, supraventricular_couplets):
    analysis = analysis_of(SINUS + middle + SINUS)
    summary = analysis.summary
    assert episodes_of(analysis, "beats") == episodes
    assert summary["ventricular_couplets"] == ventricular_couplets
    assert summary["supraventricular_couplets"] == supraventricular_couplets
    assert summary["ventricular_beats"] == middle.count("V")
    assert summary["supraventricular_percent"] == pytest.approx(
        100 * middle.count("S") / (24 + len(middle)), abs=0.001
    )


def test_a_run_has_its_own_time_length_and_rate():
    rr_ms = [800] * 11 + [450, 400, 400, 400] + [800] * 12 + [450, 300, 300] + [800] * 12
    analysis = analysis_of(SINUS + "VVVV" + SINUS + "VVV" + SINUS, rr_ms)
    rows = [row[1:] for row in episodes_of(analysis, "start_s", "duration_s", "mean_hr_bpm")]
    np.testing.assert_allclose(rows, [(10.25, 1.2, 150), (21.5, 0.6, 200)])
    assert analysis.summary["longest_ventricular_run_beats"] == 4
    assert analysis.summary["fastest_ventricular_run_bpm"] == 200
    assert analysis.summary["longest_supraventricular_run_beats"] is None


def test_couplets_with_their_pauses_are_no_tachycardia():
    analysis = analysis_of("N" + "VVN" * 20, [450, 450, 1400] * 20)
    assert analysis.summary["max_hr_bpm"] < 100
    assert episodes_of(analysis) == []


def test_noise_keeps_its_beats_but_sets_no_figure():
    labels = "N" * 30 + "VVV" + "N" * 45
    rr_ms = [800] * 29 + [250] * 14 + [3000] + [800] * 33
    summary = (analysis := analysis_of(labels, rr_ms, noisy=[(24.3, 31)])).summary
    assert summary["beats"] == 78
    assert np.flatnonzero(analysis.column("noisy")).tolist() == list(range(30, 45))
    assert episodes_of(analysis) == []
    assert (summary["min_hr_bpm"], summary["mean_hr_bpm"], summary["max_hr_bpm"]) == (75, 75, 75)
    assert (summary["pauses"], summary["ventricular_beats"], summary["sdnn_ms"]) == (0, 0, 0)
    assert summary["usable_percent"] == 100
    assert summary["clean_percent"] == pytest.approx(100 - 670 / summary["duration_s"], abs=0.01)


def test_in_noise_only_a_shape_that_clean_signal_proves_stays_ventricular():
    seen = analysis_of("VVVVVVSN").observations
    beats = seen.beats | {"family": np.array([1, 1, 1, 1, 2, -1, 0, 0])}
    for first, expected in (3, "VVVVQQQN"), (2, "VVQQQQQN"):
        noisy = np.array([[beats["sample"][first], seen.record.n_samples]])
        labels = following_rhythm(replace(seen, beats=beats, noisy=noisy)).beats["label"]
        assert "".join(labels) == expected


@pytest.mark.parametrize(
    ("rhythm", "own", "expected"),
    [
        ("ventricular", "NVVNVSVN", "NVVVVVVN"),
        ("supraventricular", "NSSVNSSN", "NSSVSSSN"),
        ("supraventricular", "NVSNVVSN", "NSSSSSSN"),
        ("wenckebach", "SNSNSVNS", "SNNNNVNS"),
        ("af", "SNSNSVNS", "SNNNNVNS"),
        ("aberrant", "VVVVVVVV", "VNNNNNNV"),
    ],
)
def test_the_labels_follow_the_rhythm(rhythm, own, expected):
    seen = analysis_of(own).observations
    seen = following_rhythm(replace(seen, rhythms={rhythm: seen.beats["sample"][[[1, -1]]]}))
    assert "".join(seen.beats["label"]) == expected
    assert "".join(following_rhythm(replace(seen, rhythms={})).beats["label"]) == own


def test_no_run_reaches_across_noise():
    analysis = analysis_of(SINUS + "VVVV" + SINUS, noisy=[(10.9, 11.1)])
    assert episodes_of(analysis) == []
    assert analysis.summary["ventricular_couplets"] == 2


def test_af_burden_is_a_share_of_clean_time_and_af_holds_no_nn_interval():
    analysis = analysis_of(rr_ms=[1000] * 198, af=[(50, 110)], noisy=[(70, 90), (150, 170)])
    summary, times_s = analysis.summary, analysis.column("time_s")
    assert summary["af_percent"] == 25
    assert (summary["af_episodes"], summary["longest_af_s"]) == (1, 60)
    in_af = (times_s >= 50) & (times_s < 110)
    np.testing.assert_array_equal(analysis.column("rhythm") == "af", in_af)
    assert not analysis.column("nn")[in_af].any()


def test_a_dropped_beat_ends_no_nn_interval_but_breathing_does():
    breathing = [790, 760, 730, 700, 690, 720, 760]
    nn = analysis_of(rr_ms=[800] * 20 + [1600] + [800] * 20 + breathing).column("nn")
    assert np.flatnonzero(~nn).tolist() == [0, 21]


def test_the_pause_after_an_unseen_pac_is_no_nn_interval_but_deep_breathing_is():
    steady = [800, 810] * 15
    nn = analysis_of(rr_ms=[*steady, 640, 940, *steady]).column("nn")
    assert np.flatnonzero(~nn).tolist() == [0, 31, 32]
    assert analysis_of(rr_ms=[1100, 1000, 880, 800] * 15).column("nn")[1:].all()


def test_every_episode_is_counted_and_tabled_but_the_summary_lists_the_longest():
    analysis = analysis_of(rr_ms=np.column_stack([2000 + np.arange(150), [300] * 150]).ravel())
    listed = [each for each in analysis.summary["episodes"] if each["kind"] == "pause"]
    assert analysis.summary["pauses"] == episodes_of(analysis).count(("pause",)) == 150
    assert [round(pause["duration_s"] * 1000) for pause in listed] == list(range(2050, 2150))


def test_windows_add_up_and_have_their_own_figures():
    labels = "N" * 310 + "VVV" + "N" * 500
    analysis = analysis_of(labels, [1000] * 299 + [600] * 513, qt_ms=400, noisy=[(600, 608.8)])
    windows = analysis.windows(300).to_pydict()
    assert windows["start_s"] == [0, 300, 600]
    for name in "beats", "duration_s", "ventricular_beats", "ventricular_runs", "nn_intervals":
        assert sum(windows[name]) == pytest.approx(analysis.summary[name]), name
    assert windows["ventricular_runs"] == [0, 1, 0]
    assert windows["mean_hr_bpm"] == [60, pytest.approx(100, abs=0.2), None]
    assert windows["qtc_bazett_ms"] == [400, pytest.approx(400 / 0.6**0.5), None]
    assert windows["clean_percent"] == [100, 100, 0]
    assert windows["rmssd_ms"][0] == 0


@pytest.mark.parametrize("length_s", [0, -5, float("nan"), "long"])
def test_a_bad_length_of_window_is_named(length_s):
    with pytest.raises(ecgfast.ArgumentError, match="length_s"):
        analysis_of(SINUS).windows(length_s)


SPANS = st.lists(st.tuples(st.integers(0, 40), st.integers(0, 40)), max_size=6)


@given(SPANS, SPANS)
def test_spans_behave_as_sets_of_samples(first, second):
    def samples(pairs):
        return {sample for start, stop in pairs for sample in range(start, stop)}

    a, b = (spans.union(np.array(pairs, np.int64).reshape(-1, 2)) for pairs in (first, second))
    assert samples(spans.union(a, b)) == samples(first) | samples(second)
    assert samples(spans.without(a, b)) == samples(first) - samples(second)
    assert samples(spans.within(a, 10, 30)) == samples(first) & set(range(10, 30))
    assert set(np.flatnonzero(spans.inside(a, np.arange(41)))) == samples(first)
    assert spans.length_of(a) == len(samples(first))
    assert (np.diff(spans.union(a, b).ravel()) > 0).all()
