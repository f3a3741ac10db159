"""The scoring of beat classes and ventricular runs, and the command that prints it."""

import math

import numpy as np
import pytest
import wfdb
from click.testing import CliRunner

from ecgfast import ArgumentError, simulate
from ecgfast._shared.beat_symbols import SYMBOLS_OF_CLASS
from ecgfast.cli import main
from ecgfast.evaluation import ClassScore, LabelledBeats, evaluate_classes, score_classes
from ecgfast.evaluation.classes import Tally
from ecgfast.io.formats.wfdb.annotation_reader import BEAT_SYMBOLS

FS = 100


def spelled(text, flutter=(), shift=0):
    """A beat a second for each letter; a dot is none."""
    letters = np.array(list(text))
    seconds = np.flatnonzero(letters != ".")
    return LabelledBeats(seconds * FS + shift, letters[seconds], flutter)


def compare(reference, test, **options):
    return score_classes(spelled(reference), spelled(test), FS, **options)


def test_every_beat_label_has_one_class():
    assert sorted("".join(SYMBOLS_OF_CLASS.values())) == sorted(BEAT_SYMBOLS)


@pytest.mark.parametrize(
    ("reference", "false_v", "false_s"),
    [("N", 1, 1), ("L", 1, 1), ("A", 1, 0), ("E", 0, 1), ("F", 0, 1), ("/", 0, 0), (".", 1, 1)],
)
def test_which_calls_are_false(reference, false_v, false_s):
    assert compare(f"N{reference}N", "NVN").ventricular.false == false_v
    assert compare(f"N{reference}N", "NSN").supraventricular.false == false_s


def test_a_ventricular_beat_is_missed_whatever_else_it_is_called():
    tally = compare("VVVVVVN", "VNSFQ.V").ventricular
    assert tally == Tally(found=1, missed=5, right=1, false=1)
    assert (tally.sensitivity, tally.predictivity) == pytest.approx((100 / 6, 50))
    assert tally.f1 == pytest.approx(25)


def test_nothing_to_find_and_nothing_called_has_no_score():
    assert math.isnan(compare("NN", "NN").ventricular.f1)
    assert compare("NN", "NV").ventricular.f1 == 0
    assert compare("..", "..").beats == 0


@pytest.mark.parametrize(("shift", "found"), [(15, 1), (16, 0), (-15, 1), (-16, 0)])
def test_beats_and_runs_match_within_150_ms(shift, found):
    score = score_classes(spelled("NVVN"), spelled("NVVN", shift=shift), FS)
    assert (score.ventricular.found, score.runs["couplets"].found) == (2 * found, found)


@pytest.mark.parametrize(
    ("reference", "test", "expected"),
    [
        ("NVVN", "NVNN", {"couplets": Tally(missed=1)}),
        ("NVFN", "NVVN", {"couplets": Tally(found=1, right=1)}),
        ("NVVNN", "NVVVN", {"couplets": Tally(found=1), "short runs": Tally(false=1)}),
        ("NVVVN", "NVVNN", {"couplets": Tally(right=1), "short runs": Tally(missed=1)}),
        ("VVVVVVV", "VVVNVVV", {"short runs": Tally(right=2), "long runs": Tally(missed=1)}),
        ("VVVVVVV", "NVVVVVV", {"long runs": Tally(found=1, right=1)}),
    ],
)
def test_a_run_is_found_by_one_of_its_own_kind_or_longer(reference, test, expected):
    runs = compare(reference, test).runs
    assert {name: tally for name, tally in runs.items() if tally != Tally()} == expected


def test_flutter_is_a_long_run_whose_beats_are_not_counted():
    score = score_classes(spelled("N.......N", [(50, 750)]), spelled("NVVVVVVVN"), FS)
    assert score.ventricular == Tally()
    assert score.runs["long runs"] == Tally(found=1, right=1)


def test_an_unreadable_stretch_ends_a_run_and_named_vf_is_a_long_one(tmp_path):
    symbols, notes = [*"VV~~VVN++N"], [""] * 7 + ["(VF", "(N", ""]
    subtypes = np.array([0, 0, -1] + [0] * 7)
    samples = np.arange(1, 11) * FS
    wfdb.wrann("a", "atr", samples, symbols, subtypes, aux_note=notes, fs=FS, write_dir=tmp_path)
    labels = LabelledBeats.read(tmp_path / "a", "atr", FS)
    assert score_classes(labels, labels, FS).runs == {
        "couplets": Tally(found=2, right=2),
        "short runs": Tally(),
        "long runs": Tally(found=1, right=1),
    }


def test_nothing_counts_before_the_start():
    score = compare("VVNNVN", "NNNNVN", start_s=2)
    assert (score.ventricular, score.runs["couplets"]) == (Tally(1, 0, 1, 0), Tally())


def test_scores_add_up():
    total = sum([compare("NVVN", "NVVN"), compare("NVVA", "NVNS")], ClassScore())
    assert total.of_class("V") == {"N": 1, "S": 0, "V": 3, "F": 0, "Q": 0, "no beat": 0}
    assert total.runs["couplets"] == Tally(found=1, missed=1, right=1)


@pytest.mark.parametrize(
    ("beats", "cause"),
    [
        (LabelledBeats([1, 2], ["N"]), "one label for each beat"),
        (LabelledBeats([np.nan], ["N"]), "one sample number"),
        (LabelledBeats([1], ["PVC"]), "'PVC'"),
        (LabelledBeats([1], ["N"], [1, 2, 3]), r"\(episodes, 2\)"),
    ],
)
def test_bad_beats_are_refused(beats, cause):
    with pytest.raises(ArgumentError, match=cause):
        score_classes(spelled("N"), beats, FS)


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    """An ectopic record and a paced one. Their `.all` files call every beat V."""
    folder = tmp_path_factory.mktemp("database")
    for name, options in (
        ("ectopic", {"ventricular_ectopy": 0.1, "atrial_ectopy": 0.1}),
        ("paced", {"rhythm": "paced"}),
    ):
        ecg = simulate(90, fs=250, leads=2, **options)
        wfdb.wrsamp(
            name, 250, ["mV"] * 2, [*ecg.leads], ecg.signal, fmt=["16"] * 2, write_dir=folder
        )
        for extension, symbols in (("atr", [*ecg.kinds]), ("all", ["V"] * ecg.beats.size)):
            wfdb.wrann(name, extension, ecg.beats, symbols, write_dir=folder)
    return folder


def run(*arguments):
    return CliRunner().invoke(main, ["evaluate", "classes", *map(str, arguments)])


def test_our_method_is_scored_end_to_end(database):
    (name, score), *others = evaluate_classes(database, without=["paced"])
    assert (name, others) == ("ectopic", [])
    assert score.ventricular.f1 == 100
    assert score.supraventricular.f1 > 90


def test_the_command_scores_files_and_leaves_paced_records_out_of_the_total(database):
    symbols = wfdb.rdann(str(database / "ectopic"), "atr").symbol
    beats, ventricular = len(symbols), symbols.count("V")
    lines = run(database, "--annotator", "all").output.splitlines()
    rows = {line.split()[0]: line.split()[1:] for line in lines if line}
    assert rows["total"][:4] == [str(beats), str(ventricular), "0", str(beats - ventricular)]
    assert rows["V"] == ["0", "0", str(ventricular), "0", "0", "0"]
    assert "paced*" in rows


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--without", "232"], "no record '232'"),
        (["--without", "ectopic", "--without", "paced"], "every record is left out"),
        (["--annotator", "none"], "no such annotation file"),
        (["--annotator", "all", "--leads", "0"], "--leads does not apply"),
        (["--reference", "none"], "no record has a .none file"),
    ],
)
def test_the_command_names_what_is_wrong(database, options, cause):
    result = run(database, *options)
    assert result.exit_code != 0
    assert cause in result.output
