"""Where a signal is called noisy, and what is said of one that is no ECG."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.signal import butter, lfilter

import ecgfast
from ecgfast import find_noisy, simulate
from ecgfast.analysis import spans
from ecgfast.evaluation import read_reference_beats
from ecgfast.quality import clean_share, likely_cause
from ecgfast.quality.noisy import CONTEXT_S, survey_block

FS = 250
TIMES_S = np.arange(60 * FS) / FS


def motion(samples, size=0.8, seed=0):
    """Noise in the band of the complexes, of this RMS."""
    white = np.random.default_rng(seed).normal(size=samples)
    noise = lfilter(*butter(2, [1, 14], "bandpass", fs=FS), white)
    return size * noise / noise.std()


def spoiled(leads, which):
    """Three minutes, with noise in the second one."""
    signal = simulate(180, fs=FS, leads=leads).signal
    for lead in which:
        signal[60 * FS : 120 * FS, lead] += motion(60 * FS, seed=lead)
    return signal


@pytest.mark.parametrize("leads", [1, 2])
def test_a_noisy_minute_is_found_within_seconds(leads):
    found = find_noisy(spoiled(leads, range(leads)), FS)
    assert found.dtype == np.int64
    assert found[[0, -1], [0, 1]] / FS == pytest.approx([60, 120], abs=3)
    assert spans.length_of(found) > 55 * FS


@pytest.mark.parametrize("bad", [0, 1])
def test_one_good_lead_is_enough(bad):
    survey = survey_block(spoiled(2, [bad]), FS, 0, 1)
    assert survey.noisy.shape == survey.noisy_by_lead[1 - bad].shape == (0, 2)
    assert spans.length_of(survey.noisy_by_lead[bad]) > 55 * FS


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_dead_lead_neither_spoils_another_nor_vouches_for_it(value):
    signal = spoiled(1, [0])
    with_dead = np.column_stack([np.full(len(signal), value), signal])
    assert np.array_equal(find_noisy(with_dead, FS), find_noisy(signal, FS))


def test_noise_sets_no_extreme_rate_and_no_pause():
    analysis = ecgfast.analyze(spoiled(1, [0]), fs=FS)
    summary, times_s = analysis.summary, analysis.column("time_s")
    assert summary["clean_percent"] == pytest.approx(66, abs=4)
    assert 60 < summary["min_hr_bpm"] < summary["max_hr_bpm"] < 80
    assert summary["pauses"] == 0
    assert not analysis.column("noisy")[np.abs(times_s - 90) > 33].any()


@pytest.mark.parametrize("leads", [1, 2])
@pytest.mark.parametrize(
    "options",
    [
        {"rhythm": "fibrillation", "heart_rate": 130},
        {"rhythm": "paced"},
        {"heart_rate": 25},
        {"heart_rate": 220},
        {"ventricular_ectopy": 0.25, "atrial_ectopy": 0.1},
        {"episodes": [("ventricular_run", 20, 3, 170), ("ventricular_run", 40, 30, 200)]},
        {"episodes": [("bigeminy", 20, 40), ("supraventricular_run", 70, 10)]},
        {"pauses": [(20, 3), (40, 12)]},
        {"t_amplitude": 1.5},
    ],
    ids=str,
)
def test_an_abnormal_rhythm_is_not_noise(leads, options):
    signal = simulate(90, fs=FS, leads=leads, noise=0.02, **options).signal
    assert find_noisy(signal, FS).tolist() == []


def test_an_infants_narrow_complexes_are_not_noise():
    assert clean_share(simulate(150, fs=200, heart_rate=60).signal, 500) > 0.95


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-3, 0), (200, 1024)])
def test_polarity_unit_and_offset_do_not_matter(gain, offset):
    signal = spoiled(1, [0])
    assert np.array_equal(find_noisy(gain * signal + offset, FS), find_noisy(signal, FS))


@pytest.fixture(scope="module")
def borderline():
    """The noise comes and goes, so that many cells are near the threshold."""
    signal = simulate(2000, fs=FS, leads=2, ventricular_ectopy=0.1).signal
    swell = np.sin(np.arange(len(signal)) / (15 * FS)) ** 2
    return signal + np.column_stack([swell * motion(len(signal), 0.4, seed) for seed in (0, 1)])


def test_threads_and_cuts_change_nothing(borderline):
    whole, margin, step = survey_block(borderline, FS, 0, 1), round(CONTEXT_S * FS), 23_456
    assert len(whole.noisy) > 10
    assert np.array_equal(whole.beats, ecgfast.detect_beats(borderline, FS))
    assert np.array_equal(whole.noisy, find_noisy(borderline, FS, threads=3))
    pieces = []
    for start in range(0, len(borderline), step):
        first = max(start - margin, 0)
        found = survey_block(borderline[first : start + step + margin], FS, first, 1)
        pieces.append(spans.within(found.noisy, start, start + step))
    assert np.array_equal(spans.union(*pieces), whole.noisy)


def test_every_simd_level_agrees_with_the_plain_path(at_each_simd_level, borderline):
    found = at_each_simd_level(lambda: find_noisy(borderline[: 600 * FS], FS).tolist())
    assert all(noisy == found["plain"] for noisy in found.values())


@given(arrays(np.float64, st.tuples(st.integers(0, 1500), st.integers(1, 3))), st.floats(50, 4000))
def test_any_numbers_give_ordered_spans_inside_the_signal(signal, fs):
    edges = find_noisy(signal, fs).ravel()
    assert np.all(np.diff(edges) > 0)
    assert np.all((edges >= 0) & (edges <= len(signal)))
    assert isinstance(likely_cause(signal, fs), str | None)


def ecg_with(added=0.0):
    return simulate(60, fs=FS).signal[:, 0] + added


def pulse_wave():
    phase_s = (TIMES_S + 0.03 * np.sin(TIMES_S)) % 0.8
    return np.exp(-(((phase_s - 0.2) / 0.09) ** 2)) + 0.4 * np.exp(
        -(((phase_s - 0.45) / 0.14) ** 2)
    )


def scanner(hz, height):
    phase_s = TIMES_S % (1 / hz) - 0.02
    return height * np.exp(-0.5 * (phase_s / 0.006) ** 2) * np.sin(2 * np.pi * 40 * phase_s)


IMPOSTORS = {
    "pulse or pressure wave at 75": lambda: (pulse_wave() + motion(60 * FS, 0.002), FS),
    "breathing at 15": lambda: (np.sin(TIMES_S * np.pi / 2) + motion(60 * FS, 0.003), FS),
    "only noise": lambda: (motion(60 * FS) * np.repeat([1, 4, 1], 20 * FS), FS),
    "MRI scanner": lambda: (ecg_with(scanner(4.4, 3)), FS),
    "mains hum of 60 Hz": lambda: (ecg_with(30 * np.sin(2 * np.pi * 0.6003 * FS * TIMES_S)), 100),
    "far too high, or it is a small animal": lambda: (simulate(400, fs=FS).signal, 7 * FS),
    "far too low": lambda: (simulate(30, fs=1000).signal, 125),
}


@pytest.mark.parametrize("cause", IMPOSTORS)
def test_what_is_no_ecg_is_not_clean_and_its_cause_is_named(cause):
    signal, fs = IMPOSTORS[cause]()
    assert clean_share(signal, fs) < 0.5
    assert cause in likely_cause(signal, fs)


@pytest.mark.parametrize("seed", range(3))
def test_pauses_that_come_of_a_far_too_low_rate_are_named_as_such(seed):
    with pytest.warns(ecgfast.EcgfastWarning, match="far too low"):
        ecgfast.analyze(simulate(60, fs=360, seed=seed).signal, fs=60)
    real = simulate(60, fs=360, seed=seed, pauses=[(10, 25), (40, 12)])
    assert ecgfast.analyze(real.signal, fs=360).summary["warnings"] == []


@pytest.mark.parametrize(
    ("name", "fs", "cause"),
    [
        ("112", 60, "low"),
        ("122", 50, "low"),
        ("215", 90, "low"),
        ("117", 2520, "high"),
        ("118", 2520, "high"),
    ],
)
def test_a_grave_rhythm_that_comes_of_a_far_wrong_rate_is_named_as_such(data, name, fs, cause):
    signal = ecgfast.read(data / "mitdb" / name).signal(0, 360 * 120)
    with pytest.warns(ecgfast.EcgfastWarning, match=f"sampling rate is given far too {cause}"):
        ecgfast.analyze(signal, fs=fs, threads=1)


def test_the_rate_of_a_real_vt_is_not_doubted(data):
    analysis = ecgfast.analyze(data / "cudb/cu21", start_s=180, stop_s=210, threads=1)
    assert analysis.summary["warnings"] == []


def test_the_cause_reaches_the_summary():
    with pytest.warns(ecgfast.EcgfastWarning, match="MRI scanner"):
        summary = ecgfast.analyze(ecg_with(scanner(4.4, 3)), fs=FS).summary
    assert "MRI scanner" in summary["warnings"][0]


@pytest.mark.parametrize("signal", [ecg_with(), np.zeros(60 * FS), np.full(60 * FS, np.nan), []])
def test_an_ecg_or_a_dead_lead_needs_no_explanation(signal):
    assert likely_cause(signal, FS) is None


@pytest.mark.parametrize("name", ["104", "119", "205", "207", "217", "221", "232"])
def test_real_arrhythmias_are_clean(data, name):
    beats, flutter = read_reference_beats(data / "mitdb" / name)
    noisy = find_noisy(ecgfast.read(data / "mitdb" / name).signal(), 360)
    assert spans.inside(spans.without(noisy, spans.union(flutter)), beats).mean() < 0.02


def test_real_electrode_motion_is_noise(data):
    assert clean_share(ecgfast.read(data / "nstdb" / "em").signal(), 360) < 0.05
