"""The default delineator on unusual hearts: two-lobed T waves, long PR, tachycardia, infants."""

import numpy as np
import pytest

import ecgfast
from ecgfast._shared.weights import substituted
from training.trials import single_beats, wide_complexes

FS = 500
QRS = [(-0.025, 0.007, -0.1), (0, 0.01, 1.1), (0.028, 0.008, -0.25)]
P, T = (-0.16, 0.022, 0.12), (0.28, 0.045, 0.3)


def drawn(bells, rr_s, method="default"):
    """The waves of a regular heart whose beat is the sum of (time, width, height) bells.

    A time or a height may have a value for each of the 30 beats.
    """
    beats = np.round(FS * rr_s * np.arange(1, 31)).astype(int)
    times = (np.arange(beats[-1] + FS)[:, None] - beats) / FS
    signal = np.random.default_rng(0).normal(0, 0.01, len(times))
    for at, width, height in bells:
        signal += (height * np.exp(-0.5 * ((times - at) / width) ** 2)).sum(axis=1)
    return ecgfast.delineate(signal, FS, beats, method=method), beats


def intervals_ms(waves, fs):
    onset = waves.qrs_onset
    intervals = [onset - waves.p_onset, waves.qrs_offset - onset, waves.t_offset - onset]
    return np.nanmedian(intervals, axis=1) * 1000 / fs


@pytest.mark.parametrize(
    "lobes",
    [
        [(0.24, 0.035, 0.2), (0.33, 0.035, -0.2)],
        [(0.24, 0.035, -0.2), (0.33, 0.035, 0.1)],
        [(0.2, 0.04, 0.1), (0.3, 0.03, -0.25)],
        [(0.3, 0.04, 0.2), (0.41, 0.04, 0.2)],
        [(0.3, 0.04, 0.15), (0.41, 0.04, 0.25)],
        [(0.25, 0.03, -0.3), (0.34, 0.03, -0.22)],
    ],
    ids=str,
)
def test_a_two_lobed_t_wave_ends_after_its_second_lobe(lobes):
    waves, beats = drawn([P, *QRS, *lobes], 1.2)
    at, width, _ = lobes[1]
    assert np.median(waves.t_offset - beats) / FS == pytest.approx(at + 2.15 * width, abs=0.025)
    if lobes[0][2] * lobes[1][2] < -0.03:
        assert set(waves.t_shape) == {"biphasic"}


@pytest.mark.parametrize("width_s", [0.05, 0.09])
@pytest.mark.parametrize(
    ("end_s", "is_measured"), [(0.6, True), (0.75, True), (0.87, False), (1, False)]
)
def test_a_very_long_qt_is_measured_or_unknown_and_never_cut_short(width_s, end_s, is_measured):
    waves, beats = drawn([P, *QRS, (end_s - 2.15 * width_s, width_s, 0.3)], 1.5)
    expected_s = np.full(len(beats), end_s if is_measured else np.nan)
    np.testing.assert_allclose((waves.t_offset - beats) / FS, expected_s, atol=0.03)


def test_a_u_wave_is_no_second_lobe():
    waves, beats = drawn([P, *QRS, T, (0.48, 0.04, 0.05)], 1.2)
    assert np.median(waves.t_offset - beats) / FS == pytest.approx(0.38, abs=0.025)


def test_a_u_wave_taller_than_the_t_wave_is_not_the_t_wave():
    waves, beats = drawn([P, *QRS, T, (0.49, 0.04, 0.36)], 1.2)
    assert np.median(waves.t_offset - beats) / FS == pytest.approx(0.38, abs=0.025)


@pytest.mark.parametrize("pr_ms", [120, 300, 450, 600])
def test_pr_is_measured_in_first_degree_block(pr_ms):
    waves, _ = drawn([(0.01 - pr_ms / 1000, 0.022, 0.12), *QRS, T], 1.2)
    assert np.isfinite(waves.p_peak[1:]).mean() > 0.9
    assert intervals_ms(waves, FS)[0] == pytest.approx(pr_ms, abs=20)


@pytest.mark.parametrize("longer_ms", [(0, 10, 16), (0, 60, 100)], ids=str)
def test_a_pr_that_lengthens_from_beat_to_beat_is_followed(longer_ms):
    waves, _ = drawn([(P[0] - np.resize(longer_ms, 30) / 1000, *P[1:]), *QRS, T], 0.9)
    pr_ms = (waves.qrs_onset - waves.p_onset).reshape(-1, 3).mean(axis=0) * 1000 / FS
    np.testing.assert_allclose(pr_ms - pr_ms[0], longer_ms, rtol=0.1, atol=3)


def test_a_small_change_of_qt_in_single_beats_is_followed():
    is_longer = np.arange(30) % 6 == 3
    waves, _ = drawn([P, *QRS, (T[0] + 0.015 * is_longer, *T[1:])], 0.9)
    qt_ms = (waves.t_offset - waves.qrs_onset) * 1000 / FS
    assert qt_ms[is_longer].mean() - qt_ms[~is_longer].mean() == pytest.approx(15, abs=4)


@pytest.mark.parametrize(("wave", "ms"), [("P", 40), ("P", 90), ("T", 40), ("T", -40), ("T", 80)])
def test_a_large_change_of_pr_or_qt_in_single_beats_shows(wave, ms):
    is_other = np.arange(30) % 6 == 3
    p_s, t_s = (ms / 1000 * is_other * (wave == it) for it in "PT")
    waves, _ = drawn([(P[0] - p_s, *P[1:]), *QRS, (T[0] + t_s, *T[1:])], 0.9)
    whole_ms = (waves.t_offset - waves.p_onset) * 1000 / FS
    assert 0.9 < (whole_ms[is_other].mean() - whole_ms[~is_other].mean()) / ms < 1.1


@pytest.mark.parametrize(("interval", "cycle_ms"), single_beats.CHANGES)
def test_such_a_change_shows_in_real_beats_too(data, interval, cycle_ms):
    leads = (ecgfast.read(it).signal(0, 250 * 60)[:, 0] for it in (data / "qtdb").glob("sel1*.hea"))
    shares = np.concatenate(
        [single_beats.shares_shown(it, 250, interval, cycle_ms) for it in leads]
    )
    assert np.isnan(shares).mean() < 0.1
    assert np.nanmedian(shares) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("added_ms", [60, 120, 160])
def test_a_very_wide_complex_is_not_measured_short(data, added_ms):
    leads = (ecgfast.read(it).signal(0, 250 * 30)[:, 0] for it in (data / "qtdb").glob("sel1*.hea"))
    errors_ms = [wide_complexes.width_error_ms(it, 250, added_ms) for it in leads]
    assert np.median(errors_ms) == pytest.approx(0, abs=10)


@pytest.mark.parametrize(("gain", "shape"), [(0, ""), (-1, "inverted")])
def test_a_beat_does_not_take_its_neighbours_p_wave(gain, shape):
    is_other = np.arange(30) % 6 == 3
    waves, _ = drawn([(*P[:2], P[2] * np.where(is_other, gain, 1)), *QRS, T], 0.9)
    assert list(waves.p_shape) == [shape if other else "upright" for other in is_other]


@pytest.mark.parametrize(("pr_ms", "share"), [(330, 1), (450, 0)])
def test_the_area_method_seeks_p_within_300_ms_of_the_qrs(pr_ms, share):
    waves, _ = drawn([(0.01 - pr_ms / 1000, 0.022, 0.12), *QRS, T], 1.2, "area")
    is_right = np.abs((waves.qrs_onset - waves.p_onset) * 1000 / FS - pr_ms) < 25
    assert is_right.mean() == pytest.approx(share, abs=0.1)


@pytest.mark.parametrize("heart_rate", [110, 120, 140, 160])
def test_p_waves_are_found_in_the_tachycardia_of_another_simulator(heart_rate):
    import neurokit2

    lead = neurokit2.ecg_simulate(6, sampling_rate=FS, heart_rate=heart_rate, random_state=1)
    waves = ecgfast.delineate(lead, FS, ecgfast.detect_beats(lead, FS))
    assert np.isfinite(waves.p_peak[1:-1]).mean() > 0.9


@pytest.mark.parametrize("name", ["100", "103", "117"])
@pytest.mark.parametrize("faster", [2, 2.5])
def test_intervals_shrink_with_the_time_scale_as_an_infants_do(data, name, faster):
    lead = ecgfast.read(data / "mitdb" / name).signal(0, 360 * 120)[:, 0]
    beats = ecgfast.detect_beats(lead, 360)
    adult, infant = (
        intervals_ms(ecgfast.delineate(lead, fs, beats), fs) for fs in (360, 360 * faster)
    )
    np.testing.assert_allclose(infant, adult / faster, atol=20)


def test_validation_can_substitute_the_weights():
    with (
        substituted({"waves": b"\0\0"}),
        pytest.raises(ecgfast.ArgumentError, match="waves weights"),
    ):
        drawn(QRS, 1)
    assert np.isfinite(drawn(QRS, 1)[0].qrs_onset).all()
