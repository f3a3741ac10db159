"""The reading of the rhythm, beside the whole analysis that it is a part of."""

import time

import pytest

import ecgfast
from benches.commands import write_repeated
from benches.stages import count_stages


@pytest.mark.usefixtures("one_core")
@pytest.mark.parametrize("kind", ["plain sinus rhythm", "MIT-BIH end to end", "AF"])
def test_what_it_adds_to_a_day(kind, ecg, day, add_row, monkeypatch, tmp_path):
    """In AF the network reads every second, which is the most that it can cost."""
    signal = day if kind.startswith("MIT") else ecg
    if kind == "AF":
        signal = ecgfast.simulate(1800, fs=360, leads=2, rhythm="fibrillation").signal
    header, spent = write_repeated(tmp_path / "day", signal, 86_400), count_stages(monkeypatch)
    started = time.perf_counter()
    ecgfast.analyze(header, threads=1)
    rest_s = time.perf_counter() - started - spent["rhythm"]
    rest = ("the rest of analyze", f"{rest_s:.2f} s", f"adds {spent['rhythm'] / rest_s:.0%}")
    add_row(f"the rhythm of 24 h of 2 leads, {kind}", f"{spent['rhythm']:.2f} s", *rest)
