"""A diary is read however it was saved, is no recording, and reaches the report."""

import shutil
from datetime import datetime, time

import numpy as np
import pytest

import ecgfast
from ecgfast.analysis.diary import read_diary
from ecgfast.io import find_recordings
from tests.batches import analyze, counts, rows, run, write_record
from tests.reviewing import serving

EVENING, HOUR_S = datetime(2026, 3, 2, 22), 3600


@pytest.fixture
def diary(tmp_path):
    """Gives the entries of some content, beside a recording of some hours."""

    def read(content, start=EVENING, hours=12):
        np.save(path := tmp_path / "holter.npy", np.zeros(hours * HOUR_S * 50, np.int8))
        record = ecgfast.read(path, fs=50)
        record.source.start = start
        content = content if isinstance(content, bytes) else content.encode()
        (tmp_path / "holter.diary.csv").write_bytes(content)
        return [tuple(entry) for entry in read_diary(record)]

    return read


@pytest.mark.parametrize(
    "content",
    [
        'time,note\n23:30,"Übel, müde"\n01:00:30,pain\n',
        "23:30,Übel, müde\n1:00:30,pain",
        "\ufeffsep=;\r\nUhrzeit;Beschwerde\r\n23:30 Uhr;Übel, müde\r\n;\r\n01:00:30;pain;\r\n",
        "Zeit\tNotiz\n23:30\tÜbel, müde\n01:00:30\tpain\n".encode("utf-16"),
        "Time;Note\n11:30 PM;Übel, müde\n1:00:30 a.m.;pain\n".encode("cp1252"),
        'Diary of a patient\n\nNo,Symptom,Date,Time\n1,"Übel, müde",02/03/2026,23:30\n'
        "2,pain,3/3/26,1:00:30\n",
        "2026-03-02T23:30:00|Übel, müde\n3 Mar 01:00:30|pain\n",
        "day 1 23:30,Übel,müde\n# a remark\n2,01:00:30,pain\n",
        '+1:30:00,"Übel, müde"\n3 h 30 s,pain\n',
        "time (min);note\n90;Übel, müde\n180,5;pain\n",
        'time_s,note\n5400,"Übel, müde"\n10830.0,pain\n',
        'time,note\n46083.97916667,"Übel, müde"\n46084.04201389,pain\0\n',
        'elapsed,note\n1:30:00,"Übel, müde"\n3:00:30,pain\n',
    ],
)
def test_it_is_read_however_it_was_saved(diary, content):
    assert diary(content) == [(5400, "Übel, müde", ""), (10_830, "pain", "")]


def test_without_a_clock_times_count_from_the_start(diary):
    assert diary("1:30:00,a\n330,b\n", start=None) == [(5400, "a", ""), (330, "b", "")]


def test_a_date_holds_for_the_rows_below_it(diary):
    found = diary("date,time,note\n3/3/2026,23:00,a\n,23:30,b\n", hours=30)
    assert found == [(25 * HOUR_S, "a", ""), (25.5 * HOUR_S, "b", "")]


@pytest.mark.parametrize(
    ("written", "recording", "problem"),
    [
        ("15:00", {}, "outside the recording"),
        ("2026-03-09 23:00", {}, "outside the recording"),
        ("23:00", {"hours": 30}, "more than one day"),
        ("3/3/2026 23:00", {"hours": 30, "start": time(22)}, "more than one day"),
        ("4:30", {"start": None}, "does not say when it starts"),
        ("23.30", {}, "time of day or a number of seconds"),
        ("+1:30", {}, "hours or minutes"),
        ("5.400", {}, "decimals or thousands"),
        ("#N/A", {}, "is no time"),
        ("after lunch", {}, "is no time"),
        ("", {}, "has no time"),
    ],
)
def test_a_time_that_is_not_plain_is_not_guessed(diary, written, recording, problem):
    [(time_s, note, found), _] = diary(f"{written},dizzy\n60,fine\n", **recording)
    assert (time_s, note) == (None, "dizzy")
    assert problem in found
    assert written in found


@pytest.mark.parametrize("content", [b"PK\3\4" + bytes(range(256)), b"1,a\n" * 30_000])
def test_a_file_that_is_no_diary_is_named(diary, content):
    [(_, name, problem)] = diary(content)
    assert (name, problem.partition(":")[0]) == ("holter.diary.csv", "the file cannot be read")


@pytest.fixture
def folder(tmp_path):
    """Its diary is all numbers, as a recording is."""
    write_record(tmp_path / "in/holter", counts(60))
    (tmp_path / "in/holter.diary.csv").write_text("time_s,grade\n20,3\n40,1\n")
    return tmp_path / "in"


def symptoms_in(out):
    return [it[:2] for it in ecgfast.load_analysis(out / "holter").observations.review.symptoms]


def test_no_command_takes_it_for_a_recording(folder, tmp_path):
    assert find_recordings(folder) == [folder / "holter.hea"]
    for number, given in enumerate([[folder], [folder / "holter.hea", *folder.glob("*.csv")]]):
        for command in "analyze", "export":
            result = run(command, *given, "-o", tmp_path / f"{command}{number}")
            assert (result.exit_code, "diary" in result.output) == (0, False)
        assert list(rows(tmp_path / f"analyze{number}")) == ["holter"]
    with pytest.raises(ecgfast.FileError, match="this is a diary"):
        ecgfast.read(folder / "holter.diary.csv")


@pytest.mark.parametrize(
    ("given", "options"), [("", {}), ("holter", {"max_prdn": 9}), ("", {"all_files": False})]
)
def test_compress_keeps_it_and_its_archive_is_read(folder, tmp_path, given, options):
    ecgfast.compress_many(folder / given, packed := tmp_path / "packed", jobs=1, **options)
    ecgfast.decompress_many(packed, tmp_path / "back", jobs=1)
    name = "holter.diary.csv"
    assert (tmp_path / "back" / name).read_bytes() == (folder / name).read_bytes()
    assert [it.error for it in analyze(sorted(packed.glob("*.ecgz")), tmp_path / "out")] == [None]
    assert symptoms_in(tmp_path / "out") == [(20, "3"), (40, "1")]


def test_results_follow_it_and_outlast_it(folder, tmp_path):
    out, path = tmp_path / "out", folder / "holter.diary.csv"
    assert [analyze(folder, out)[0].skipped for _ in range(2)] == [False, True]
    path.write_text("30,a\nlater,b\n")
    assert '"later" is no time' in analyze(folder, out)[0].warnings[-1]
    with serving(out) as client:
        client.sign()
        path.write_text("35,c\n")
        status = client.ask("status")
    assert (status["diary"], status["review_state"]) == ([[35, "c", ""]], "in_progress")
    assert "is no time" not in rows(out)["holter"]["warnings"]
    shutil.move(path, tmp_path)
    analyze(folder, out, format="csv")
    assert symptoms_in(out) == [(35, "c")]
