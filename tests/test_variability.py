"""Heart rate variability and its relatives, against NeuroKit2 and constructed answers."""

import warnings

import numpy as np
import pytest

import ecgfast
from benches import compare_hrv
from ecgfast._core.figures import variability
from tests.observed import analysis_of


@pytest.fixture(scope="module")
def hour():
    return ecgfast.simulate(compare_hrv.SIMULATED_S, fs=250, variability=2, noise=0)


def test_the_task_forces_measures_agree_with_neurokit2(hour):
    ours, theirs = compare_hrv.by_each_package(hour.beats, hour.fs).values()
    tolerances = {"sdann_ms": 0.005, "lf_ms2": 0.03, "hf_ms2": 0.03}
    for name in "sdnn_ms", "sdann_ms", "rmssd_ms", "pnn50_percent", "lf_ms2", "hf_ms2":
        assert ours[name] == pytest.approx(theirs[name], rel=tolerances.get(name, 1e-9)), name


def test_the_geometric_and_fractal_measures_agree_with_neurokit2(hour):
    rr_ms = np.diff(hour.beats) * 1000 / hour.fs
    with warnings.catch_warnings(action="ignore"):  # the peer warns freely
        import neurokit2

        time = neurokit2.hrv_time(hour.beats, sampling_rate=hour.fs).iloc[0]
        poincare = neurokit2.hrv_nonlinear(hour.beats[:200], sampling_rate=hour.fs).iloc[0]
        alpha1, alpha2 = (
            neurokit2.fractal_dfa(rr_ms, scale=np.arange(*sizes), overlap=False)[0]
            for sizes in ((4, 17), (16, 65))
        )
    summary, short = analysis_of(rr_ms=rr_ms).summary, analysis_of(rr_ms=rr_ms[:199]).summary
    assert summary["sdnn_index_ms"] == pytest.approx(time["HRV_SDNNI5"], rel=0.005)
    assert (summary["dfa_alpha1"], summary["dfa_alpha2"]) == pytest.approx((alpha1, alpha2), 0.01)
    assert (short["sd1_ms"], short["sd2_ms"]) == pytest.approx(
        (poincare["HRV_SD1"], poincare["HRV_SD2"]), abs=0.001
    )


def test_the_triangular_index_is_all_intervals_over_the_fullest_bin():
    rr_ms = np.tile([800, 801, 802, 820, 840, 860, 780, 760], 200)
    assert analysis_of(rr_ms=rr_ms).summary["triangular_index"] == pytest.approx(8 / 3, abs=0.001)


@pytest.mark.parametrize("mean_ms", [520, 930])
def test_a_sine_has_half_its_squared_amplitude_in_its_own_band(mean_ms):
    times_s = np.arange(1, 1500) * mean_ms / 1000
    waves = ((60, 0.02), (40, 0.1), (20, 0.3))
    nn_ms = mean_ms + sum(height * np.sin(2 * np.pi * hz * times_s) for height, hz in waves)
    measured = variability(times_s, nn_ms, nn_ms.size)
    assert (measured["vlf_ms2"], measured["lf_ms2"], measured["hf_ms2"]) == pytest.approx(
        (1800, 800, 200), rel=0.03
    )
    assert measured["lf_hf_ratio"] == pytest.approx(4, rel=0.03)


def test_intervals_on_either_side_of_a_dropped_one_are_not_successive():
    nn_ms = np.array([800, 810, 800, np.nan, 1000, 1010, 1000])
    measured = variability(np.arange(7.0), nn_ms, nn_ms.size)
    assert (measured["rmssd_ms"], measured["pnn50_percent"]) == (10, 0)


def test_pnn50_is_a_share_of_all_nn_intervals():
    nn_ms = np.array([800, 900, 800, 800, np.nan, 800, 850, 800, 800])
    assert variability(np.arange(9.0), nn_ms, nn_ms.size)["pnn50_percent"] == 100 * 2 / 8


def test_deceleration_capacity_of_a_square_wave_is_half_its_step():
    def capacity(step_ms):
        rr_ms = np.tile([800, 800, 800 + step_ms, 800 + step_ms], 120)
        return analysis_of(rr_ms=rr_ms).summary["deceleration_capacity_ms"]

    assert capacity(20) == 10
    assert capacity(60) is None  # a step of over 5% is no anchor


def turbulence(count, coupling_ms=560, **stretches):
    after_ms = [780, 772, 780, 790, 800, 810, 820, 820, 815, 810, 805, 800, 800, 800, 800]
    labels = "N" + ("N" * 6 + "V" + "N" * 16) * count + "N"
    rr_ms = ([800] * 6 + [coupling_ms, 1040, *after_ms]) * count + [800]
    summary = analysis_of(labels, rr_ms, **stretches).summary
    return [summary[f"turbulence_{name}"] for name in ("beats", "onset_percent", "slope_ms")]


def test_turbulence_has_the_constructed_onset_and_slope():
    assert turbulence(6) == [6, -3, 10]


def test_turbulence_needs_five_early_pvcs_in_clean_sinus_rhythm():
    assert turbulence(4) == [4, None, None]
    assert turbulence(6, coupling_ms=700) == [0, None, None]
    assert turbulence(6, noisy=[(10, 11)]) == [5, -3, 10]
    assert turbulence(6, af=[(0, 60)])[1:] == [None, None]


def test_the_qt_rr_slope_is_the_constructed_one():
    rr_ms = np.round(850 + 150 * np.sin(np.arange(1500) / 100))
    qt_ms = 240 + 0.17 * np.r_[850, rr_ms]
    assert analysis_of(rr_ms=rr_ms, qt_ms=qt_ms).summary["qt_rr_slope"] == 0.17
    assert analysis_of(rr_ms=[850] * 1500, qt_ms=qt_ms).summary["qt_rr_slope"] is None


def test_fibrillation_leaves_every_measure_of_sinus_rhythm_null():
    rr_ms = np.random.default_rng(0).uniform(500, 1100, 2000)
    sinus, fibrillating = (analysis_of(rr_ms=rr_ms, af=af).summary for af in ((), [(0, 1700)]))
    names = ("sdnn_ms", "rmssd_ms", "hf_ms2", "sd1_ms", "dfa_alpha2", "triangular_index")
    assert None not in [sinus[name] for name in names]
    assert {fibrillating[name] for name in names} == {None}


def test_variability_of_real_sinus_rhythm_is_that_of_the_labels(data):
    records = [data / "mitdb" / name for name in ("100", "103", "105", "116", "123", "205", "228")]
    differences = [
        compare_hrv.differences_from_reference(record, compare_hrv.reference(record)[1])
        for record in records
    ]
    sdnn, rmssd = np.median(np.abs(differences), axis=0)
    assert sdnn < 2
    assert rmssd < 5
