"""`ecgfast benchmark` times the papers' kernels, and checks them against plain Python."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

import ecgfast
from ecgfast import reference
from ecgfast.cli import main
from ecgfast.evaluation import kernels


@pytest.fixture(autouse=True)
def briefly(monkeypatch):
    monkeypatch.setattr(kernels, "MAX_SAMPLES", 3000)
    monkeypatch.setattr(kernels, "_LEAST_TIMED_S", 1e-9)


def run(*arguments):
    return CliRunner().invoke(main, ["benchmark", *map(str, arguments)])


def test_all_five_papers_are_timed_and_agree():
    result = run("--json")
    printed = json.loads(result.stdout)
    assert (result.exit_code, printed["samples"]) == (0, 3000)
    assert printed["vector_level"] in ecgfast._core.simd_levels()
    assert len({row["paper"] for row in printed["kernels"]}) == 5
    for row in printed["kernels"]:
        assert row["agree"]
        assert row["ratio"] == pytest.approx(row["reference_s"] / row["kernel_s"])


def test_a_recording_with_gaps_in_any_unit_is_taken(tmp_path):
    signal = 1000 * ecgfast.simulate(20, fs=250).signal + 30_000
    signal[500:520] = np.nan
    np.save(tmp_path / "night.npy", signal)
    result = run(tmp_path / "night.npy", "--fs", 250)
    assert result.exit_code == 0
    assert "night" in result.stdout
    assert result.stdout.count("agree") == 14


def test_results_that_differ_fail_the_command(monkeypatch):
    right = reference.lot.detect_beats
    monkeypatch.setattr(reference.lot, "detect_beats", lambda *it: right(*it) + 1)
    result = run()
    assert result.exit_code == 1
    (line,) = [line for line in result.stdout.splitlines() if "DIFFER" in line]
    assert line.split()[:3] == ["LOT", "detector", "beats"]


@pytest.mark.parametrize("start", [0, 100])
def test_a_stretch_without_beats_is_refused(tmp_path, start):
    np.save(tmp_path / "flat.npy", np.zeros(5000))
    result = run(tmp_path / "flat.npy", "--fs", 250, "--start", start)
    assert result.exit_code == 1
    assert "fewer than 4 beats" in result.stderr
