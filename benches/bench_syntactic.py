"""The syntactic kernels beside sleepecg, and how their time grows with input."""

import time

import numpy as np
import pytest
import sleepecg

from ecgfast import syntactic

FS = 360
TOLERANCE_MV = 0.02
DAY = 24 * 3600 * FS

# Each takes a lead and its beats.
KERNELS = {
    "remove_baseline": lambda x, beats: syntactic.remove_baseline(x, FS, beats),
    "split_and_merge": lambda x, _: syntactic.split_and_merge(x, TOLERANCE_MV),
    "split_and_merge, summed": lambda x, _: syntactic.split_and_merge(
        x, len(x) * TOLERANCE_MV**2, rule="summed"
    ),
    "grammar_filter": lambda x, _: syntactic.grammar_filter(x, FS, e1=0.05),
    "parse_peaks": lambda x, _: syntactic.parse_peaks(np.arange(len(x)), x, 0.0005, 0.02),
}
SHAPES = {
    "ECG": lambda lead, n: np.resize(lead, n),
    "noise": lambda _, n: np.random.default_rng(0).normal(0, 0.1, n),
    "a ramp": lambda _, n: np.arange(n) * 1e-3,
    "a constant": lambda _, n: np.full(n, 0.7),
}


@pytest.fixture(scope="module")
def lead(ecg):
    return np.ascontiguousarray(ecg[:, 0])


def test_a_day_beside_sleepecg(race, lead):
    day = np.resize(lead, DAY)
    race(
        "split_and_merge, 24 h",
        lambda: syntactic.split_and_merge(day, TOLERANCE_MV),
        {"sleepecg's detection": lambda: sleepecg.detect_heartbeats(day, FS)},
        items=DAY,
        rounds=2,
    )


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("name", KERNELS)
def test_ten_times_the_input(one_core, add_row, lead, name, shape):
    minutes = 20 if "summed" in name else 100  # the summed rule is slow on noise
    whole = SHAPES[shape](lead, minutes * 60 * FS)

    def seconds(signals):
        beats = np.arange(FS // 2, len(signals[0]), FS)
        started = time.process_time()
        results = [KERNELS[name](signal, beats) for signal in signals]
        return (time.process_time() - started) / len(results)

    # The tenths take turns and keep their results, so they get no warmer memory than the whole.
    long, short = np.min([(seconds([whole]), seconds(np.split(whole, 10))) for _ in range(3)], 0)
    add_row(
        f"{name}, {minutes} min of {shape}",
        f"{1e3 * long:.1f} ms",
        "a tenth of it",
        f"{1e3 * short:.1f} ms",
        f"{long / short:.1f}x the time",
    )
