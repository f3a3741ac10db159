"""`--outputs`, and strips that are read together."""

import pytest

import ecgfast
from ecgfast.corrections.edits import Relabel
from ecgfast.review.recording import Recording
from tests.batches import analyze, counts, run, write_record


@pytest.fixture
def strips(tmp_path):
    for number in range(3):
        write_record(tmp_path / "in" / f"s{number}", counts(20 + number))
    return tmp_path / "in"


def files(folder):
    return {path.name for path in folder.iterdir()} - {".finished.json"}


@pytest.mark.parametrize(
    ("outputs", "names"),
    [
        ("summary", {"summary.json"}),
        ("beats, report", {"beats.parquet", "report.html"}),
        ("annotations,episodes", {"s0.ann", "s0.qrs", "s0.wave", "episodes.parquet"}),
    ],
)
def test_only_those_are_written_and_the_figures_are_the_same(strips, tmp_path, outputs, names):
    assert run("analyze", strips, "-o", tmp_path / "few", "--outputs", outputs).exit_code == 0
    analyze(strips, tmp_path / "all")
    assert files(tmp_path / "few/s0") == names
    few, every = (tmp_path / name for name in ("few", "all"))
    assert (few / "summary.csv").read_text() == (every / "summary.csv").read_text()
    results = ecgfast.load_results(few)
    assert results.summary == ecgfast.load_results(every).summary
    beats = sum(results.summary["beats"].to_pylist())
    assert results.beats.count_rows() == ("beats" in outputs) * beats


def test_an_unknown_output_is_refused(strips, tmp_path):
    with pytest.raises(ecgfast.ArgumentError, match=r"lead_trends.*not 'beat'"):
        analyze(strips, tmp_path / "out", outputs=["summary", "beat"])


def test_a_rerun_adds_outputs_and_takes_none_away(strips, tmp_path):
    out = tmp_path / "out"
    analyze(strips, out, outputs=["summary"])
    with pytest.raises(ecgfast.FileError, match="written without beats, stretches"):
        ecgfast.load_analysis(out / "s0")
    assert not any(each.skipped for each in analyze(strips, out, outputs=["beats"]))
    assert all(each.skipped for each in analyze(strips, out, outputs=["summary"]))
    assert files(out / "s0") == {"summary.json", "beats.parquet"}


def test_a_correction_brings_every_table_and_a_rerun_keeps_them(strips, tmp_path):
    out = tmp_path / "out"
    analyze(strips, out, outputs=["summary"])
    recording = Recording(out, "s0", [])
    recording.correct(lambda it: Relabel((float(it.table["time_s"][5]),), "V"))
    recording.write()
    assert not analyze(strips, out, outputs=["summary"], criteria=ecgfast.Criteria(pause_s=3))[
        0
    ].error
    assert ecgfast.load_analysis(out / "s0").summary["ventricular_beats"] == 1


def test_strips_that_are_read_together_keep_their_own_results_warnings_and_errors(strips, tmp_path):
    header = strips / "s1.hea"
    damaged = bytearray(header.with_suffix(".dat").read_bytes())
    header.with_suffix(".dat").write_bytes(damaged[:-400])
    (strips / "s0x.hea").write_text("s0x 1 250\ngone.dat 16\n")
    first, failed, cut, last = analyze(strips, tmp_path / "out")
    assert (first.warnings, last.warnings, len(cut.warnings)) == ((), (), 1)
    assert "gone.dat" in failed.error
    alone = ecgfast.analyze(strips / "s2.hea").beats
    assert ecgfast.load_analysis(tmp_path / "out/s2").beats.equals(alone)
