"""Atrial fibrillation: where it is found, what is not it, and what follows from it."""

import numpy as np
import pytest
from scipy.signal import resample_poly

import ecgfast
from ecgfast import analyze, simulate
from ecgfast.evaluation import evaluate_rhythm
from ecgfast.evaluation.rhythm import episode_spans

FS = 250


def af_of(signal, fs=FS):
    analysis = analyze(signal, fs=fs, unit="mV", threads=1)
    return episode_spans(analysis)["af"], analysis


def af_episodes(made):
    return af_of(made.signal, made.fs)[0]


@pytest.mark.parametrize("fs", [128, 250, 1000])
def test_an_episode_has_its_onset_and_end_within_a_few_beats(fs):
    made = simulate(240, fs=fs, leads=2, episodes=[("af", 80, 70)])
    spans, analysis = af_of(made.signal, fs)
    np.testing.assert_allclose(spans, np.array([made.episodes[0][1:]]) / fs, atol=2.5)
    assert analysis.summary["af_percent"] == pytest.approx(100 * 70 / 240, abs=2)
    assert analysis.summary["af_episodes"] == 1


def test_in_af_no_beat_is_supraventricular_or_has_a_pr_interval():
    made = simulate(120, fs=FS, rhythm="fibrillation", heart_rate=95, ventricular_ectopy=0.05)
    beats = af_of(made.signal)[1].beats.to_pydict()
    assert set(beats["rhythm"]) == {"af"}
    assert set(beats["label"]) == {"N", "V"}
    assert set(beats["pr_ms"]) == {None}


@pytest.mark.parametrize(("length_s", "count"), [(18, 0), (40, 1)])
def test_an_episode_counts_from_30_seconds(length_s, count):
    made = simulate(200, fs=FS, episodes=[("af", 80, length_s)])
    spans, analysis = af_of(made.signal)
    assert len(spans) == count
    assert analysis.summary["supraventricular_runs"] == 1 - count
    times_s = analysis.column("time_s")
    assert not analysis.column("nn")[(times_s > 83) & (times_s < 77 + length_s)].any()


@pytest.mark.parametrize(("length_s", "verdict"), [(10, 0), (22, 100)])
def test_a_strip_lists_an_episode_of_any_length_and_has_one_verdict(length_s, verdict):
    spans, analysis = af_of(simulate(30, fs=FS, episodes=[("af", 5, length_s)]).signal)
    np.testing.assert_allclose(spans, [[5, 5 + length_s]], atol=2.5)
    assert analysis.summary["af_percent"] == verdict


@pytest.mark.parametrize("duration_s", [10, 30, 300])
@pytest.mark.parametrize("heart_rate", [42, 75, 150])
def test_af_at_any_rate_is_af_throughout(duration_s, heart_rate):
    made = simulate(duration_s, fs=FS, leads=3, rhythm="fibrillation", heart_rate=heart_rate)
    assert af_of(made.signal)[1].summary["af_percent"] > 99


@pytest.mark.parametrize("duration_s", [10, 300])
@pytest.mark.parametrize(
    "options",
    [
        {"atrial_ectopy": 0.25},
        {"ventricular_ectopy": 0.25},
        {"atrial_ectopy": 0.15, "ventricular_ectopy": 0.15},
        {"variability": 3},
        {"absent_p": 1},
        {"noise": 0.12},
        {"rhythm": "paced"},
        {"episodes": "bigeminy"},
        {"episodes": "trigeminy"},
        {"episodes": "supraventricular_run"},
    ],
    ids=str,
)
def test_other_rhythms_are_not_af(duration_s, options):
    if "episodes" in options:
        options = {"episodes": [(options["episodes"], 1, duration_s - 2)]}
    assert af_episodes(simulate(duration_s, fs=FS, leads=2, **options)).size == 0


def test_noise_inside_an_episode_does_not_split_it():
    signal = simulate(300, fs=FS, episodes=[("af", 50, 200)]).signal
    signal[120 * FS : 140 * FS] += np.random.default_rng(0).normal(0, 1, (20 * FS, 1))
    signal[170 * FS : 185 * FS] = np.nan
    np.testing.assert_allclose(af_of(signal)[0], [[50, 250]], atol=4)


@pytest.mark.parametrize(("gap_s", "count"), [(300, 1), (3600, 2)])
def test_af_is_not_assumed_to_last_through_a_long_gap(gap_s, count):
    signal = simulate(200, fs=FS, rhythm="fibrillation").signal
    signal = np.insert(signal, 100 * FS, np.full((gap_s * FS, 1), np.nan), axis=0)
    assert len(af_of(signal)[0]) == count


def test_with_too_little_clean_signal_there_is_no_verdict():
    made = simulate(60, fs=FS, rhythm="fibrillation")
    mostly_missing = np.where(np.arange(60 * FS)[:, None] < 3 * FS, made.signal, np.nan)
    with pytest.warns(ecgfast.EcgfastWarning):
        assert af_of(mostly_missing)[1].summary["af_percent"] is None
    summary = af_of(made.signal[: 8 * FS])[1].summary
    assert (summary["af_percent"], summary["af_episodes"]) == (None, None)


@pytest.mark.parametrize("name", ["201", "210"])
def test_af_in_real_records_is_found(data, name):
    [(_, scores)] = evaluate_rhythm(data / "mitdb" / name, threads=1)
    assert min(scores["af"].sensitivity, scores["af"].predictivity) > 92


@pytest.mark.parametrize("name", ["106", "113", "209", "232"])
def test_real_bigeminy_sinus_arrhythmia_and_atrial_ectopy_are_not_af(data, name):
    assert analyze(data / "mitdb" / name, threads=1).summary["af_percent"] == 0


def test_real_af_is_found_in_strips_of_one_lead_at_another_rate(data):
    lead = -resample_poly(ecgfast.read(data / "mitdb" / "221").signal(0, 36_000)[:, 0], 25, 18)
    assert [af_of(strip, 500)[1].summary["af_percent"] for strip in np.split(lead, 5)] == [100] * 5
