"""Results and corrections follow their signal, land on no other, and count it once."""

import json
import shutil

import numpy as np
import pyarrow.dataset
import pytest

import ecgfast
from ecgfast.corrections.edits import Relabel
from ecgfast.results.summary_table import FIGURES
from tests.batches import (
    analyze,
    contents,
    counts,
    released_results,
    rows,
    run,
    save_corrections,
    write_record,
)
from tests.reviewing import serving


@pytest.fixture
def header(tmp_path):
    return write_record(tmp_path / "in/holter", counts(30))


@pytest.fixture
def out(header, tmp_path):
    """Results in which a person has made the third beat a V."""
    out = tmp_path / "out"
    analyze(header, out)
    save_corrections(out, header, Relabel((ecgfast.analyze(header).column("time_s")[2],), "V"))
    analyze(header, out)
    return out


def reviews(out):
    return {name: (row["reviewed"], row["ventricular_beats"]) for name, row in rows(out).items()}


def archive_of(header, folder, bound):
    ecgfast.compress_many(header, folder, max_error_uv=bound, jobs=1)
    return folder


@pytest.mark.parametrize("successor", [False, True])
def test_they_follow_a_renamed_source_even_if_another_takes_its_name(header, out, successor):
    write_record(header.with_name("visit-1"), counts(30))
    for path in header, header.with_suffix(".dat"):
        path.unlink()
    if successor:
        write_record(header.with_suffix(""), counts(30, seed=1))
    analyze(header.parent, out)
    others = {"holter_hea": ("False", "0")} if successor else {}
    assert reviews(out) == {"holter": ("True", "1")} | others
    assert rows(out)["holter"]["source"] == str(header.with_name("visit-1.hea"))


def test_two_recordings_that_swap_their_names_keep_their_results(header, out):
    analyze(write_record(header.with_name("other"), counts(30, seed=1)), out)
    write_record(header.with_name("other"), counts(30))
    write_record(header.with_name("holter"), counts(30, seed=1))
    analyze(header.parent, out)
    assert reviews(out) == {"holter": ("True", "1"), "other": ("False", "0")}
    assert rows(out)["holter"]["source"] == str(header.with_name("other.hea"))


def test_the_review_finds_a_renamed_source(header, out, tmp_path):
    write_record(tmp_path / "elsewhere/a", counts(30, seed=1))
    write_record(tmp_path / "elsewhere/b", counts(30))
    shutil.rmtree(header.parent)
    with serving(out, signals=[tmp_path / "elsewhere"]) as client:
        shown = client.ask("stretch", start_s=0, stop_s=30, points=100_000, lead=0)["signal"]
    np.testing.assert_allclose(shown, counts(30)[:, 0] / 200, atol=1e-6)


@pytest.mark.parametrize("source", ["kept", "deleted"])
@pytest.mark.parametrize("form", ["archive", "restored"])
def test_a_lossy_form_keeps_the_results_of_its_original(header, out, tmp_path, form, source):
    lossy, before = archive_of(header, tmp_path / "archive", 25), rows(out)["holter"]
    if source == "deleted":
        shutil.rmtree(header.parent)
    if form == "restored":
        ecgfast.decompress_many(lossy, lossy := tmp_path / "back", jobs=1)
    assert analyze(lossy, out)[0].skipped
    assert list(rows(out).values()) == [before | {"source": rows(out)["holter"]["source"]}]

    assert not analyze(lossy, out, format="csv")[0].skipped
    assert reviews(out) == {"holter": ("True", "1")}
    assert rows(out)["holter"]["lossy"] != before["lossy"]


@pytest.mark.parametrize("bound", [None, 25])
def test_a_renamed_archive_and_restored_files_are_not_counted_again(header, tmp_path, bound):
    archive = archive_of(header, tmp_path / "archive", bound)
    inputs = [archive, header.parent]
    if bound:
        inputs.append(tmp_path / "back")
        ecgfast.decompress_many(archive, inputs[-1], jobs=1)
    (archive / "holter.ecgz").rename(archive / "2024-17.ecgz")
    assert [outcome.source for outcome in analyze(inputs, tmp_path / "a")] == [str(header)]
    for each in inputs:
        analyze(each, tmp_path / "b")
    assert len(rows(tmp_path / "b")) == 1


def test_a_plain_copy_is_marked_as_a_duplicate(header, tmp_path):
    out = tmp_path / "out"
    write_record(header.with_name("other"), counts(30, seed=1))
    write_record(header.with_name("second"), counts(30))
    assert "duplicate_of marks 1" in run("analyze", header.parent, "-o", out, "--no-report").stdout
    assert [row["duplicate_of"] for row in rows(out).values()] == ["", "", "holter"]
    assert ecgfast.load_results(out).summary["duplicate_of"].to_pylist() == [None, None, "holter"]


@pytest.mark.parametrize("bound", ["no archive", 25])
def test_one_other_sample_in_a_long_signal_is_another_signal(tmp_path, bound):
    samples, out = np.tile(counts(30), (14, 1)), tmp_path / "out"
    header = write_record(tmp_path / "in/holter", samples)
    analyze(header, out)
    save_corrections(out, header, Relabel((1.0,), "V"))
    samples[4200, 1] += 1
    other = write_record(tmp_path / "in/holter", samples)
    other = other if bound == "no archive" else archive_of(other, tmp_path / "archive", bound)
    assert "made for another signal" in analyze(other, out, overwrite=True)[0].error


def test_reading_options_reach_the_analysis_and_the_review(tmp_path):
    path, out = tmp_path / "holter.txt", tmp_path / "out"
    lines = (f"{a / 10}|{b / 10}".replace(".", ",") for a, b in counts())
    path.write_text("\n".join(lines), "utf-16-le")
    options = ["--fs=360", "--gain=20", "--encoding=utf-16-le", "--separator=|", "--decimal=,"]
    assert run("analyze", path, "-o", out, "--no-report", *options).exit_code == 0
    assert "1 skipped" in run("analyze", path, "-o", out, "--no-report", *options).stdout
    with serving(out) as client:
        shown = client.ask("stretch", start_s=0, stop_s=10, points=100_000, lead=1)["signal"]
    np.testing.assert_allclose(shown, counts()[:, 1] / 200, atol=1e-6)


def test_results_of_layout_2_open_whole(tmp_path):
    _, out = released_results(tmp_path, layout=2)
    old_rows, results = rows(out), ecgfast.load_results(out)
    summary = {row["record"]: row for row in results.summary.to_pylist()}
    for name in "holter", "deep/b":
        stored = json.loads((out / name / "summary.json").read_text())
        assert all(summary[name][key] == stored[key] for key in stored.keys() & set(FIGURES))
    assert (summary["holter"]["changed_beats"], summary["holter"]["version"]) == (2, "0.1.0")
    assert results.beats.count_rows() == summary["holter"]["beats"] + summary["deep/b"]["beats"]

    analyze(write_record(tmp_path / "new"), out)
    for name in "holter", "deep/b":
        assert old_rows[name].items() <= rows(out)[name].items()
    assert list(rows(out)["new"])[: len(old_rows["bad"]) + 2] == [
        *old_rows["bad"],
        "version",
        "lossy",
    ]


def test_results_of_layout_3_open_whole(tmp_path):
    _, out = released_results(tmp_path, layout=3)
    results = ecgfast.load_results(out)
    for name, kinds in ("holter", {"second_degree_block", "junctional"}), ("deep/b", {"flutter"}):
        analysis = ecgfast.load_analysis(out / name)
        stored = json.loads((out / name / "summary.json").read_text())
        assert kinds <= {episode["kind"] for episode in stored["episodes"]}
        of_st = dict.fromkeys(["st_change_mv", "peak_s"])
        assert analysis.summary["episodes"] == [of_st | it for it in stored["episodes"]]
        assert analysis.blocked_p_waves.size == stored["blocked_p_waves"]
        beats = results.beats.to_table(filter=pyarrow.dataset.field("record") == name)
        columns = ["sample", "label", "own_label", "escape", "confidence", "rhythm"]
        assert analysis.beats.select(columns) == beats.select(columns)


@pytest.mark.parametrize("form", ["moved", "its lossy archive", "a new lossy archive"])
def test_corrections_of_version_1_follow_their_signal_into_todays_results(tmp_path, form):
    source, out = released_results(tmp_path, layout=2)
    saved = (out / "holter/corrections.jsonl").read_bytes()
    given = {"moved": source / "holter", "its lossy archive": tmp_path / "lossy"}.get(form)
    [outcome] = analyze(given or archive_of(source / "holter", tmp_path / "archive", 25), out)
    assert (outcome.record, outcome.error) == ("holter", None)
    assert "review it again" in outcome.warnings[-1]
    assert (*reviews(out)["holter"], rows(out)["holter"]["changed_beats"]) == ("False", "1", "2")
    with serving(out) as client:
        client.sign()
    assert reviews(out)["holter"] == ("True", "1")
    assert (out / "holter/corrections.jsonl").read_bytes().startswith(saved)


def test_results_of_layout_2_are_reviewed_and_a_cut_file_does_not_wipe_them(tmp_path):
    source, out = released_results(tmp_path, layout=2)
    path = out / "holter/corrections.jsonl"
    whole = path.read_bytes()
    path.write_bytes(b"".join(whole.splitlines(keepends=True)[:-1]))
    before = contents(out / "holter")
    assert "cut short or missing" in analyze(source / "holter", out)[0].error
    assert contents(out / "holter") == before

    path.write_bytes(whole)
    with serving(out) as client:
        client.order(undo=1)
    assert (rows(out)["holter"]["changed_beats"], *reviews(out)["holter"]) == ("1", "False", "0")
