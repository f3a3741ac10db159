"""A signature holds for what was seen; the queue and the chosen beats follow each edit."""

import json

import numpy as np
import pytest

import ecgfast
from ecgfast.io.formats.wfdb.annotations import write_labels
from tests.batches import GAIN, analyze, counts, released_results, rows, write_record
from tests.reviewing import Refused, serving


@pytest.fixture
def header(tmp_path):
    return write_record(tmp_path / "in/holter", counts(90))


@pytest.fixture
def out(header, tmp_path):
    analyze(header, tmp_path / "out")
    return tmp_path / "out"


def standing(out):
    row = rows(out)["holter"]
    return row["review_state"], row["reviewed"], row["signed_by"]


def test_only_a_signature_makes_it_reviewed_and_any_later_change_takes_that_away(out):
    assert standing(out) == ("automatic", "False", "")
    with serving(out) as client:
        client.order(action="relabel", label="V", between_s=[10, 11])
    assert standing(out) == ("in_progress", "False", "")
    with serving(out) as client:
        client.sign(" Dr \n Ng ")
        for change, back in [
            ({"action": "add_symptom", "time_s": 5, "note": ""}, {"undo": 3}),
            ({"undo": 1}, {"redo": 1}),
        ]:
            assert client.order(**change)["review_state"] == "in_progress"
            assert b"it is not signed" in client.request(client.path("report"))[2]
            assert client.order(**back)["review_state"] == "signed"
    assert standing(out) == ("signed", "True", "Dr Ng")
    assert ecgfast.load_results(out).summary["signed_by"].to_pylist() == ["Dr Ng"]


@pytest.mark.parametrize(
    ("options", "state"), [({"format": "csv"}, "signed"), ({"wave_method": "area"}, "in_progress")]
)
def test_it_outlasts_an_analysis_only_if_the_figures_do(header, out, options, state):
    with serving(out) as client:
        client.sign()
    [outcome] = analyze(header, out, **options)
    assert standing(out)[0] == state
    assert ("sign it again" in "".join(outcome.warnings)) == (state != "signed")


def test_it_needs_a_name_and_the_findings_that_the_page_showed(out):
    with serving(out) as client:
        shown = client.ask("status")["revision"]
        with pytest.raises(Refused, match="needs the reviewer's name"):
            client.sign(" ")
        with pytest.raises(Refused, match="at most 4,000"):
            client.sign(conclusion="x" * 4001)
        client.order(action="relabel", label="V", between_s=[10, 11])
        with pytest.raises(Refused, match="changed elsewhere"):
            client.order(action="sign", name="Ng", revision=shown)


def test_a_name_is_no_formula(out):
    with serving(out) as client:
        client.sign("=1+1")
    assert standing(out)[2] == "'=1+1"


def test_results_of_a_release_show_their_state(tmp_path):
    _, out = released_results(tmp_path, layout=2)
    table = ecgfast.load_results(out).summary.select(["record", "review_state"]).to_pylist()
    states = {row["record"]: row["review_state"] for row in table}
    assert (states["holter"], states["deep/b"]) == ("in_progress", "automatic")


def test_the_queue_puts_the_gravest_first_and_forgets_what_was_checked(header, tmp_path):
    samples = counts(240).copy()
    samples[200 * 360 : 210 * 360] = samples[220 * 360 : 225 * 360] = -32768
    beats = ecgfast.detect_beats(counts(240), 360)
    beats = beats[(beats < 199 * 360) | (beats > 226 * 360) | (abs(beats - 215 * 360) < 1500)]
    labels = np.where((beats > 60 * 360) & (beats < 64 * 360), "V", "N")
    header = write_record(header.with_suffix(""), samples)
    with header.with_suffix(".atr").open("wb") as file:
        write_labels(file, beats, labels, [], 360)
    analyze(header, out := tmp_path / "out", annotator="atr")

    with serving(out) as client:

        def queued():
            items = client.ask("queue")["items"]
            return [(it["topic"], round(it["start_s"], -1)) for it in items]

        block = client.order(
            action="mark_episode", kind="complete_block", start_s=100, stop_s=120, present=True
        )
        assert queued() == [("idioventricular", 60), ("unread", 200), ("unread", 220)]
        client.order(undo=block["edits"][-1]["edit"])
        client.order(action="delete_between", start_s=140, stop_s=150)
        client.order(action="accept", topic="unread", start_s=199, stop_s=211)
        assert queued() == [("asystole", 140), ("idioventricular", 60), ("unread", 220)]
        client.order(action="accept", topic="asystole", start_s=0, stop_s=240)
        client.order(action="mark_episode", kind="vf", start_s=219, stop_s=226, present=True)
        assert client.ask("queue")["left"] == {"finding": 1, "unread": 0, "beats": 0}
    analyze(header, out, annotator="atr", criteria=ecgfast.Criteria(tachycardia_bpm=55))
    with serving(out) as client:
        assert client.ask("queue")["left"] == {"finding": 2, "unread": 1, "beats": 0}


def test_a_family_is_sorted_and_split_by_shape(tmp_path):
    """Every seventh beat has a notch behind its QRS, and one of those an artifact too."""
    samples, beats = counts(90).copy(), ecgfast.detect_beats(counts(90), 360)[1:-1]
    notched = beats[3::7]
    samples[np.add.outer(notched, np.arange(30, 50))] += GAIN // 4
    samples[notched[4] - 70 : notched[4] - 50] += GAIN // 2
    analyze(write_record(tmp_path / "holter", samples), out := tmp_path / "out")
    with serving(out) as client:

        def chosen(**choice):
            found = client.ask("shapes", choice=json.dumps(choice), first=0, count=400, lead=0)
            return found["time_s"]

        def split(choice, **more):
            revision = client.ask("status")["revision"]
            client.order(action="split_family", choice=choice, revision=revision, **more)
            return max(it["family"] for it in client.ask("families")["families"])

        least_alike_s = chosen(order="likeness")[: notched.size]
        assert least_alike_s[0] == pytest.approx(notched[4] / 360, abs=0.02)
        assert sorted(least_alike_s) == pytest.approx(notched / 360, abs=0.02)
        family = split({}, by_shape=True)
        assert chosen(family=family) == pytest.approx(notched / 360, abs=0.02)
        picked = split({"family": family}, places=[0, 2, 5, 6])
        assert chosen(family=picked) == pytest.approx(notched[[0, 1, 5]] / 360, abs=0.02)
        with pytest.raises(Refused, match="a family already"):
            split({"family": picked})
        for bad in "[", '{"percent": 3}', '{"family": 1e99}', '{"label": "X"}':
            with pytest.raises(Refused, match="400"):
                client.ask("timing", choice=bad)
