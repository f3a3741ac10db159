"""The default detector's errors on real records. Its weights were trained on them, so these
guard against faults; `python -m training` measures its accuracy."""

from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample_poly

import ecgfast
from ecgfast.evaluation import BeatScore, evaluate_beats, read_reference_beats, score_beats
from training.data import fold_of, without_fold

HELD_OUT = Path(__file__).parents[1] / "training/held_out"


@pytest.mark.parametrize(("leads", "least_f1"), [((0,), 99.90), (None, 99.95)])
def test_mit_bih(data, leads, least_f1):
    scores = dict(evaluate_beats(data / "mitdb", leads=leads))
    assert len(scores) == 48
    assert sum(scores.values(), BeatScore()).f1 >= least_f1


@pytest.mark.parametrize("name", ["105", "108", "203", "207"])
def test_hard_records_give_the_same_beats_in_any_unit(data, name):
    record = ecgfast.read(data / "mitdb" / name)
    counts = record.digital()
    found = ecgfast.detect_beats(counts, record.fs)
    for signal in (-counts, (counts - 1024) * 5e-6, (counts - 1024) * 5.0 + 1e5):
        assert np.array_equal(ecgfast.detect_beats(signal, record.fs), found)


@pytest.mark.parametrize("fs", [100, 128, 200, 1000])
@pytest.mark.parametrize("name", ["100", "107", "119"])
def test_resampled_records(data, name, fs):
    path = data / "mitdb" / name
    signal = resample_poly(ecgfast.read(path).signal()[:, 0], fs, 360, padtype="line")
    beats, _ = read_reference_beats(path)
    score = score_beats(beats * fs / 360, ecgfast.detect_beats(signal, fs), fs)
    assert score.false + score.missed <= 2


@pytest.mark.parametrize("name", ["100", "103", "112", "122"])
def test_marks_are_where_the_cardiologists_put_them(data, name):
    path = data / "mitdb" / name
    beats, _ = read_reference_beats(path)
    found = ecgfast.detect_beats(ecgfast.read(path).signal(), 360)
    offsets = found[np.abs(found[:, None] - beats).argmin(axis=0)] - beats
    assert np.mean(np.abs(offsets - np.median(offsets)) <= 3) > 0.99


def test_a_slow_heart_without_p_waves_is_no_standstill_to_a_model_that_has_not_seen_it(data):
    path = data / "qtdb/sele0116"
    with without_fold(HELD_OUT, fold_of(path)):
        found = ecgfast.detect_beats(ecgfast.read(path).signal()[:, 0], 250)
    assert score_beats(read_reference_beats(path)[0], found, 250).missed <= 2
