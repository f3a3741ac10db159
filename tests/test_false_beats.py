"""What mimics a beat is not taken for one, and what is an odd beat is."""

import numpy as np
import pytest

import ecgfast
from ecgfast import detect_beats, simulate
from ecgfast.evaluation import score_beats

RATES = [128, 250, 500]


def errors(signal, beats, fs, window_s=0.05):
    """The false and the missed beats."""
    score = score_beats(beats, detect_beats(signal, fs), fs, window_s=window_s)
    return score.false, score.missed


def waves_at(times_s, fs, duration_s, *waves):
    """Gaussian waves, each (offset in s, width in s, height), around each time."""
    signal, near = np.zeros(round((duration_s + 2) * fs)), np.arange(2 * fs)
    for time_s in times_s:
        first = int(time_s * fs)
        offsets_s = (first + near) / fs - 1 - time_s
        for at, width, height in waves:
            signal[first + near] += height * np.exp(-0.5 * ((offsets_s - at) / width) ** 2)
    return signal[fs:-fs]


def hiss(signal, size=0.008):
    return signal + np.random.default_rng(0).normal(0, size, signal.shape)


NARROW_BEAT = (-0.025, 0.008, -0.12), (0, 0.01, 1.0), (0.026, 0.009, -0.3), (0.27, 0.05, 0.25)
WIDE_BEAT = (0, 0.024, -1.2), (0.055, 0.02, 0.25), (0.3, 0.06, 0.45)
SINUS_S = np.arange(0.6, 89.5, 0.82)


def p_waves(fs, height):
    return waves_at(SINUS_S, fs, 90, (-0.16, 0.021, height))


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("p_height", [0.1, -0.15, 0.25])
@pytest.mark.parametrize("blocked", [1, 8, 24])
def test_blocked_p_waves_are_no_beats(fs, p_height, blocked):
    conducted_s = np.delete(SINUS_S, slice(40, 40 + blocked))
    signal = hiss(p_waves(fs, p_height) + waves_at(conducted_s, fs, 90, *NARROW_BEAT))
    assert errors(signal, conducted_s * fs, fs) == (0, 0)


@pytest.mark.parametrize("leads", [1, 2])
@pytest.mark.parametrize("blocked", [8, 24])
def test_a_ventricular_standstill_is_a_pause(leads, blocked):
    ecg = simulate(90, leads=leads)
    signal = ecg.signal.copy()
    for beat in range(40, 40 + blocked):
        start, stop = round(ecg.qrs_onset[beat]) - 2, round(ecg.t_offset[beat]) + 5
        signal[start:stop] = hiss(np.linspace(signal[start], signal[stop], stop - start))
    summary = ecgfast.analyze(signal, fs=ecg.fs).summary
    assert (summary["pauses"], summary["clean_percent"]) == (1, 100)
    pause_s = (ecg.beats[40 + blocked] - ecg.beats[39]) / ecg.fs
    assert summary["longest_rr_s"] == pytest.approx(pause_s, abs=0.02)


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("escape", [NARROW_BEAT, WIDE_BEAT])
def test_complete_heart_block_has_the_rate_of_its_escapes(fs, escape):
    escapes_s = np.arange(1, 89, 60 / 36)
    signal = hiss(p_waves(fs, 0.22) + waves_at(escapes_s, fs, 90, *escape))
    assert errors(signal, escapes_s * fs, fs) == (0, 0)


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("beat", [NARROW_BEAT, WIDE_BEAT])
@pytest.mark.parametrize("count", [8, 24])
def test_beats_as_small_as_p_waves_after_a_drop_of_gain_are_kept(fs, beat, count):
    signal = hiss(p_waves(fs, 0.12) + waves_at(SINUS_S, fs, 90, *beat))
    start, stop = ((SINUS_S[[40, 40 + count]] - 0.3) * fs).astype(int)
    signal[start:stop] /= 10
    false, missed = errors(signal, SINUS_S * fs, fs)
    assert false == 0
    assert missed <= 2  # a beat beside the step may go


@pytest.mark.parametrize("fs", [250, 360, 1000])
@pytest.mark.parametrize("height", [0.3, -1, 5])
def test_pacing_spikes_without_capture_are_no_beats(fs, height):
    paces_s = np.arange(1.0, 89)
    captured_s = np.delete(paces_s, slice(40, 46))
    spikes = waves_at(paces_s, fs, 90, (-0.06, 0.0015, height))
    signal = hiss(spikes + waves_at(captured_s, fs, 90, *WIDE_BEAT))
    assert errors(signal, captured_s * fs, fs, window_s=0.1) == (0, 0)


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("counts", [0.15, 0.2, 0.3])
def test_a_dead_lead_that_flickers_by_a_count_is_unusable(fs, counts):
    signal = np.round(200 * simulate(180, fs=fs).signal[:, 0])
    signal[60 * fs : 120 * fs] = np.round(hiss(np.zeros(60 * fs), counts))
    beats = detect_beats(signal / 200, fs)
    assert not ((beats > 61 * fs) & (beats < 119 * fs)).any()
    spans_s = ecgfast.find_unusable(signal / 200, fs) / fs
    assert spans_s[[0, -1], [0, 1]] == pytest.approx([60, 120], abs=3)
    assert np.diff(spans_s).sum() > 54


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("height", [1.5, 2.5, -2])
def test_a_beat_beside_a_peaked_t_wave_is_found(fs, height):
    beats = waves_at(SINUS_S, fs, 90, *NARROW_BEAT[:3], (0.26, 0.025, height))
    assert errors(hiss(p_waves(fs, 0.1) + beats), SINUS_S * fs, fs) == (0, 0)


@pytest.mark.parametrize("fs", RATES)
def test_a_plain_hump_with_a_late_t_wave_is_a_beat(fs):
    times_s = np.arange(0.6, 59, 1.5)
    beats = waves_at(times_s, fs, 60, (0, 0.018, 1.2), (0.53, 0.07, 0.25))
    assert errors(hiss(beats, 0.02), times_s * fs, fs) == (0, 0)


@pytest.mark.parametrize("bpm", [130, 180, 230])
def test_smooth_ventricular_tachycardia_is_followed(bpm):
    run_s = np.arange(SINUS_S[39] + 0.5, SINUS_S[52] - 0.7, 60 / bpm)
    sinus_s = np.delete(SINUS_S, slice(40, 52))
    run = waves_at(run_s, 250, 90, (0, 0.032, 1.8), (0.13, 0.05, -0.6))
    signal = hiss(run + waves_at(sinus_s, 250, 90, *NARROW_BEAT))
    assert errors(signal, np.sort(np.r_[run_s, sinus_s]) * 250, 250) == (0, 0)


@pytest.mark.parametrize("bpm", [100, 120])
def test_a_very_wide_complex_is_one_beat(bpm):
    times_s = np.arange(0.6, 29.5, 60 / bpm)
    wide = (-0.05, 0.04, -1.0), (0.04, 0.04, -1.0), (0.17, 0.06, 0.9)
    assert errors(hiss(waves_at(times_s, 250, 30, *wide)), times_s * 250, 250, 0.2) == (0, 0)


@pytest.mark.parametrize("hz", [3.3, 5.5])
def test_tremor_in_a_faint_lead_does_not_outvote_a_good_one(hz):
    ecg = simulate(60, leads=2)
    phase = 2 * np.pi * hz * np.arange(len(ecg.signal)) / ecg.fs
    tremor = hiss(0.1 * np.sin(phase) + 0.03 * np.cos(2 * phase), 0.003)
    signal = np.column_stack([ecg.signal[:, 0], 0.05 * ecg.signal[:, 1] + tremor])
    assert errors(signal, ecg.beats, ecg.fs) == (0, 0)
