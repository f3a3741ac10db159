"""What `delineate` promises, for both methods, on simulated signal."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecgfast
from ecgfast import ArgumentError, delineate
from ecgfast.reference import waves as twin
from ecgfast.waves import CONTEXT_S, METHODS, POINTS, rate_leads

WAVES = {"p": slice(0, 3), "qrs": slice(3, 5), "t": slice(5, 8)}

both_methods = pytest.mark.parametrize("method", METHODS)


@pytest.fixture(scope="module")
def ecg():
    return ecgfast.simulate(60, leads=3, seed=101)


def table(waves):
    return np.column_stack([getattr(waves, name) for name in POINTS])


def points_of(signal, ecg, method, **options):
    return table(delineate(signal, ecg.fs, ecg.beats, method=method, **options))


def errors_ms(ecg, method):
    return (points_of(ecg.signal, ecg, method) - table(ecg))[1:-1] * 1000 / ecg.fs


@both_methods
@pytest.mark.parametrize("fs", [100, 128, 250, 360, 1000, 8000])
def test_points_are_near_the_truth_at_any_rate(method, fs):
    errors = errors_ms(ecgfast.simulate(20, fs=fs, seed=102), method)
    assert not np.isnan(errors).any()
    assert np.all(np.abs(np.median(errors, axis=0)) <= [20, 12, 20, 16, 20, 45, 12, 30])


@both_methods
@pytest.mark.parametrize("heart_rate", [30, 45, 100, 140, 200])
def test_qrs_and_t_are_found_at_any_heart_rate(method, heart_rate):
    errors = errors_ms(ecgfast.simulate(40, heart_rate=heart_rate, seed=103), method)
    assert np.isfinite(errors[:, 3:]).mean() > 0.95
    assert np.all(np.abs(np.nanmedian(errors[:, [3, 4, 6, 7]], axis=0)) <= [16, 20, 15, 40])
    if heart_rate <= 140:
        assert np.mean(np.abs(errors[:, 1]) < 20) > 0.9


@both_methods
@pytest.mark.parametrize(
    "heart", [{"rhythm": "fibrillation"}, {"rhythm": "paced"}, {"absent_p": 1}], ids=str
)
def test_no_p_wave_is_invented(method, heart):
    ecg = ecgfast.simulate(120, seed=104, **heart)
    assert np.isfinite(points_of(ecg.signal, ecg, method)[:, 1]).mean() < 0.05


def test_single_beats_without_a_p_wave_are_told_from_the_rest():
    ecg = ecgfast.simulate(120, seed=105, ventricular_ectopy=0.1, absent_p=0.1)
    found = np.isfinite(delineate(ecg.signal, ecg.fs, ecg.beats).p_peak)
    assert np.mean(found == np.isfinite(ecg.p_peak)) > 0.95


@both_methods
@pytest.mark.parametrize("gain", [-1, 1e-6, 0.005, -1000.3])
@pytest.mark.parametrize("leads", [1, 3])
def test_unit_sign_and_offset_do_not_move_the_points(ecg, method, gain, leads):
    counts = np.round(ecg.signal[:, :leads] * 200).astype(np.int16)  # whole numbers make ties
    expected = points_of(counts, ecg, method)
    np.testing.assert_array_equal(points_of((counts + 1024.0) * gain, ecg, method), expected)


@both_methods
def test_amplitudes_shapes_and_st_level(method):
    ecg = ecgfast.simulate(20, seed=106, variability=0, noise=0, t_amplitude=-0.4)
    signal = ecg.signal[:, 0]
    upright, flipped = (
        delineate(gain * signal + 5, ecg.fs, ecg.beats, method=method) for gain in (1, -2)
    )
    for name, height in (("p_amplitude", 0.15), ("qrs_amplitude", 1.2), ("t_amplitude", -0.4)):
        np.testing.assert_allclose(getattr(upright, name)[1:-1], height, rtol=0.15)
        np.testing.assert_allclose(getattr(flipped, name), -2 * getattr(upright, name))
    assert set(upright.p_shape[1:-1]) == set(flipped.t_shape[1:-1]) == {"upright"}
    assert set(upright.t_shape[1:-1]) == set(flipped.qrs_shape[1:-1]) == {"inverted"}
    np.testing.assert_allclose(upright.st_level[1:-1], 0, atol=0.03)

    knots = np.column_stack([ecg.beats, ecg.qrs_offset, ecg.t_onset, ecg.t_peak])[:-1].ravel()
    shift = np.interp(np.arange(len(signal)), knots, np.resize([0, -0.2, -0.2, 0], len(knots)))
    depressed = delineate(signal + shift, ecg.fs, ecg.beats, method=method)
    np.testing.assert_allclose(depressed.st_level[1:-2], -0.2, atol=0.04)


@both_methods
def test_a_complex_with_a_deep_s_wave_is_biphasic(method):
    ecg = ecgfast.simulate(20, leads=12, seed=107)
    waves = delineate(ecg.signal, ecg.fs, ecg.beats, method=method)
    shapes = dict(zip(ecg.leads, waves.qrs_shape[5], strict=True))
    assert (shapes["II"], shapes["aVR"], shapes["V3"]) == ("upright", "inverted", "biphasic")
    assert waves.st_level.shape == (len(waves), 12)


@both_methods
@pytest.mark.parametrize("wave", WAVES)
@pytest.mark.parametrize("missing", [np.nan, np.inf])
def test_a_short_gap_blanks_only_its_wave(ecg, method, wave, missing):
    signal = ecg.signal[:, 0].copy()
    expected = points_of(signal, ecg, method)
    middle = int(expected[20, WAVES[wave]].mean())
    signal[middle : middle + 3] = missing
    expected[20, WAVES[wave]] = np.nan
    np.testing.assert_allclose(points_of(signal, ecg, method), expected, atol=0.02 * ecg.fs)


@both_methods
def test_a_long_gap_blanks_only_the_waves_in_it(ecg, method):
    signal = ecg.signal[:, 0].copy()
    expected = points_of(signal, ecg, method)
    signal[int(expected[20, 6]) : int(expected[24, 1])] = np.nan
    expected.ravel()[8 * 20 + 5 : 8 * 24 + 3] = np.nan
    np.testing.assert_allclose(points_of(signal, ecg, method), expected, atol=0.02 * ecg.fs)


@both_methods
def test_other_leads_stand_in_for_dead_ones(ecg, method):
    signal = ecg.signal.copy()
    signal[:, 0], signal[:, 2] = np.nan, 1.5
    waves = delineate(signal, ecg.fs, ecg.beats, method=method)
    np.testing.assert_array_equal(table(waves), points_of(signal[:, 1], ecg, method))
    assert np.isnan(waves.qrs_amplitude[:, 0]).all()
    assert np.isnan(points_of(signal[:, ::2], ecg, method)).all()


@both_methods
def test_one_beat_and_waves_cut_off_by_the_ends(ecg, method):
    truth = table(ecg)[10]

    def in_excerpt(start, stop):
        excerpt = ecg.signal[int(start) : int(stop), 0]
        beats = ecg.beats[10:11] - int(start)
        return table(delineate(excerpt, ecg.fs, beats, method=method))[0] + int(start)

    np.testing.assert_allclose(in_excerpt(truth[0] - 50, truth[7] + 50), truth, atol=0.05 * ecg.fs)
    assert list(np.flatnonzero(np.isfinite(in_excerpt(truth[1], truth[6])))) == [3, 4]


@both_methods
@pytest.mark.parametrize("shape", [(0,), (500,), (500, 2)])
def test_no_beats_give_empty_arrays(method, shape):
    waves = delineate(np.zeros(shape), 250, [], method=method)
    assert {len(getattr(waves, field.name)) for field in dataclasses.fields(waves)} == {0}


@pytest.mark.parametrize(
    ("beats", "message"),
    [([90, 10], "sorted"), ([10, 10], "repeated"), ([-1], "outside"), ([500], "outside")],
)
def test_bad_beats_are_refused(beats, message):
    with pytest.raises(ArgumentError, match=message):
        delineate(np.zeros(500), 250, beats)


def test_an_unknown_method_is_refused():
    with pytest.raises(ArgumentError, match="'default', 'area'"):
        delineate(np.zeros(500), 250, [100], method="dwt")


@st.composite
def wild_recordings(draw):
    """An ECG with noise, gaps and flat runs, and beats that may be anywhere."""
    seed = draw(st.integers(0, 2**32))
    fs = draw(st.sampled_from([50, 77.7, 128, 250, 500]))
    ecg = ecgfast.simulate(
        6,
        fs=fs,
        seed=seed,
        heart_rate=draw(st.integers(20, 300)),
        noise=draw(st.sampled_from([0, 0.02, 1])),
        ventricular_ectopy=0.2,
    )
    signal, samples = ecg.signal[:, 0], st.integers(0, len(ecg.signal) - 1)
    for start in draw(st.lists(samples, max_size=3)):
        length = draw(st.integers(1, 200))
        signal[start : start + length] = draw(st.sampled_from([np.nan, np.inf, 0, 1e30]))
    strays = draw(st.lists(samples, max_size=8))
    return signal, fs, np.union1d(ecg.beats, strays).astype(int)


@both_methods
@given(wild_recordings())
def test_points_rise_inside_the_signal_whatever_the_input(method, recording):
    signal, fs, beats = recording
    points = table(delineate(signal, fs, beats, method=method))
    found = points[np.isfinite(points)]
    assert np.all(np.diff([-1, *found, len(signal)]) > 0)  # so no P wave lies on a T wave
    assert not np.any((points[:, 3] >= beats) | (points[:, 4] <= beats))
    for wave in WAVES.values():
        for own in points[np.isfinite(points[:, wave]).any(axis=1), wave]:
            assert np.isfinite(signal[int(own[0]) : int(own[-1]) + 1]).all()


@given(wild_recordings())
def test_the_area_method_equals_its_twin(recording):
    expected = table(twin.delineate(*recording))
    found = delineate(*recording, method="area", remove_hum=False)
    np.testing.assert_array_equal(table(found), expected)


@both_methods
def test_threads_and_blocks_do_not_change_the_points(method):
    ecg = ecgfast.simulate(600, leads=2, seed=108, ventricular_ectopy=0.1, noise=0.03)
    whole = points_of(ecg.signal, ecg, method, threads=1)
    np.testing.assert_array_equal(points_of(ecg.signal, ecg, method, threads=3), whole)

    start, stop, context = 70_000, 110_000, round(CONTEXT_S * ecg.fs)
    in_block = (start <= ecg.beats) & (ecg.beats < stop)
    beats = ecg.beats[in_block] - start
    block = table(delineate(ecg.signal[start:stop], ecg.fs, beats, method=method)) + start
    inner = (context <= beats) & (beats < stop - start - context)
    np.testing.assert_array_equal(block[inner], whole[in_block][inner])


@both_methods
def test_simd_levels_agree(ecg, method, at_each_simd_level):
    results = at_each_simd_level(lambda: points_of(ecg.signal, ecg, method))
    for points in results.values():
        # A fused multiply-add rounds once, which can tip a point of the network to the next sample.
        np.testing.assert_allclose(points, results["plain"], rtol=0, atol=int(method == "default"))
        assert np.mean(np.abs(points - results["plain"]) > 0) < 0.01


def test_leads_are_rated_by_clarity_and_not_by_size(ecg):
    clean = ecg.signal[:, 0]
    noise = np.random.default_rng(0).normal(0, 0.15, len(clean))
    leads = [clean, -100 * clean, clean + noise, np.zeros_like(clean), clean * np.nan]
    good, large, noisy, flat, missing = rate_leads(np.column_stack(leads), ecg.fs, ecg.beats)
    assert large == pytest.approx(good)
    assert good > noisy > flat == missing == 0
    assert list(rate_leads(ecg.signal, ecg.fs, [])) == [0, 0, 0]
