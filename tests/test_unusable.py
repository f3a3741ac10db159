"""Unusable stretches: what is marked, what must not be, and block by block."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import ecgfast
from ecgfast import ArgumentError, find_unusable
from ecgfast.evaluation import read_reference_beats
from ecgfast.evaluation.database import find_records
from ecgfast.unusable import CONTEXT_S, find_in_block


def white(size, seed=0):
    return np.random.default_rng(seed).normal(size=size)


def sine(hz, t):
    return np.sin(2 * np.pi * hz * t + 1)


FAULTS = {
    "flat": lambda t: 0 * t,
    "rail": lambda t: 0 * t + 10,
    "trembling rail": lambda t: 10 + 0.005 * white(len(t)),
    "rail to rail": lambda t: 5 * np.sign(sine(0.7, t)),
    "faint noise": lambda t: 0.02 * white(len(t)),
    "loud noise": lambda t: 2 * white(len(t)),
    "50 Hz": lambda t: sine(50, t),
    "60 Hz": lambda t: 0.3 * sine(59.97, t) + 0.05 * sine(179.91, t) + 0.01 * white(len(t)),
}


def lead(duration_s, **options):
    return ecgfast.simulate(duration_s, **options).signal[:, 0]


def mask(spans, n_samples):
    return np.searchsorted(spans.ravel(), np.arange(n_samples), "right") % 2 == 1


def marked(signal, fs):
    return mask(find_unusable(signal, fs), len(signal))


def spoil(signal, fs, fault, start_s, duration_s):
    where = slice(round(start_s * fs), round((start_s + duration_s) * fs))
    signal[where] = FAULTS[fault](np.arange(where.stop - where.start) / fs)
    return where


@pytest.mark.parametrize("fs", [128, 360, 1000])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_minute_is_marked_and_its_neighbours_are_not(fault, fs):
    signal = lead(100, fs=fs)
    where = spoil(signal, fs, fault, 20.3, 60)
    is_marked = marked(signal, fs)
    assert is_marked[where].mean() >= 0.95
    assert is_marked.sum() - is_marked[where].sum() < fs


@pytest.mark.parametrize("fault", sorted(FAULTS.keys() - {"faint noise"}))
def test_a_short_fault_is_not_taken_for_a_pause(fault):
    signal = lead(50)
    where = spoil(signal, 360, fault, 20.3, 10)
    assert marked(signal, 360)[where].mean() >= 0.9


@pytest.mark.parametrize("fault", FAULTS)
def test_a_strip_of_nothing_else_is_marked(fault):
    assert marked(FAULTS[fault](np.arange(5000) / 500), 500).mean() >= 0.95


@given(st.lists(st.tuples(st.integers(0, 3599), st.integers(1, 30)), max_size=5))
def test_missing_samples_are_marked_exactly(runs):
    signal = lead(10)
    for (start, length), value in zip(runs, [np.nan, np.inf, -np.inf] * 2, strict=False):
        signal[start : start + length] = value
    assert_array_equal(marked(signal, 360), ~np.isfinite(signal))


@pytest.mark.parametrize("value", [np.nan, 0, 7])
@pytest.mark.parametrize("length", [400, 2000, 30_000])
def test_dropouts_have_exact_edges(value, length):
    signal = lead(120)
    signal[5001 : 5001 + length] = value
    assert find_unusable(signal, 360).tolist() == [[5001, 5001 + length]]


@pytest.mark.parametrize("fs", [128, 360])
@pytest.mark.parametrize(
    "options",
    [
        {"heart_rate": 20},
        {"heart_rate": 20, "noise": 0},
        {"heart_rate": 300},
        {"heart_rate": 220, "rhythm": "paced"},
        {"heart_rate": 180, "rhythm": "fibrillation"},
        {"noise": 0.15},
        {"pauses": [[20, 5]]},
        {"pauses": [[20, 25]], "noise": 0.05},
        {"pauses": [[10, 8], [19, 8]]},
    ],
    ids=str,
)
def test_any_rhythm_and_a_true_pause_are_usable(options, fs):
    assert not marked(lead(60, fs=fs, **options), fs).any()


@pytest.mark.parametrize("duration_s", [4.5, 30])
@pytest.mark.parametrize("hz", [2.5, 4, 6])
def test_flutter_and_the_pause_after_it_are_usable(hz, duration_s):
    flutter = sine(hz, np.arange(duration_s * 360) / 360)
    signal = np.concatenate([lead(10, noise=0), flutter, np.zeros(2500), lead(10, noise=0)])
    assert not marked(signal + 0.02 * white(len(signal)), 360).any()


def test_beats_under_hum_or_clipped_or_coarse_are_usable():
    signal = lead(60, heart_rate=40, pauses=[[20, 3]])
    hum = 2 * sine(50, np.arange(len(signal)) / 360)
    for spoiled in (signal + hum, np.clip(signal, -0.1, 0.25), np.round(signal * 25)):
        assert not marked(spoiled, 360).any()


def test_chance_peaks_do_not_break_up_hours_of_noise():
    assert marked(white(3 * 3600 * 128), 128).mean() > 0.999


def test_a_span_needs_every_lead():
    signal = ecgfast.simulate(60, leads=2).signal
    signal[1000:5000, 0], signal[4000:9000, 1] = np.nan, 2
    spans, per_lead, *_ = find_in_block(signal, 360, 0, 1)
    assert spans.tolist() == find_unusable(signal, 360).tolist() == [[4000, 5000]]
    assert [spans.tolist() for spans in per_lead] == [[[1000, 5000]], [[4000, 9000]]]


@pytest.fixture(scope="module")
def patchy():
    """An hour at 128 Hz with faults of every kind and length."""
    signal, rng = lead(3600, fs=128), np.random.default_rng(0)
    for start_s in range(0, 3500, 58):
        spoil(signal, 128, rng.choice(list(FAULTS)), start_s, rng.uniform(1, 80))
    return np.round(signal * 200)


@given(st.integers(0, 3000 * 128), st.integers(150 * 128, 600 * 128))
def test_a_block_agrees_with_the_whole_away_from_its_cuts(patchy, start, length):
    spans = find_in_block(patchy[start : start + length], 128, start, 1)[0]
    core = slice(int(CONTEXT_S * 128), length - int(CONTEXT_S * 128))
    whole = mask(find_unusable(patchy, 128) - start, length)
    assert_array_equal(mask(spans - start, length)[core], whole[core])


def test_sign_unit_offset_threads_and_simd_change_nothing(patchy, at_each_simd_level):
    spans = find_unusable(patchy, 128, threads=1)
    assert len(spans) > 30
    for signal in (-patchy, patchy / 2**20, patchy + 30_000, patchy.astype(np.int16)):
        assert_array_equal(find_unusable(signal, 128, threads=3), spans)
    for result in at_each_simd_level(lambda: find_unusable(patchy, 128)).values():
        assert_array_equal(result, spans)


@given(
    st.lists(st.tuples(st.floats(), st.integers(1, 400), st.booleans()), max_size=12),
    st.sampled_from([50, 79.9, 360]),
    st.integers(0, 10**10),
)
def test_any_input_gives_orderly_spans(pieces, fs, first):
    signal = np.concatenate([[], *(value + noisy * white(n) for value, n, noisy in pieces)])
    spans = find_in_block(signal, fs, first, 1)[0]
    assert (spans.dtype, spans.shape[1]) == (np.int64, 2)
    assert np.all(np.diff([first - 1, *spans.ravel(), first + len(signal) + 1]) > 0)
    assert mask(spans - first, len(signal))[~np.isfinite(signal)].all()


def test_a_bad_rate_is_named():
    with pytest.raises(ArgumentError, match="sampling rate"):
        find_unusable(np.zeros(100), 0)


def test_mit_bih_is_usable_and_so_is_its_flutter(data):
    lost = np.zeros(3)
    for path in find_records(data / "mitdb"):
        spans, per_lead, *_ = find_in_block(ecgfast.read(path).signal(), 360, 0, 1)
        lost += [np.diff(each).sum() for each in (spans, *per_lead)]
        for first, last in read_reference_beats(path)[1]:
            assert not any(mask(each - first, last - first).any() for each in per_lead)
    assert np.all(lost / (48 * 650_000) < [0.0001, 0.0005, 0.005])
