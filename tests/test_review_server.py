"""What the review server shows and saves, with other servers, analyses and kills around it."""

import json
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import wfdb
from click.testing import CliRunner

import ecgfast
from ecgfast.cli import main
from ecgfast.corrections import history
from ecgfast.results import writing as result_files
from ecgfast.results.folders import locked
from ecgfast.review import library, recording, writer
from tests.batches import (
    analyze,
    contents,
    counts,
    released_results,
    rows,
    wait_until,
    write_record,
)
from tests.reviewing import Refused, review_command, serving


@pytest.fixture
def header(tmp_path):
    return write_record(tmp_path / "in/holter", counts(60))


@pytest.fixture
def out(header, tmp_path):
    analyze(header, tmp_path / "out")
    return tmp_path / "out"


def whole(client):
    return client.ask("stretch", start_s=0, stop_s=60, points=100_000)


def relabel(client, beat, label="V"):
    return client.order(action="relabel", label=label, times_s=[whole(client)["time_s"][beat]])


def review_of(out, name="holter"):
    row = rows(out)[name]
    return row["review_state"], row["changed_beats"], row["ventricular_beats"]


def results_in(out):
    return {name: data for name, data in contents(out).items() if "corrections" not in name}


def test_a_stretch_has_the_signal_and_the_beats_of_the_analysis(header, out):
    analysis, signal = ecgfast.analyze(header), ecgfast.read(header).signal(dtype=np.float32)
    with serving(out) as client:
        part = client.ask("stretch", start_s=10, stop_s=20, points=10_000)
        small = client.ask("stretch", start_s=10, stop_s=20, points=200, lead=1)
        cleaned = client.ask("stretch", start_s=10, stop_s=20, points=10_000, cleaned="true")
        timeline = client.ask("timeline", start_s=0, stop_s=60, bins=1)
    np.testing.assert_array_equal(part["signal"].reshape(2, -1).T, signal[3600:7201])
    first, stop = analysis.column("time_s").searchsorted([10, 20])
    for name in "time_s", "rr_ms", "qt_ms":
        np.testing.assert_allclose(part[name], analysis.column(name)[first - 1 : stop + 1], 1e-6)
    assert small["signal"].size <= 202
    assert np.ptp(small["signal"]) == np.ptp(signal[3600:7201, 1])
    expected = ecgfast.clean(signal, 360, beats=analysis.column("sample"))[3600:7201]
    np.testing.assert_allclose(cleaned["signal"].reshape(2, -1).T, expected, atol=0.01)
    assert timeline["mean"] == pytest.approx(analysis.summary["mean_hr_bpm"], rel=0.01)


def test_looking_changes_no_file(out):
    before = contents(out)
    with serving(out) as client:
        for question in "recordings", "status", "facts", "figures", "episodes", "families", "queue":
            client.ask(question)
    assert contents(out) == before


@pytest.mark.parametrize("format", ["parquet", "csv"])
@pytest.mark.parametrize("undo_bytes", [0, 1 << 20])
def test_results_follow_each_kind_of_edit_and_its_undo(
    header, out, monkeypatch, format, undo_bytes
):
    monkeypatch.setattr(history, "_MOST_BYTES", undo_bytes)
    analyze(header, out, format=format)
    automatic = results_in(out)
    with serving(out) as client:
        times_s, states = whole(client)["time_s"].tolist(), []
        for order in [
            {"action": "relabel", "label": "V", "between_s": [times_s[3] - 0.1, times_s[5] + 0.1]},
            {"action": "add_beat", "time_s": times_s[10] + 0.4, "label": "S"},
            {"action": "move_beat", "from_s": times_s[14], "to_s": times_s[14] + 0.05},
            {"action": "delete_beats", "times_s": [times_s[0], times_s[-1]]},
            {"action": "delete_between", "start_s": times_s[20] - 0.1, "stop_s": times_s[21] + 0.1},
            {"action": "mark_stretch", "start_s": 30, "stop_s": 36, "noisy": True},
            {"action": "mark_episode", "kind": "af", "start_s": 40, "stop_s": 58, "present": True},
        ]:
            states.append(client.ask("figures"))
            client.order(**order)
        figures = client.ask("figures")
        for edit in range(7, 0, -1):
            client.order(undo=edit)
            assert client.ask("figures") == states[edit - 1]
        for edit in range(1, 8):
            client.order(redo=edit)
    assert (figures["changed_beats"], figures["ventricular_runs"]) == (9, 1)
    assert (figures["clean_percent"], figures["longest_af_s"]) == (90, 18)
    assert review_of(out) == ("in_progress", "9", "3")
    assert wfdb.rdann(str(out / "holter/holter"), "ann").symbol.count("V") == 3
    assert analyze(header, out, format=format)[0].skipped

    (out / "holter/summary.json").unlink()
    analyze(header, out, format=format)
    assert figures.items() <= json.loads((out / "holter/summary.json").read_text()).items()
    with serving(out) as client:
        for edit in range(1, 8):
            client.order(undo=edit)
    assert results_in(out) == automatic


def test_a_family_is_saved_as_times_and_only_as_it_was_seen(out):
    with serving(out) as client:
        seen, [family, *_] = client.ask("status")["revision"], client.ask("families")["families"]
        now = client.order(action="approve")["revision"]
        with pytest.raises(Refused, match="changed elsewhere"):
            client.order(action="relabel", label="V", choice={"family": 0}, revision=seen)
        client.order(action="relabel", label="V", choice={"family": 0}, revision=now)
    saved = json.loads((out / "holter/corrections.jsonl").read_text().splitlines()[-1])
    assert saved.keys() == {"edit", "at", "seen", "action", "times_s", "label"}
    assert len(saved["times_s"]) == family["beats"] == int(review_of(out)[2])


def test_two_servers_with_two_tabs_each_lose_nothing(out):
    with serving(out) as first, serving(out) as second, ThreadPoolExecutor(4) as tabs:
        list(tabs.map(relabel, [first, second] * 10, range(0, 40, 2)))
        second.order(undo=1)
        with pytest.raises(Refused, match="not in force"):
            first.order(undo=1)
        assert first.ask("figures") == second.ask("figures")
    assert review_of(out) == ("in_progress", "19", "19")


def test_the_next_start_makes_up_for_a_kill(out):
    with locked(out), review_command(out, "holter") as (process, client):
        relabel(client, 5)
        process.kill()
        process.wait()
    assert review_of(out) == ("automatic", "0", "0")
    with review_command(out, "holter"):
        pass
    assert review_of(out) == ("in_progress", "1", "1")


@pytest.mark.parametrize("cut", ["renames", "row"])
def test_the_next_start_makes_up_for_a_writing_that_was_cut(out, monkeypatch, cut):
    monkeypatch.setattr(recording, "_PAUSE_S", 0)
    with monkeypatch.context() as patch:
        patch.setattr(recording, "update_row", lambda *_: None)
        with serving(out) as client:
            relabel(client, 5)
    if cut == "renames":
        (out / "holter/.finished.json").rename(out / "holter/.finishing.json")
        (out / "holter/beats.parquet").unlink()
    with serving(out):
        pass
    assert review_of(out) == ("in_progress", "1", "1")
    assert ecgfast.load_results(out).beats.count_rows() > 60


def test_edits_are_saved_while_a_batch_holds_the_folder(header, out, monkeypatch):
    monkeypatch.setattr(writer, "_LOCK_WAIT_S", 0)
    with serving(out) as client:
        with locked(out):
            relabel(client, 5)
            client.order(write=True)
            wait_until(lambda: client.ask("status")["problem"])
        analyze(header, out, leads=["V5"])
        assert client.ask("facts")["leads"] == ["V5"]
        relabel(client, 9)
    assert review_of(out) == ("in_progress", "2", "2")


def test_a_writing_gives_way_to_an_edit_and_is_done_later(out, monkeypatch):
    write_table, written = result_files.write_table, []

    def edit_meanwhile(*arguments):
        if not written:
            relabel(client, 9)
        written.append(write_table(*arguments))

    monkeypatch.setattr(result_files, "write_table", edit_meanwhile)
    with serving(out) as client:
        relabel(client, 5)
        wait_until(lambda: written)
    assert len(written) == 1 + 4
    assert review_of(out) == ("in_progress", "2", "2")
    assert not list(out.rglob("*.partial"))


def test_a_recording_that_had_to_make_room_keeps_its_edits(header, out, monkeypatch):
    monkeypatch.setattr(library, "_MOST_BEATS", 0)
    analyze(write_record(header.with_name("other")), out)
    with serving(out) as client:
        for beat, client.name in enumerate(["holter", "other"] * 2, start=1):
            relabel(client, beat)
    assert review_of(out) == review_of(out, "other") == ("in_progress", "2", "2")


@pytest.mark.parametrize("fate", ["moved", "archived", "archived in place", "lossy"])
def test_a_signal_that_has_gone_is_found_again(header, out, tmp_path, fate):
    with serving(out) as client:
        relabel(client, 5)
    place = header.parent if fate == "archived in place" else tmp_path / "elsewhere/deep"
    if fate == "moved":
        shutil.copytree(header.parent, place)
    else:
        ecgfast.compress_many(header, place, max_prdn=15 if fate == "lossy" else None, jobs=1)
    with serving(out) as client:
        whole(client)
        for path in header, header.with_suffix(".dat"):
            path.unlink()
        if place != header.parent:
            with pytest.raises(Refused, match=r"no longer here.*--signals FOLDER"):
                whole(client)
    with serving(out, signals=[tmp_path / "elsewhere"]) as client:
        relabel(client, 9)
    assert review_of(out) == ("in_progress", "2", "2")


def test_another_signal_is_not_taken_for_one_that_has_gone(header, out, tmp_path):
    ecgfast.compress_many(
        write_record(header.with_suffix(""), counts(60, seed=1)),
        tmp_path / "lossy",
        max_prdn=9,
        jobs=1,
    )
    with (
        serving(out, signals=[tmp_path / "lossy"]) as client,
        pytest.raises(Refused, match="not the signal"),
    ):
        whole(client)


def test_corrections_of_another_signal_are_refused(header, out):
    analyze(write_record(header.with_name("other"), counts(60, seed=1)), out)
    with serving(out) as client:
        relabel(client, 5)
    shutil.copy(out / "holter/corrections.jsonl", out / "other")
    before = results_in(out)
    with (
        pytest.warns(ecgfast.EcgfastWarning, match="another signal"),
        serving(out, "other") as client,
        pytest.raises(Refused, match="another signal"),
    ):
        client.order(action="approve")
    assert results_in(out) == before


@pytest.mark.parametrize("name", ["holter", "deep/b"])
def test_results_of_the_first_release_are_reviewed(tmp_path, name):
    source, out = released_results(tmp_path)
    (source / "holter.dat").touch()  # as a copy does
    before = contents(out)
    with serving(out, name, [source]) as client:
        listed = {row["name"]: "error" in row for row in client.ask("recordings")["recordings"]}
        assert listed == {"holter": False, "deep/b": False, "bad": True}
        assert client.ask("status")["outdated"]
        whole(client)
        assert contents(out) == before
        relabel(client, 3)
    assert review_of(out, name) == ("in_progress", "1", "1")
    with serving(out, name, [source]) as client:
        client.order(undo=1)
    assert review_of(out, name) == ("automatic", "0", "0")


def test_one_recordings_folder_is_reviewed_alone(header, out):
    analyze(write_record(header.with_name("other")), out)
    with serving(out / "holter") as client:
        assert [row["name"] for row in client.ask("recordings")["recordings"]] == ["holter"]
        relabel(client, 5)
    assert review_of(out) == ("in_progress", "1", "1")


def test_a_recording_without_beats_is_shown(tmp_path):
    analyze(write_record(tmp_path / "holter", counts() * 0), tmp_path / "out")
    with serving(tmp_path / "out") as client:
        assert whole(client)["unusable_s"].tolist() == [0, 10]
        assert client.ask("timeline", start_s=0, stop_s=10, bins=2)["unusable"].tolist() == [1, 1]
        assert client.ask("episodes")["kinds"] == ["unusable"]
        assert client.ask("families")["families"] == []
        assert client.ask("next-beat", from_s=0, forwards="true")["time_s"] is None
        assert client.ask("facts")["highs"] == [0, 0]


def test_the_command_says_what_is_wrong(out, tmp_path, monkeypatch):
    def complaint(*arguments):
        result = CliRunner().invoke(main, ["review", *map(str, arguments)], catch_exceptions=False)
        assert result.exit_code == 1
        return result.stderr

    assert "no such folder" in complaint(tmp_path / "absent")
    assert "no results here" in complaint(tmp_path / "in")
    with serving(out) as client:
        assert "choose another with --port" in complaint(out, "--port", client.port)
    monkeypatch.delitem(sys.modules, "ecgfast.review.server")
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    assert 'pip install ".[review]"' in complaint(out)
