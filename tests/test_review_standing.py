"""A review is never lost in silence, never outlives its findings, and no result lags unmarked."""

import errno
import fcntl
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from warnings import catch_warnings

import numpy as np
import pytest

import ecgfast
from ecgfast.corrections import history
from ecgfast.corrections.edits import Relabel
from ecgfast.io.formats.wfdb.annotations import write_labels
from ecgfast.results.folders import locked
from ecgfast.results.summary_table import update_row
from ecgfast.review import withdrawal, writer
from tests.batches import analyze, contents, counts, rows, save_corrections, write_record
from tests.reviewing import Refused, serving

BEATS_S = ecgfast.detect_beats(counts(30), 360)[1:-1] / 360


@pytest.fixture
def header(tmp_path):
    return write_record(tmp_path / "in/holter", counts(30))


@pytest.fixture
def out(header, tmp_path):
    """Two corrections of beats that the test itself has marked, and a signature."""
    out = tmp_path / "out"
    mark(header, BEATS_S)
    analyze(header, out, annotator="atr")
    with serving(out) as client:
        client.order(action="relabel", label="V", times_s=BEATS_S[[2, 10, 20]].tolist())
        client.order(action="delete_beats", times_s=[BEATS_S[30]])
        client.sign()
    return out


def mark(header, times_s, labels="N"):
    symbols = np.array(list(labels.ljust(len(times_s), "N")))
    with header.with_suffix(".atr").open("wb") as file:
        write_labels(file, np.rint(times_s * 360).astype(int), symbols, [], 360)


def again(header, out, **options):
    [outcome] = analyze(header, out, annotator="atr", **options)
    return outcome


def review_of(out):
    row = rows(out)["holter"]
    return row["reviewed"], row["changed_beats"], row["unplaced_corrections"]


def test_corrections_without_a_place_are_counted_and_come_back(header, out):
    assert review_of(out) == ("True", "4", "0")
    shifts_s = np.full(BEATS_S.size, 0.14)  # in reach of a relabelling, but not of a deletion
    shifts_s[[10, 20]] = 0.16
    mark(header, BEATS_S + shifts_s)
    for skipped in False, True:
        outcome = again(header, out)
        assert outcome.skipped == skipped
        assert "no place for 3 of the corrections (edit 1, 2)" in outcome.warnings[-2]
    assert review_of(out) == ("False", "1", "3")
    with serving(out) as client:
        assert client.ask("status")["misfits"] == list(outcome.warnings[-2:])
        client.order(undo=2)
        assert client.sign()["reviewed"]
    assert review_of(out) == ("True", "1", "2")
    mark(header, BEATS_S)
    again(header, out)
    assert review_of(out) == ("False", "3", "0")


def test_a_review_holds_only_for_the_findings_that_were_seen(header, out):
    mark(header, BEATS_S + 0.01)
    assert not any("review" in message for message in again(header, out).warnings)
    assert review_of(out)[0] == "True"
    mark(header, BEATS_S, "NNNNNNV")
    assert "review it again" in again(header, out).warnings[-1]
    assert review_of(out)[0] == "False"
    with serving(out) as client:
        client.ask("facts")
        assert not client.ask("status")["reviewed"]
        assert client.sign()["reviewed"]
        assert not client.order(undo=4)["reviewed"]
    mark(header, BEATS_S)
    again(header, out)
    assert review_of(out)[0] == "True"


def test_an_edit_that_names_no_findings_was_made_on_those_in_its_folder(header, tmp_path):
    out = tmp_path / "out"
    mark(header, BEATS_S)
    again(header, out)
    save_corrections(out, header, Relabel((BEATS_S[2],), "V"))
    for labels, reviewed in ("NNNNNNV", "False"), ("N", "True"):
        mark(header, BEATS_S, labels)
        again(header, out)
        assert review_of(out) == (reviewed, "1", "0")


@pytest.mark.parametrize("loss", ["last line", "within a line", "emptied", "missing"])
def test_a_file_that_has_lost_corrections_overwrites_nothing(header, out, loss):
    path = out / "holter/corrections.jsonl"
    whole = path.read_bytes()
    last = whole.rindex(b"\n", 0, -1) + 1
    path.write_bytes(whole[: {"last line": last, "within a line": last - 20}.get(loss, 0)])
    if loss == "missing":
        path.unlink()
    before = contents(out / "holter")
    assert "copy .corrections.applied.jsonl" in again(header, out, overwrite=True).error
    with (
        catch_warnings(action="ignore", category=ecgfast.EcgfastWarning),  # it is said again
        serving(out) as client,
        pytest.raises(Refused, match="cut short or missing"),
    ):
        client.order(action="approve")
    assert contents(out / "holter") == before

    shutil.copy(out / "holter/.corrections.applied.jsonl", path)
    assert again(header, out).skipped
    assert path.read_bytes() == whole


def test_a_copy_of_the_results_alone_is_not_overwritten(header, out):
    for path in [*(out / "holter").glob(".*"), out / "holter/corrections.jsonl"]:
        path.unlink()
    assert "cut short or missing" in again(header, out).error


def test_nothing_is_given_as_current_while_it_lacks_a_correction(header, out, monkeypatch):
    monkeypatch.setattr(writer, "_PAUSE_S", 1e3)
    monkeypatch.setattr(withdrawal, "_ROW_WAIT_S", 1e3)
    again(header, out, report=True)
    report = (out / "holter/report.html").read_text()
    with serving(out) as client:
        client.order(action="relabel", label="V", times_s=[BEATS_S[5]])
        assert "corrected since" in (out / "holter/report.html").read_text()
        assert (rows(out)["holter"]["status"], rows(out)["holter"]["beats"]) == ("outdated", "")
        analyze(write_record(header.with_name("other")), out)
        assert (rows(out)["holter"]["status"], rows(out)["holter"]["beats"]) == ("outdated", "")
        assert not any(client.ask("recordings")["recordings"][0]["figures"])
        with pytest.warns(ecgfast.EcgfastWarning, match="lack the latest corrections"):
            results = ecgfast.load_results(out)
        assert results.summary["status"].to_pylist() == ["outdated", "ok"]
        assert results.summary["beats"].null_count == 1
        for table in results.beats.to_table(), results.hours:
            assert set(table["record"].to_pylist()) == {"other"}
        client.order(undo=4)
    assert (out / "holter/report.html").read_text() == report
    assert rows(out)["holter"]["status"] == "ok"


@pytest.mark.parametrize("by", ["the page", "a script"])
def test_a_row_comes_back_when_its_edit_is_undone_in_time(header, out, monkeypatch, by):
    monkeypatch.setattr(writer, "_PAUSE_S", 1e3)
    before = rows(out)
    if by == "a script":
        corrections = save_corrections(out, header, Relabel((BEATS_S[5],), "V"))
        with locked(out):
            update_row(out, "holter")
        with corrections.locked():
            corrections.undo(4)
    with serving(out) as client:
        if by == "the page":
            client.order(action="approve")
            client.order(undo=4)
    assert rows(out) == before


def test_following_many_edits_looks_at_each_step_once(header, monkeypatch, tmp_path):
    (tmp_path / "holter").mkdir()
    seen, looks = ecgfast.analyze(header).observations, []
    edits = save_corrections(tmp_path, header, *[Relabel((1.0,), "V")] * 50).in_force
    monkeypatch.setattr(history._Step, "n_bytes", property(lambda step: looks.append(step) or 1))
    history.History(seen).reach(edits)
    assert len(looks) == 50


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_disk_without_locks_loses_no_edit_of_two_servers(header, out, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    # As after a kill: the lock's file names a process that has ended.
    hold = "import filelock, os, sys\nwith filelock.SoftFileLock(sys.argv[1]): os._exit(0)"
    for lock in ".ecgfast.lock.held", "holter/.corrections.lock.held":
        subprocess.run([sys.executable, "-c", hold, out / lock], check=True)
    monkeypatch.setattr(fcntl, "flock", refuse)
    with locked(out), pytest.raises(ecgfast.FileError, match="another ecgfast"):
        again(header, out)

    def relabel(client, time_s):
        client.order(action="relabel", label="S", times_s=[time_s])

    with serving(out) as first, serving(out) as second, ThreadPoolExecutor(4) as tabs:
        list(tabs.map(relabel, [first, second] * 4, BEATS_S[11:19]))
    assert review_of(out) == ("False", "12", "0")
    lines = (out / "holter/corrections.jsonl").read_text().splitlines()[1:]
    assert [json.loads(line)["edit"] for line in lines] == list(range(1, 12))
