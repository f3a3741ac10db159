"""`ecgfast analyze` on folders: what it takes, what it writes, and how it stops and goes on."""

import io
import json
import os
import pty
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pyarrow.csv
import pyarrow.parquet
import pytest
import wfdb
from click.testing import CliRunner

import ecgfast
from ecgfast.batch.runner import Runner
from ecgfast.cli import main
from ecgfast.cli import simulated_day as demo
from ecgfast.io import ReadOptions
from ecgfast.io.formats.wfdb import annotations
from ecgfast.results import writing as result_files
from ecgfast.results.outcome import Done, Input
from tests.batches import (
    analyze,
    contents,
    counts,
    die_on_3,
    rows,
    run,
    start,
    write_record,
)


@pytest.fixture
def source(tmp_path):
    return tmp_path / "in"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def test_every_output_agrees_with_the_analysis(source, out):
    header = write_record(source / "a", counts(30), comment="# Jane Roe, born 1950-02-03")
    result = run("analyze", source, "-o", out)
    analysis = ecgfast.analyze(header)
    beats = analysis.column("sample")

    assert (result.exit_code, result.stderr) == (0, "")
    assert result.stdout.startswith(f"a: {len(beats)} beats in 00:00:30")
    assert rows(out)["a"]["beats"] == str(len(beats))
    assert json.loads((out / "a/summary.json").read_text()) == analysis.summary
    assert pyarrow.parquet.read_table(out / "a/beats.parquet").equals(analysis.beats)
    assert "<svg" in (out / "a/report.html").read_text()
    qrs, waves = (wfdb.rdann(str(out / "a/a"), kind) for kind in ("qrs", "wave"))
    assert (qrs.fs, qrs.sample.tolist()) == (360, beats.tolist())
    assert "(p)(N)(t)" * 10 in "".join(waves.symbol)
    t_peaks = analysis.column("t_peak")
    marked = waves.sample[np.array(waves.symbol) == "t"]
    assert marked.tolist() == np.rint(t_peaks[~np.isnan(t_peaks)]).tolist()
    assert not any(b"Roe" in data for data in contents(out).values())


@pytest.mark.parametrize("beats", [[], [0], [5, 1028, 2052, 70_000, 2**31 + 70_000, 2**33]])
def test_annotations_reach_any_sample(tmp_path, beats):
    file = io.BytesIO()
    annotations.write_beats(file, np.array(beats, np.int64), 128.5)
    (tmp_path / "a.qrs").write_bytes(file.getvalue())
    read = wfdb.rdann(str(tmp_path / "a"), "qrs")
    assert (read.sample.tolist(), read.fs) == (beats, 128.5)


def test_a_flat_recording_has_no_beats_and_does_not_fail(source, out):
    write_record(source / "flat", np.zeros((3600, 2)))
    assert run("analyze", source, "-o", out).exit_code == 0
    assert (rows(out)["flat"]["beats"], rows(out)["flat"]["mean_hr_bpm"]) == ("0", "")


def test_other_options_replace_the_earlier_results(source, out):
    write_record(source / "a")
    run("analyze", source, "-o", out)
    table = pyarrow.parquet.read_table(out / "a/beats.parquet")
    (out / "a/notes.txt").write_text("mine")
    run("analyze", source, "-o", out, "--format=csv", "--no-report")
    visible = {name for name in contents(out / "a") if name[0] != "."}
    assert visible == {
        "beats.csv",
        "episodes.csv",
        "stretches.csv",
        "lead_trends.csv",
        "summary.json",
        "a.ann",
        "a.qrs",
        "a.wave",
        "notes.txt",
    }
    assert pyarrow.csv.read_csv(out / "a/beats.csv")["sample"].equals(table["sample"])


@pytest.mark.parametrize(
    ("files", "inputs", "names"),
    [
        (["x/1", "x/deep/1", "x/10", "x/9"], ["x"], ["1", "9", "10", "deep/1"]),
        (["x/1", "y/1", "y/2"], ["x", "y"], ["x/1", "y/1", "y/2"]),
        (["x/1", "y/1"], ["x/1", "y/1.dat"], ["x/1", "y/1"]),
        (["x/1", "y/2"], ["x", "y/../y/2.hea", "x/1.dat", "x/1", "y"], ["1", "2"]),
        (["x/summary.csv"], ["x"], ["summary_csv_hea"]),
    ],
)
def test_each_recording_is_taken_once_under_its_own_name(source, out, files, inputs, names):
    for file in files:
        write_record(source / file)
    outcomes = analyze([source / each for each in inputs], out)
    assert [outcome.record for outcome in outcomes] == list(rows(out)) == names
    assert all((out / name / "summary.json").is_file() for name in names)


def test_names_that_differ_only_in_suffix_or_are_dots(source, out):
    write_record(source / "a")
    for name in ("a.npy", "...npy"):
        np.save(source / name, counts())
    outcomes = analyze([source, source / "...npy"], out, fs=360)
    assert {outcome.record for outcome in outcomes} == {"a_hea", "a_npy", "___npy"}


@pytest.mark.parametrize("inside", ["", "results"])
def test_our_own_outputs_are_not_taken(source, inside):
    write_record(source / "a")
    ecgfast.compress_many(source, source)
    for inputs in (source, source, source / "a"):
        outcomes = analyze(inputs, source / inside, format="csv")
        assert [(outcome.record, outcome.status) for outcome in outcomes] == [("a", "ok")]


def test_a_bad_file_fails_alone(source, out):
    for name in ("bad", "good", "short"):
        write_record(source / name)
    analyze(source, out)
    finished = contents(out / "bad")
    (source / "bad.dat").unlink()
    os.truncate(source / "short.dat", 8000)
    for _ in range(2):
        result = run("analyze", source, source / "absent", "-o", out, "--no-report")
        table = rows(out)
        assert result.exit_code == 1
        assert [row["status"] for row in table.values()] == ["failed", "ok", "ok", "failed"]
        assert "bad.dat" in table["bad"]["error"]
        assert "cut short" in table["short"]["warnings"]
        assert (result.stderr.count("Error: "), result.stderr.count("Warning: ")) == (2, 1)
    assert contents(out / "bad") == finished


def test_a_second_run_redoes_only_what_changed(source, out, monkeypatch):
    for name in "abc":
        write_record(source / name)

    def redone(**options):
        return "".join(each.record for each in analyze(source, out, **options) if not each.skipped)

    assert redone() == "abc"
    first = contents(out)
    assert redone() == ""
    assert contents(out) == first
    write_record(source / "b", counts(seed=1))
    assert redone() == "b"
    (out / "c/beats.parquet").write_bytes(b"")
    assert redone() == "c"
    assert redone(leads=[1]) == "abc"
    monkeypatch.setattr(result_files, "__version__", "99.0")
    assert redone(leads=[1]) == "abc"


def test_ctrl_c_while_skipping_keeps_the_results(source, out, monkeypatch):
    write_record(source / "a")
    analyze(source, out)
    finished = contents(out / "a")
    monkeypatch.setattr(ReadOptions, "open", lambda *_: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        analyze(source, out)
    assert contents(out / "a") == finished


def test_names_stay_text(source, out):
    source.mkdir()
    for name in ("=1+1", "red\x1b[31m"):
        np.save(source / name, counts())
    result = run("analyze", source, "-o", out, "--fs=360", "--no-report")
    assert "'=1+1" in rows(out)
    assert r"red\x1b[31m: " in result.stdout


@pytest.mark.parametrize("command", ["analyze", "compress", "decompress"])
@pytest.mark.parametrize(
    ("given", "to", "words"),
    [
        ("absent", "out", "no such file"),
        ("empty", "out", "there are no"),
        ("in", "in/a.dat/out", "cannot write to this output folder"),
    ],
)
def test_a_wrong_path_gets_one_line(tmp_path, command, given, to, words):
    ecgfast.compress_many(write_record(tmp_path / "in/a"), tmp_path / "in")
    (tmp_path / "empty").mkdir()
    result = run(command, tmp_path / given, "-o", tmp_path / to)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert words in result.stderr
    assert not (tmp_path / "out").exists()


def test_another_summary_csv_is_not_replaced(source):
    write_record(source / "a")
    (source / "summary.csv").write_text("patient,age\n")
    with pytest.raises(ecgfast.FileError, match="did not write this file"):
        analyze(source / "a", source)
    assert (source / "summary.csv").read_text() == "patient,age\n"


@pytest.mark.parametrize(
    "options",
    [{"format": "xls"}, {"method": "x"}, {"jobs": 0}, {"executor": 3}, {"annotator": "../a"}],
)
def test_a_bad_option_is_refused_before_any_work(source, out, options):
    with pytest.raises(ecgfast.ArgumentError, match=next(iter(options))):
        analyze(write_record(source / "a"), out, **options)
    assert not out.exists()


def test_processes_and_executors_give_the_same_results(source, tmp_path):
    for seed in range(6):
        write_record(source / str(seed), counts(seed=seed))
    analyze(source, tmp_path / "one")
    analyze(source, tmp_path / "processes", jobs=2)
    with ThreadPoolExecutor(3) as executor:
        analyze(source, tmp_path / "threads", executor=executor, jobs=None)
    alone = contents(tmp_path / "one")
    assert contents(tmp_path / "processes") == contents(tmp_path / "threads") == alone


def test_tasks_in_flight_are_bounded():
    unfinished, most = set(), 0

    class Counting(ThreadPoolExecutor):
        def submit(self, task):
            nonlocal most
            unfinished.add(future := super().submit(task))
            most = max(most, sum(not each.done() for each in unfinished))
            return future

    def nap(item, threads):
        time.sleep(0.001)
        return Done({})

    inputs = [Input(str(number), "") for number in range(200)]
    with Counting(1) as executor:
        outcomes = Runner(3, executor, None).collect(nap, inputs)
    assert [outcome.record for outcome in outcomes] == [item.name for item in inputs]
    assert 1 < most <= 6


def test_a_recording_that_kills_its_worker_fails_alone():
    outcomes = Runner(2, None, None).collect(die_on_3, [Input(str(n), "") for n in range(20)])
    assert [outcome.record for outcome in outcomes if outcome.error] == ["3"]
    assert len(outcomes) == 20
    assert "worker died" in outcomes[3].error


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_keeps_what_is_finished(source, out, stop):
    for number in range(80):
        write_record(source / str(number))
    with start("analyze", source, "-o", out, "--no-report", "--jobs=2") as process:
        first = process.stdout.readline().partition(":")[0]
        process.send_signal(stop)
        _, errors = process.communicate(timeout=60)  # the workers hold these pipes too
    if stop == signal.SIGINT:
        assert (process.returncode, errors.count("\n")) == (130, 1)
        assert first in rows(out)
    skipped = [outcome.record for outcome in analyze(source, out) if outcome.skipped]
    assert first in skipped
    assert len(skipped) < len(rows(out)) == 80
    assert not list(out.rglob("*.partial"))


def test_a_terminal_gets_a_bar_with_the_time_left(source, out):
    for name in "ab":
        write_record(source / name)
    screen, terminal = pty.openpty()
    shown, environment = b"", os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with start("compress", source, "-o", out, stderr=terminal, env=environment) as process:
        os.close(terminal)
        with io.FileIO(screen) as file, suppress(OSError):
            while piece := file.read(4096):
                shown += piece
        assert "2 compressed" in process.stdout.read()
    assert b"1/2" in shown
    assert b"left" in shown


def test_the_demo_says_where_to_look(out, monkeypatch):
    monkeypatch.setattr(demo, "_HOUR_S", 60)
    result = CliRunner().invoke(main, ["demo", "-o", str(out)], catch_exceptions=False)
    assert result.exit_code == 0
    assert "simulated" in result.stdout
    assert str(out / "simulated-day/report.html") in result.stdout
    assert (out / "simulated-day/report.html").is_file()
    assert [each.status for each in ecgfast.verify_many(out, jobs=1)] == ["ok", "ok"]
