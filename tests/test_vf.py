"""Ventricular flutter and fibrillation are found, and nothing else is taken for them."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.signal import resample_poly

import ecgfast
from ecgfast import find_vf
from ecgfast.evaluation.database import find_records
from tests.recordings import seconds

FS = 360


@pytest.fixture(scope="module")
def ecg():
    episodes = [("vf", 100, 20), ("vf", 200, 150, 380), ("vf", 500, 8, 260)]
    return ecgfast.simulate(600, leads=2, episodes=episodes)


def assert_found(spans, ecg):
    truth = [episode[1:] for episode in ecg.episodes]
    np.testing.assert_allclose(spans, truth, atol=1.5 * ecg.fs)


@pytest.mark.parametrize(("fs", "leads"), [(50, 1), (128, 2), (257.3, 3), (1000, 12), (8000, 1)])
def test_an_episode_is_found_at_any_rate_in_any_leads(fs, leads):
    ecg = ecgfast.simulate(60, fs=fs, leads=leads, episodes=[("vf", 20, 15)])
    spans = find_vf(ecg.signal, fs)
    assert spans.dtype == np.int64
    assert_found(spans, ecg)


def test_a_strip_may_be_fibrillation_from_end_to_end(ecg):
    assert find_vf(ecg.signal[seconds(250, 260), 0], FS).tolist() == [[0, 10 * FS]]


def test_units_offset_polarity_and_threads_change_nothing(ecg, at_each_simd_level):
    spans = find_vf(ecg.signal, FS, threads=1)
    assert_found(spans, ecg)
    for signal in (-ecg.signal, ecg.signal * 1e-9, ecg.signal * [1e3, -1] + 1e6):
        np.testing.assert_array_equal(find_vf(signal, FS, threads=3), spans)
    assert_found(find_vf(np.rint(200 * ecg.signal + 1024).astype(np.int16), FS), ecg)
    for found in at_each_simd_level(lambda: find_vf(ecg.signal, FS)).values():
        np.testing.assert_array_equal(found, spans)


@pytest.mark.parametrize("dead", ["missing", "flat", "hiss", "hum"])
def test_a_dead_lead_hides_nothing(ecg, dead):
    count = len(ecg.signal)
    other = {
        "missing": np.full(count, np.nan),
        "flat": np.full(count, 5.115),
        "hiss": np.random.default_rng(0).normal(0, 0.2, count),
        "hum": np.sin(2 * np.pi * 60.02 * np.arange(count) / FS),
    }[dead]
    assert_found(find_vf(np.column_stack([other, ecg.signal[:, 0]]), FS), ecg)


def test_hum_and_samples_that_are_missing_at_the_peaks_hide_nothing(ecg):
    lead = ecg.signal[:, 0]
    assert_found(find_vf(np.where(np.abs(lead) > 0.8, np.nan, lead), FS), ecg)
    hum = 0.2 * np.sin(2 * np.pi * 50 * np.arange(lead.size) / FS)
    assert_found(find_vf(lead + hum, FS), ecg)


def test_beats_in_one_lead_show_that_waves_in_another_are_artifact(ecg):
    beating = ecgfast.simulate(600, noise=0.08).signal
    assert find_vf(np.column_stack([ecg.signal, beating]), FS).shape == (0, 2)


@pytest.mark.parametrize(
    "options",
    [
        {"heart_rate": 240},
        {"heart_rate": 190, "rhythm": "fibrillation"},
        {"heart_rate": 150, "rhythm": "paced"},
        {"episodes": [("ventricular_run", 10, 40, 180)]},
        {"rhythm": "fibrillation", "pauses": [(20, 25)], "noise": 0.003},
        {"noise": 0.5},
    ],
    ids=str,
)
def test_other_rhythms_are_not_vf(options):
    for lead in ecgfast.simulate(60, leads=3, **options).signal.T:
        assert find_vf(lead, FS).size == 0


@pytest.mark.parametrize("hz", [4, 6])
def test_beats_that_march_through_a_tremor_are_not_vf(hz):
    lead = ecgfast.simulate(60).signal[:, 0]
    assert find_vf(lead + 0.5 * np.sin(2 * np.pi * hz * np.arange(lead.size) / FS), FS).size == 0


@pytest.mark.parametrize("fs", [128, 250, 1000])
@pytest.mark.parametrize("hz", [0.3, 1.5, 50, 60])
def test_breathing_a_pulse_and_hum_are_not_vf(hz, fs):
    assert find_vf(np.sin(2 * np.pi * hz * np.arange(60 * fs) / fs), fs).size == 0


@given(arrays(np.float64, st.tuples(st.integers(0, 600), st.integers(1, 3))), st.floats(50, 500))
def test_any_samples_give_spans_inside_the_signal(signal, fs):
    spans = find_vf(signal, fs, threads=1)
    assert spans.shape[1] == 2
    assert ((spans >= 0) & (spans <= len(signal))).all()


def test_of_mit_bih_and_svdb_only_record_207_has_vf(data):
    paths = [*find_records(data / "mitdb"), *find_records(data / "svdb")]
    records = [ecgfast.read(path) for path in paths]
    assert [each.name for each in records if find_vf(each.signal(), each.fs).size] == ["207"]


@pytest.mark.parametrize("fs", [125, 250, 500])
def test_real_fibrillation_is_timed_to_within_seconds(data, fs):
    """VFDB's labels put its onset at 1,259 s. They call it noise from 1,365 s, but its waves go on
    until the shock at 1,368 s."""
    signal = ecgfast.read(data / "vfdb/424").signal(1200 * 250, 1420 * 250)
    spans = find_vf(resample_poly(signal, *Fraction(fs, 250).as_integer_ratio()), fs)
    np.testing.assert_allclose(spans / fs, [[59, 168]], atol=4)


def test_torsade_is_found_although_each_lead_in_turn_looks_like_beats(data):
    """VFDB's labels put it from 1,021 s to 1,043 s."""
    signal = ecgfast.read(data / "vfdb/609").signal(1000 * 250, 1060 * 250)
    np.testing.assert_allclose(find_vf(signal, 250) / 250, [[21, 43]], atol=2)


@pytest.mark.parametrize("kind", ["em", "ma", "bw"])
def test_recorded_noise_is_not_vf(data, kind):
    noise = ecgfast.read(data / "nstdb" / kind).signal()
    assert [find_vf(leads, FS).size for leads in (noise, *noise.T)] == [0, 0, 0]
