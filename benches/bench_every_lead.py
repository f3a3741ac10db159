"""The measuring of every lead, beside the whole run that it is a part of."""

import time

import pytest

import ecgfast
from benches.commands import write_repeated
from benches.stages import count_stages
from ecgfast.analysis import result, st_episodes
from ecgfast.report import page, strips
from ecgfast.results import writing

_STEPS = (
    (st_episodes, "find"),
    (result.Analysis, "lead_windows"),
    (page, "interval_trends"),  # with the QTc trend
    (strips.st, "at_reference_s"),
)


def _are_trends(_file, parts, _format):
    return isinstance(parts, list) and "st_error_mv" in parts[0].column_names


@pytest.fixture
def seconds_of(one_core, monkeypatch, tmp_path):
    """Gives the seconds of a run with its report: of every lead's measures, and of the rest."""
    spent = count_stages(monkeypatch)

    def timed(function, name, counts=lambda *_: True):
        def call(*arguments, **options):
            started = time.perf_counter()
            value = function(*arguments, **options)
            spent[name] += counts(*arguments) * (time.perf_counter() - started)
            return value

        return call

    for owner, function in _STEPS:
        monkeypatch.setattr(owner, function, timed(getattr(owner, function), "every lead"))
    monkeypatch.setattr(
        writing, "write_table", timed(writing.write_table, "every lead", _are_trends)
    )

    def run(signal, duration_s):
        folder = tmp_path / f"{signal.shape[1]}-{duration_s}"
        folder.mkdir()
        header = write_repeated(folder / "day", signal, duration_s)
        spent.clear()
        timed(ecgfast.analyze_many, "all")(header, folder / "out", jobs=1)
        header.with_suffix(".dat").unlink()
        return spent["every lead"], spent["all"] - spent["every lead"]

    run(ecgfast.simulate(200, leads=2).signal, 200)  # imports
    return run


@pytest.mark.parametrize("kind", ["plain sinus rhythm", "MIT-BIH end to end"])
def test_what_it_adds_to_a_day(kind, ecg, day, seconds_of, add_row):
    ours_s, rest_s = seconds_of(day if kind.startswith("MIT") else ecg, 86_400)
    rest = ("the rest of analyze", f"{rest_s:.2f} s", f"adds {ours_s / rest_s:.1%}")
    add_row(f"trends and ST of 24 h of 2 leads, {kind}", f"{ours_s:.2f} s", *rest)


def test_twelve_leads_beside_two(seconds_of, add_row):
    signal = ecgfast.simulate(1800, fs=360, leads=12).signal
    two, twelve = (seconds_of(signal[:, :leads], 6 * 3600) for leads in (2, 12))
    for job, ours_s, peer_s in (
        ("trends and ST", twelve[0], two[0]),
        ("analyze", sum(twelve), sum(two)),
    ):
        share = f"{ours_s / 12 / (peer_s / 2):.2f} of its time for each lead"
        add_row(f"{job}, 6 h of 12 leads", f"{ours_s:.2f} s", "2 leads", f"{peer_s:.2f} s", share)
