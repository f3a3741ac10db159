"""Neither the order of the leads, nor a bad one, nor a few dropped samples change the findings."""

from itertools import permutations

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

import ecgfast
from ecgfast.analysis import engine

FS = 250


@pytest.fixture(scope="module")
def ecg():
    return ecgfast.simulate(300, fs=FS, leads=3, ventricular_ectopy=0.04, seed=5)


def analyze(signal, **options):
    return ecgfast.analyze(signal, fs=FS, unit="mV", threads=1, **options)


@pytest.mark.parametrize(("duration_s", "block_values"), [(10, 1 << 22), (300, 1)])
def test_every_order_gives_the_same(ecg, monkeypatch, duration_s, block_values):
    monkeypatch.setattr(engine.Job, "block_values", block_values)
    signal, names = ecg.signal[: duration_s * FS].copy(), np.array(ecg.leads)
    signal[:, 1] = np.roll(signal[:, 1], 4)  # so that each lead has its own peak
    first, *others = (
        analyze(signal[:, order], leads=names[order].tolist())
        for order in map(list, permutations(range(3)))
    )
    for other in others:
        assert other.beats.equals(first.beats)
        assert other.stretches.equals(first.stretches)
        assert other.summary | {"leads": first.summary["leads"]} == first.summary


def test_a_lead_of_motion_changes_no_beat_and_no_class(ecg):
    white = np.random.default_rng(0).normal(0, 5, len(ecg.signal))
    motion = sosfilt(butter(2, [1, 15], "bandpass", fs=FS, output="sos"), white)
    plain, spoilt = analyze(ecg.signal[:, :2]), analyze(np.c_[motion, ecg.signal[:, :2]])
    for name in "sample", "time_s", "label", "family":
        np.testing.assert_array_equal(spoilt.column(name), plain.column(name), err_msg=name)


@pytest.mark.parametrize(("share", "length"), [(0.02, 1), (0.1, 1), (0.002, 4)])
def test_scattered_missing_samples_void_nothing(ecg, share, length):
    signal = ecg.signal[:, 0].copy()
    whole = analyze(signal).summary
    starts = np.flatnonzero(np.random.default_rng(0).random(signal.size - length) < share)
    signal[np.add.outer(starts, np.arange(length))] = np.nan
    summary = analyze(signal).summary
    assert np.isnan(signal[starts]).all()  # the input is not written to
    for name in "beats", "ventricular_beats", "af_percent":
        assert summary[name] == whole[name], name
    for name in "nn_intervals", "rmssd_ms", "lf_ms2", "qt_ms":
        assert summary[name] == pytest.approx(whole[name], rel=0.05), name


def test_a_gap_that_could_hide_a_beat_is_not_bridged(ecg):
    signal = ecg.signal[: 30 * FS].copy()
    signal[1000:1015] = np.nan
    assert analyze(signal).unusable.tolist() == [[1000, 1015]]
