"""The simulator's signal agrees with the truth that it reports."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecgfast
from ecgfast.simulation.rhythms import RHYTHMS

POINTS = ["p_onset", "p_peak", "p_offset", "qrs_onset", "qrs_offset"]
POINTS += ["t_onset", "t_peak", "t_offset"]


def test_the_seed_decides_everything():
    first, again, other = (ecgfast.simulate(20, seed=seed, leads=2) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first.signal, again.signal)
    np.testing.assert_array_equal(first.beats, again.beats)
    assert not np.array_equal(first.beats, other.beats)


def test_more_leads_or_noise_change_nothing_else():
    one, twelve = ecgfast.simulate(20), ecgfast.simulate(20, leads=12)
    np.testing.assert_array_equal(one.signal[:, 0], twelve.signal[:, 0])
    np.testing.assert_array_equal(one.beats, ecgfast.simulate(20, noise=0.2).beats)


def test_the_signal_of_a_seed_is_that_of_the_first_release():
    ecg = ecgfast.simulate(300, seed=5, leads=2, atrial_ectopy=0.1, ventricular_ectopy=0.1)
    assert (ecg.beats.sum(), "".join(ecg.kinds[:16])) == (19245463, "NNNNVNNNANNNVNVN")
    assert np.abs(ecg.signal).sum() == pytest.approx(26278.051611, rel=1e-9)


@given(
    duration_s=st.floats(0, 20),
    fs=st.floats(50, 2000),
    heart_rate=st.floats(20, 300),
    variability=st.floats(0, 3),
    rhythm=st.sampled_from(["sinus", "fibrillation", "paced"]),
    atrial_ectopy=st.floats(0, 0.25),
    ventricular_ectopy=st.floats(0, 0.25),
    absent_p=st.floats(0, 1),
    seed=st.integers(0, 1000),
)
def test_points_are_in_order_and_inside_the_signal(duration_s, fs, **options):
    ecg = ecgfast.simulate(duration_s, fs=fs, **options)
    assert ecg.signal.shape == (round(duration_s * fs), 1)
    assert_points_in_order(ecg)


@given(
    kinds=st.lists(st.sampled_from(list(RHYTHMS)), min_size=1, max_size=5),
    length_s=st.floats(0, 4),
    heart_rate=st.floats(20, 300),
    rate=st.floats(30, 300),
    seed=st.integers(0, 1000),
)
def test_any_episodes_keep_the_points_in_order(kinds, length_s, heart_rate, rate, seed):
    limits = {kind: RHYTHMS[kind].rates_bpm for kind in kinds}
    rates = {kind: [np.interp(rate, (30, 300), its)] if its else [] for kind, its in limits.items()}
    episodes = [(kind, 4 * n, length_s, *rates[kind]) for n, kind in enumerate(kinds)]
    ecg = ecgfast.simulate(
        20, heart_rate=heart_rate, episodes=episodes, seed=seed, ventricular_ectopy=0.1
    )
    assert_points_in_order(ecg)
    ends = [end for _, *span in ecg.episodes for end in span]
    assert ends == sorted(ends)


def assert_points_in_order(ecg):
    assert np.isfinite(ecg.signal).all()
    assert ecg.beats.dtype == np.int64
    columns = [getattr(ecg, name) for name in POINTS]
    points = np.column_stack([*columns[:4], ecg.beats, *columns[4:]]).ravel()
    points = points[np.isfinite(points)]
    assert (np.diff(points) > 0).all()
    assert ((points >= 0) & (points < len(ecg.signal))).all()


@pytest.mark.parametrize("rhythm", ["sinus", "paced"])
def test_the_signal_leaves_the_baseline_exactly_inside_the_waves(rhythm):
    ecg = ecgfast.simulate(
        60, fs=1000, rhythm=rhythm, atrial_ectopy=0.1, ventricular_ectopy=0.1, absent_p=0.2, noise=0
    )
    lead = ecg.signal[:, 0]
    in_wave = np.zeros(lead.size, dtype=bool)
    for wave in ("p", "qrs", "t"):
        spans = np.column_stack([getattr(ecg, f"{wave}_onset"), getattr(ecg, f"{wave}_offset")])
        for onset, offset in np.ceil(spans[np.isfinite(spans).all(axis=1)]).astype(int):
            in_wave[onset - 2 : offset] = True  # a pacing spike begins 2 ms early
            assert lead[onset + 2] != 0
            assert lead[offset - 2] != 0
    between = slice(ecg.beats[0], ecg.beats[-1])
    assert not lead[between][~in_wave[between]].any()


def test_marks_and_peaks_lie_on_the_extremes():
    ecg = ecgfast.simulate(30, fs=500, ventricular_ectopy=0.1, t_amplitude=0.5, noise=0)
    size = np.abs(ecg.signal[:, 0])
    for peaks in (ecg.beats, ecg.p_peak, ecg.t_peak):
        peaks = np.rint(peaks[np.isfinite(peaks)]).astype(int)[1:-1]
        around = size[peaks[:, np.newaxis] + np.arange(-15, 16)]
        assert np.abs(around.argmax(axis=1) - 15).max() <= 1
    normal_t = np.rint(ecg.t_peak[ecg.kinds == "N"][:-1]).astype(int)
    assert size[normal_t] == pytest.approx(0.5, rel=0.05)


@pytest.mark.parametrize("heart_rate", [20, 45, 70, 180, 300])
def test_the_rate_is_the_one_asked_for(heart_rate):
    ecg = ecgfast.simulate(120, heart_rate=heart_rate)
    assert 60 * ecg.fs / np.diff(ecg.beats).mean() == pytest.approx(heart_rate, rel=0.02)


def test_variability_scales_from_a_metronome():
    spreads = [np.diff(ecgfast.simulate(120, variability=v).beats).std() for v in (0, 1, 2)]
    assert spreads[0] <= 0.5
    assert spreads[2] == pytest.approx(2 * spreads[1], rel=0.1)


def test_ectopic_beats_are_early_and_as_many_as_asked_for():
    ecg = ecgfast.simulate(3000, fs=100, atrial_ectopy=0.05, ventricular_ectopy=0.1)
    rr, width = np.diff(ecg.beats), ecg.qrs_offset - ecg.qrs_onset
    for kind, share in (("A", 0.05), ("V", 0.1)):
        beats = np.flatnonzero(ecg.kinds[:-1] == kind)
        assert beats.size / ecg.beats.size == pytest.approx(share, rel=0.15)
        assert (rr[beats - 1] < 0.8 * rr[beats]).all()
    assert width[ecg.kinds == "V"].min() > 1.5 * width[ecg.kinds == "N"].max()
    assert np.isnan(ecg.p_onset[ecg.kinds == "V"]).all()


def test_fibrillation_is_irregular_and_has_no_p_waves():
    ecg = ecgfast.simulate(120, rhythm="fibrillation")
    rr = np.diff(ecg.beats)
    assert np.abs(np.diff(rr)).mean() > 0.15 * rr.mean()
    assert np.isnan(ecg.p_peak).all()


def one_episode(*episode):
    """A minute with that episode, and which beats lie in it."""
    ecg = ecgfast.simulate(60, episodes=[episode], noise=0)
    ((kind, start, stop),) = ecg.episodes
    assert kind == episode[0]
    assert start / ecg.fs == pytest.approx(episode[1], abs=1)
    inside = (ecg.beats >= start) & (ecg.beats < stop)
    assert set(ecg.kinds[~inside]) == {"N"}
    assert np.isfinite(ecg.p_peak[~inside]).all()
    assert ecg.beats[-1] > 58 * ecg.fs
    return ecg, inside


@pytest.mark.parametrize(
    ("kind", "beat"), [("ventricular_run", "V"), ("supraventricular_run", "A")]
)
def test_a_run_has_the_length_and_rate_asked_for(kind, beat):
    ecg, inside = one_episode(kind, 20, 4, 180)
    assert "".join(ecg.kinds[inside]) == beat * 12
    assert 60 * ecg.fs / np.diff(ecg.beats[inside]).mean() == pytest.approx(180, rel=0.02)


@pytest.mark.parametrize(("kind", "beats"), [("bigeminy", "VN" * 5), ("trigeminy", "VNN" * 3)])
def test_bigeminy_and_trigeminy_span_their_ventricular_beats(kind, beats):
    ecg, inside = one_episode(kind, 20, 10)
    assert "".join(ecg.kinds[inside]) == beats + "V"


def test_an_episode_of_af_is_irregular_and_has_no_p_waves():
    ecg, inside = one_episode("af", 10, 40, 120)
    rr = np.diff(ecg.beats[inside]) / ecg.fs
    assert rr.mean() == pytest.approx(0.5, rel=0.02)
    assert 0.15 < rr.std() / rr.mean() < 0.3
    assert np.isnan(ecg.p_peak[inside]).all()


def conduction(ecg, inside):
    """The episode's beats and blocked P waves in order, and the seconds between all P waves."""
    marks = np.concatenate([ecg.beats[inside], ecg.blocked_p_waves])
    letters = np.array([*ecg.kinds[inside], *"x" * ecg.blocked_p_waves.size])[np.argsort(marks)]
    p_peaks = np.sort(np.concatenate([ecg.p_peak[np.isfinite(ecg.p_peak)], ecg.blocked_p_waves]))
    return "".join(letters), np.diff(p_peaks) / ecg.fs


@pytest.mark.parametrize(
    ("episode", "pattern"),
    [
        (("wenckebach", 20, 20), "(N{2,4}x){6}"),
        (("second_degree_block", 20, 20), "(Nx){12}"),
        (("second_degree_block", 20, 20, 52), "(NNNx){6}"),
        (("second_degree_block", 20, 20, 20), "(Nxx){8}"),
        (("complete_block", 20, 20), "(x{1,2}j){14}x?"),
        (("complete_block", 20, 20, 30), "(x{2,3}E){10}x?"),
        (("standstill", 20, 6), "x{7}"),
    ],
)
def test_the_atria_beat_on_through_a_block(episode, pattern):
    ecg, inside = one_episode(*episode)
    letters, pp_s = conduction(ecg, inside)
    assert re.fullmatch(pattern, letters)
    assert pp_s == pytest.approx(60 / 70, rel=0.08)
    if episode[0] != "complete_block":  # whose P waves lie on other waves
        assert ecg.signal[ecg.blocked_p_waves, 0] == pytest.approx(0.15, abs=0.005)


def test_pr_grows_by_ever_less_before_each_drop_of_wenckebach():
    ecg, inside = one_episode("wenckebach", 20, 20)
    pr_s = (ecg.qrs_onset - ecg.p_onset)[inside] / ecg.fs
    for group in np.split(pr_s, ecg.beats[inside].searchsorted(ecg.blocked_p_waves[:-1])):
        assert group == pytest.approx([0.16, 0.25, 0.295, 0.318][: group.size], abs=0.005)


@pytest.mark.parametrize(
    ("kind", "beat", "p_mv"),
    [("junctional", "j", 0), ("ectopic_atrial", "e", -0.12), ("paced", "/", 0)],
)
def test_another_pacemaker_keeps_its_own_rate_and_p_wave(kind, beat, p_mv):
    ecg, inside = one_episode(kind, 20, 12, 55)
    assert "".join(ecg.kinds[inside]) == beat * 11
    assert 60 * ecg.fs / np.diff(ecg.beats[inside]) == pytest.approx(55, rel=0.015)
    before = ecg.beats[inside] - round(0.155 * ecg.fs)
    assert ecg.signal[before, 0] == pytest.approx(p_mv, abs=0.01)


def test_flutter_waves_keep_step_with_the_beats():
    ecg, inside = one_episode("flutter", 10, 40, 72)
    beats = ecg.beats[inside]
    assert np.isnan(ecg.p_peak[inside]).all()
    teeth = ecg.signal[beats[1:, np.newaxis] - np.arange(20, 170), 0]  # two of the four a beat
    assert teeth.std(axis=0).max() < 0.02
    assert np.ptp(teeth.mean(axis=0)) > 0.2
    np.testing.assert_allclose(teeth[:, :75], teeth[:, 75:], atol=1e-3)


def test_vf_has_no_beats_and_its_power_lies_near_its_rate():
    ecg, inside = one_episode("vf", 10, 20, 330)
    waves = ecg.signal[slice(*ecg.episodes[0][1:]), 0]
    assert (inside.sum(), waves.size) == (0, 20 * ecg.fs)
    power, hz = np.abs(np.fft.rfft(waves)) ** 2, np.fft.rfftfreq(waves.size, 1 / ecg.fs)
    assert power[np.abs(hz - 5.5) < 1.5].sum() > 0.8 * power.sum()


def test_a_pause_holds_no_beat_and_moves_no_other():
    whole, paused = ecgfast.simulate(30), ecgfast.simulate(30, pauses=[(10, 5)])
    seconds = whole.beats / whole.fs
    np.testing.assert_array_equal(paused.beats, whole.beats[(seconds < 10) | (seconds > 15)])
    assert np.ptp(paused.signal[11 * 360 : 14 * 360]) < 0.25


def test_noise_has_the_stated_size():
    noise = ecgfast.simulate(600, noise=0.05).signal - ecgfast.simulate(600, noise=0).signal
    assert np.diff(noise[:, 0]).std() / np.sqrt(2) == pytest.approx(0.05, rel=0.02)
    assert noise.std() == pytest.approx(0.05 * np.hypot(1, 3), rel=0.15)


def test_the_limb_leads_obey_einthoven():
    ecg = ecgfast.simulate(10, leads=12, ventricular_ectopy=0.2, noise=0)
    lead = dict(zip(ecg.leads, ecg.signal.T, strict=True))
    np.testing.assert_allclose(lead["I"] + lead["III"], lead["II"], atol=1e-12)
    np.testing.assert_allclose(lead["aVR"] + lead["aVL"] + lead["aVF"], 0, atol=1e-12)


def test_a_day_is_slowest_at_night():
    ecg = ecgfast.simulate(86_400, fs=50, noise=0)
    beats_an_hour = np.bincount(ecg.beats // (3600 * 50))
    assert 15 <= beats_an_hour.argmin() <= 20
    assert beats_an_hour.max() > 1.3 * beats_an_hour.min()


@pytest.mark.parametrize(
    "option",
    [
        {"duration_s": -1},
        {"duration_s": 1e15},
        {"fs": 0},
        {"leads": 13},
        {"leads": 1.5},
        {"leads": True},
        {"seed": -1},
        {"heart_rate": 500},
        {"rhythm": "flutter"},
        {"ventricular_ectopy": 0.5},
        {"pauses": [1, 2]},
        {"pauses": [(1, np.nan)]},
        {"noise": np.nan},
        {"episodes": 3},
        {"episodes": ("af", 1, 2)},
        {"episodes": [("torsade", 1, 2)]},
        {"episodes": [("af", 5, 6)]},
        {"episodes": [("af", 1, 4), ("vf", 3, 4)]},
        {"episodes": [("bigeminy", 1, 4, 100)]},
        {"episodes": [("ventricular_run", 1, 4, 1000)]},
        {"episodes": [("af", 1, 4)], "rhythm": "paced"},
    ],
    ids=str,
)
def test_a_bad_option_is_named(option):
    with pytest.raises(ecgfast.ArgumentError, match=next(iter(option))):
        ecgfast.simulate(**{"duration_s": 10, **option})
