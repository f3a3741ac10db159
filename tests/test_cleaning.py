"""Hum and wander go, and nothing else does."""

import numpy as np
import pytest
from scipy.signal import filtfilt, iirnotch

import ecgfast
from ecgfast._core.frontend import prepared
from ecgfast.cleaning import CONTEXT_S, remove_hum


def mains(count, fs, hz, *, harmonics=(1,), drift_hz=0.0):
    seconds = np.arange(count) / fs
    phase = 2 * np.pi * np.cumsum(hz + drift_hz * np.sin(2 * np.pi * seconds / 25)) / fs
    return sum(share * np.sin(n * (phase + 1)) for n, share in enumerate(harmonics, 1))


def lead_at(fs, **options):
    return ecgfast.simulate(30, fs=fs, seed=201, **options).signal[:, 0]


def rms(values):
    return np.sqrt(np.nanmean(values**2))


@pytest.mark.parametrize("fs", [100, 120, 128, 250, 360, 2000])
@pytest.mark.parametrize("hz", [49.7, 50, 50.03, 60, 60.9])
@pytest.mark.parametrize("mv", [0.08, 2])
def test_hum_goes_at_any_rate(fs, hz, mv):
    lead = lead_at(fs)
    left = remove_hum(lead + mv * mains(len(lead), fs, hz), fs, 1) - lead
    assert rms(left) < 0.008 + 0.005 * mv


@pytest.mark.parametrize(("fs", "hz"), [(200, 60), (250, 60), (360, 50), (500, 50), (1000, 60)])
def test_drifting_swelling_hum_goes_with_its_harmonics(fs, hz):
    lead = lead_at(fs)
    hum = mains(len(lead), fs, hz, harmonics=(1, 0.1, 0.3, 0, 0.1), drift_hz=0.2)
    hum *= 0.5 + 0.2 * np.sin(2 * np.pi * 0.25 * np.arange(len(lead)) / fs)
    assert rms(remove_hum(lead + hum, fs, 1) - lead) < 0.04 * rms(hum)


@pytest.mark.parametrize("heart_rate", [60, 180])
def test_qrs_complexes_and_pacing_spikes_do_not_ring(heart_rate):
    ecg = ecgfast.simulate(30, fs=500, heart_rate=heart_rate, noise=0, variability=0)
    lead = ecg.signal[:, 0]
    lead[ecg.beats - 25] += 3
    left = remove_hum(lead + 0.3 * mains(len(lead), 500, 50), 500, 1) - lead
    assert np.abs(left).max() < 0.005
    assert np.abs(filtfilt(*iirnotch(50, 30, 500), lead) - lead).max() > 0.03


def test_hum_that_comes_and_goes_is_followed_in_its_own_lead():
    signal = ecgfast.simulate(30, leads=2, seed=202).signal
    seconds = np.arange(len(signal)) / 360
    edges = np.array([5.3, 12.1, 20.6, 23])
    humming = signal.copy()
    humming[:, 1] += 0.5 * mains(len(signal), 360, 60.1) * (np.searchsorted(edges, seconds) % 2)
    left = remove_hum(humming, 360, 1) - signal
    from_edge = np.abs(seconds[:, None] - edges).min(axis=1)
    assert np.abs(left[from_edge > 0.2, 1]).max() < 0.025
    assert not left[:, 0].any()
    assert not left[seconds < 4, 1].any()


@pytest.mark.parametrize("fs", [50, 100, 128, 360, 2000])
@pytest.mark.parametrize(
    "heart",
    [{}, {"noise": 0.2}, {"rhythm": "paced"}, {"heart_rate": 200, "variability": 0, "noise": 0}],
    ids=str,
)
def test_a_signal_without_hum_is_returned_as_it_is(fs, heart):
    lead = lead_at(fs, **heart)
    assert remove_hum(lead, fs, 1) is lead


@pytest.mark.parametrize("shape", [(0,), (1,), (0, 2), (900, 3)])
@pytest.mark.parametrize("value", [0, 7, np.nan, 1e308])
def test_empty_flat_and_missing_signals_pass(shape, value):
    signal = np.full(shape, value)
    assert remove_hum(signal, 250) is signal


def test_blocks_threads_units_and_simd_levels_agree(at_each_simd_level):
    lead = ecgfast.simulate(500, seed=203).signal[:, 0]
    counts = np.round(200 * (lead + 0.3 * mains(len(lead), 360, 50.1))).astype(np.int16)
    whole = remove_hum(counts, 360, 1)
    np.testing.assert_array_equal(remove_hum(counts, 360, 3), whole)
    np.testing.assert_allclose(-1e6 * remove_hum(-1e-6 * counts + 1, 360) + 1e6, whole, atol=1e-5)
    inner = slice(round(CONTEXT_S * 360), -round(CONTEXT_S * 360))
    [block] = prepared(counts[7001:19_000, None], 360, 7001)
    np.testing.assert_array_equal(block[inner], whole[7001:19_000][inner])
    results = at_each_simd_level(lambda: remove_hum(counts[:5000], 360, 1))
    for result in results.values():
        np.testing.assert_allclose(result, results["plain"], atol=1e-6)


def test_clean_takes_out_hum_and_wander_and_keeps_gaps():
    signal = ecgfast.simulate(40, leads=2, seed=204, noise=0).signal
    wander = 3 + np.sin(2 * np.pi * 0.1 * np.arange(len(signal)) / 360)
    dirty = signal + (wander + 0.4 * mains(len(signal), 360, 50))[:, None]
    dirty[5000:5400, 0] = np.nan
    before = dirty.copy()
    cleaned = ecgfast.clean(dirty, 360)
    np.testing.assert_array_equal(dirty, before)
    np.testing.assert_array_equal(np.isnan(cleaned), np.isnan(dirty))
    assert rms(cleaned - signal) < 0.03
    assert ecgfast.clean(dirty[:, 1], 360).shape == (len(signal),)


@pytest.mark.parametrize("name", ["100", "103", "122"])
@pytest.mark.parametrize("method", ["default", "area"])
def test_hum_does_not_move_the_intervals(data, name, method):
    lead = ecgfast.read(data / "mitdb" / name).signal(0, 360 * 120)[:, 0]
    beats = ecgfast.detect_beats(lead, 360)

    def pr_and_qt_ms(signal):
        waves = ecgfast.delineate(signal, 360, beats, method=method)
        intervals = [waves.qrs_onset - waves.p_onset, waves.t_offset - waves.qrs_onset]
        return np.nanmedian(intervals, axis=1) / 0.36

    for hz, mv in (50.03, 0.3), (60.03, 0.3), (50.03, 1), (60.03, 1):
        humming = lead + mv * mains(len(lead), 360, hz)
        np.testing.assert_allclose(pr_and_qt_ms(humming), pr_and_qt_ms(lead), atol=8)


@pytest.mark.parametrize("hz", [50.03, 60.03])
def test_hum_moves_neither_the_r_peaks_nor_the_summary(data, hz):
    lead = ecgfast.read(data / "mitdb" / "122").signal(0, 360 * 120)[:, 0]  # a blunt R, a flat T
    quiet, humming = (
        ecgfast.analyze(signal, fs=360) for signal in (lead, lead + mains(len(lead), 360, hz))
    )
    moves = humming.beats["sample"].to_numpy() - quiet.beats["sample"].to_numpy()
    assert np.abs(moves).mean() < 0.5
    for name in ("pr_ms", "qrs_ms", "qt_ms"):
        assert humming.summary[name] == pytest.approx(quiet.summary[name], abs=8)


def test_hum_alone_gives_no_beats():
    hum = mains(360 * 30, 360, 50.1, harmonics=(1, 0.1, 0.3), drift_hz=0.1)
    with pytest.warns(ecgfast.EcgfastWarning, match="mains hum of 50 Hz"):
        analysis = ecgfast.analyze(np.round(hum * 200) / 200, fs=360)
    assert (len(analysis.beats), analysis.summary["usable_percent"]) == (0, 0)
