"""What the diary and the reviewer add to the report, and how its sheets print."""

import shutil
import subprocess
from dataclasses import replace

import matplotlib.image
import numpy as np
import pytest

import ecgfast
from ecgfast.analysis.review import AddedStrip, Review, Symptom
from ecgfast.corrections.edits import MarkEpisode
from ecgfast.report import changes, render_report
from ecgfast.report.clock import Clock
from ecgfast.report.episodes import Episodes
from ecgfast.report.page import automatic_captions
from ecgfast.report.strips import draw_strips
from ecgfast.report.symptoms import correlations
from tests.observed import analysis_of
from tests.reviewing import chromium

NAME = 'Ünï "9" \\</style>'


def reviewed(analysis, *corrections, **review):
    seen = analysis.observations
    for correction in corrections:
        seen = correction.apply(seen)
    return ecgfast.Analysis.of(replace(seen, review=Review("in_progress", **review)))


@pytest.fixture(scope="module")
def holter():
    """75 bpm, with VT from 121 s, AF from 300 s, noise from 500 s, and 120 bpm from 603 s."""
    labels = "N" * 151 + "V" * 5 + "N" * 800
    rr_ms = [800] * 150 + [400] * 5 + [800] * 600 + [500] * 200
    return analysis_of(labels, rr_ms, af=[(300, 400)], noisy=[(500, 520)])


def test_each_symptom_has_its_rhythm_its_rate_and_what_is_near(holter):
    felt = reviewed(holter, diary=tuple(Symptom(at_s, "") for at_s in (650, 60, 122, 350, 510)))
    found = correlations(felt, Episodes(felt), Clock(felt.record))
    assert [(it.number, it.rhythm, it.rate) for it in found] == [
        (1, "Sinus rhythm", "75 bpm"),
        (2, "NSVT", "90 bpm"),
        (3, "AF", "75 bpm"),
        (4, "Not read", "–"),
        (5, "Sinus tachycardia", "120 bpm"),
    ]
    assert found[0].near == "NSVT, 5 beats (150 bpm) from 0:02:01; 5 PVCs; 75 to 109 bpm"
    assert found[3].near.endswith("no ectopy; 75 to 120 bpm; 8.3% not read")


def test_a_long_strip_takes_rows_after_the_symptoms(holter):
    own = reviewed(
        holter, diary=(Symptom(60, "dizzy"),), added_strips=(AddedStrip(200, 218, "Mine", ""),)
    )
    strips = draw_strips(own, Clock(own.record), automatic_captions(own))
    headings = [[caption.heading for caption in strip.captions] for strip in strips[:4]]
    assert headings == [["Symptom 1"], ["Mine"], [], []]
    assert [it.picture.title[-7:] for it in strips[1:4]] == ["0:03:18", "0:03:25", "0:03:32"]


def test_it_says_which_episodes_the_review_has_changed(holter):
    edit = MarkEpisode("ventricular_run", 120, 124, present=False)
    facts = {"action": "mark_episode", **vars(edit)}
    own = reviewed(holter, edit, automatic=changes.key_figures(holter), edits=(facts,))
    assert changes.changed_figures(own) == [("NSVT", "1", "0"), ("PVCs", "5", "0")]
    assert list(changes.own_marks(own, Clock(own.record))) == [
        ("Ventricular run cleared", "4.0 s at 0:02:00")
    ]


def sheets_of(page, folder):
    """The text of each sheet, and how far down its ink reaches within the margins."""
    page.pdf(path=folder / "report.pdf", prefer_css_page_size=True)
    texts = subprocess.check_output(["pdftotext", folder / "report.pdf", "-"], encoding="utf-8")
    subprocess.run(["pdftoppm", "-r", "12", "-png", "report.pdf", "sheet"], cwd=folder, check=True)
    filled = []
    for path in sorted(folder.glob("sheet*.png")):
        ink = (matplotlib.image.imread(path) < 0.95).any(axis=(1, 2))[6:-7]
        filled.append(np.flatnonzero(ink).max(initial=0) / ink.size)
        path.unlink()
    return texts.split("\f")[:-1], filled


@pytest.mark.skipif(not shutil.which("pdftoppm"), reason="install Debian's package poppler-utils")
def test_each_sheet_has_the_name_and_none_is_nearly_empty(holter, tmp_path):
    """The conclusion grows until its last lines have been pushed over the foot of a sheet."""
    ecg = ecgfast.simulate(10, leads=1)
    strip = ecgfast.analyze(ecg.signal, fs=ecg.fs, unit="mV")
    with chromium() as browser:
        page = browser.new_page()
        for analysis, lines in (holter, 1), (strip, 1), (strip, 4), (strip, 7):
            signed = Review("signed", True, "Dr Ng", conclusion="A line.\n" * lines)
            analysis = ecgfast.Analysis.of(replace(analysis.observations, review=signed))
            analysis.summary["record"] = NAME
            page.set_content(render_report(analysis))
            texts, filled = sheets_of(page, tmp_path)
            assert [NAME in text and "Signed by Dr Ng" in text for text in texts] == [True] * len(
                filled
            )
            assert min(filled) > 0.25
