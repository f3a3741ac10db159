"""What the report says and shows, on recordings whose labels are set to the simulator's truth."""

import html
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import wfdb

import ecgfast
from ecgfast.analysis import Analysis
from ecgfast.analysis.review import Review
from ecgfast.analysis.schema import SPANNED_KINDS
from ecgfast.cli.simulated_day import write_simulated_day
from ecgfast.corrections.edits import MarkEpisode, MarkStretch, Relabel
from ecgfast.io import as_record
from ecgfast.report import drawing, families, paper, render_report, strips, tables
from ecgfast.report.clock import Clock
from ecgfast.report.episodes import Episodes
from ecgfast.report.page import automatic_captions
from ecgfast.report.timeline import timeline
from ecgfast.report.wording import figure, percent
from ecgfast.results.wfdb_labels import write_labelled_beats
from tests.observed import analysis_of

VF, AF = "Ventricular flutter or fibrillation (VF)", "Atrial fibrillation or flutter (AF)"
NSVT, SVT = "Non-sustained ventricular tachycardia (NSVT)", "Supraventricular tachycardia (SVT)"
MOBITZ_I = "Second-degree AV block, Mobitz I (Wenckebach)"
MOBITZ_II = "Second-degree AV block, Mobitz II, 2:1 or high grade"
EVERY_KIND = [
    ("bigeminy", 40, 12),
    ("trigeminy", 80, 15),
    ("supraventricular_run", 120, 4, 140),
    ("supraventricular_run", 140, 2, 190),
    ("ventricular_run", 170, 4, 130),
    ("ventricular_run", 200, 1.3, 185),
    ("af", 300, 90),
    ("vf", 450, 12),
]


def true_analysis(duration_s, *corrections, **options):
    ecg = ecgfast.simulate(duration_s, **{"leads": 2, **options})
    seen = ecgfast.analyze(ecg.signal, fs=ecg.fs, unit="mV", beats=ecg.beats).observations
    truth = [MarkStretch(0, duration_s, noisy=False)]
    seen = replace(seen, rhythms={}, blocked_p_waves=ecg.blocked_p_waves)
    truth += [
        Relabel(tuple(ecg.beats[ecg.kinds == kind] / ecg.fs), label)
        for kind, label in zip("NAVjeE/", "NSVSSVQ", strict=True)
    ]
    truth += [
        MarkEpisode(kind, start / ecg.fs, stop / ecg.fs, present=True)
        for kind, start, stop in ecg.episodes
        if kind in SPANNED_KINDS
    ]
    for correction in (*truth, *corrections):
        seen = correction.apply(seen)
    return Analysis.of(seen)


@pytest.fixture(scope="module")
def eventful():
    noise = MarkStretch(520, 590, noisy=True)
    return true_analysis(600, noise, episodes=EVERY_KIND, pauses=[(240, 3.2)])


def text_of(markup):
    return " ".join(html.unescape(re.sub(r"<svg.*?</svg>|<[^>]*>", " ", markup)).split())


def findings(analysis):
    """Each line's heading, with its gravity and the rest of its words."""
    lines = re.findall(r'<li class="(\w+)"><a.*?>(.*?):</a>(.*)', render_report(analysis))
    return {heading: (gravity, text_of(rest)) for gravity, heading, rest in lines}


def parts_of(analysis):
    return (
        analysis,
        Episodes(analysis),
        Clock(analysis.record),
    )


def not_found(page):
    return " ".join(re.findall('<li class="absent">(.*)', page))


def strips_of(analysis):
    return strips.draw_strips(analysis, Clock(analysis.record), automatic_captions(analysis))


def strip_of(analysis, topic):
    return next(s for s in strips_of(analysis) if topic in [each.topic for each in s.captions])


def test_the_gravest_finding_comes_first(eventful):
    lines = findings(eventful)
    assert [(heading, gravity) for heading, (gravity, _) in lines.items()][:5] == [
        (VF, "grave"),
        (NSVT, "notable"),
        ("Pause of 3 to 6 s", "notable"),
        (AF, "notable"),
        (SVT, "minor"),
    ]
    assert re.match(
        r"2 runs; longest 9 beats \(1[23]\d bpm\) at 0:02:\d\d; fastest 18\d bpm",
        lines[NSVT][1],
    )
    assert f"Sinus {eventful.summary['sinus_percent']:.1f}%, AF or" in render_report(eventful)
    burden = f"burden {eventful.summary['af_percent']:.1f}%; 1 episode of 1 min"
    assert lines[AF][1].startswith(burden)


@pytest.mark.parametrize(
    ("options", "heading", "gravity"),
    [
        (
            {"episodes": [("ventricular_run", 10, 35)]},
            "Sustained ventricular tachycardia (VT)",
            "grave",
        ),
        (
            {"episodes": [("ventricular_run", 10, 35, 80)]},
            "Idioventricular rhythm",
            "notable",
        ),
        ({"pauses": [(20, 6.5)]}, "Asystole (pause of 6 s or more)", "grave"),
        (
            {"episodes": [("ventricular_run", 50, 10)]},
            "Ventricular tachycardia (VT) of unknown length",
            "grave",
        ),
        ({"episodes": [("ventricular_run", 30, 10)]}, NSVT, "notable"),
        ({"heart_rate": 60, "pauses": [(20, 3), (25, 3)]}, "Bradycardia", "notable"),
        ({"heart_rate": 35}, "Bradycardia", "notable"),
        ({"heart_rate": 115}, "Tachycardia", "minor"),
        ({"heart_rate": 175}, "Tachycardia", "notable"),
    ],
    ids=str,
)
def test_a_finding_is_as_grave_as_its_length_and_rate(options, heading, gravity):
    assert findings(true_analysis(60, **options))[heading][0] == gravity


def test_an_ordinary_rhythm_has_no_finding_and_says_what_was_looked_for():
    page = render_report(true_analysis(120))
    assert "<li class=" not in page.replace('<li class="absent"', "")
    assert "Rhythm: Sinus 100% of the analysed time" in text_of(page)
    assert "Not found in the recording, all of which was read: VF of 3 s or more;" in page
    assert "AF or flutter of 30 s or more; complete AV block; second-degree AV block" in page


@pytest.mark.parametrize(
    ("episode", "heading", "gravity", "bar", "label"),
    [
        (
            ("complete_block", 40, 20),
            "Complete (third-degree) AV block",
            "grave",
            "Complete",
            "(B3",
        ),
        (("second_degree_block", 40, 20), MOBITZ_II, "grave", "Mobitz II", "(BII"),
        (("wenckebach", 40, 20), MOBITZ_I, "notable", "Mobitz I", "(WENCK"),
        (("flutter", 40, 40), "Atrial flutter", "notable", "Flutter", "(AFL"),
        (("junctional", 40, 20), "Junctional rhythm", "minor", "Junctional", "(NOD"),
        (("ectopic_atrial", 40, 20), "Ectopic atrial rhythm", "minor", "Ectopic atrial", "(EAR"),
        (("paced", 40, 20), "Paced rhythm", "minor", "Paced", "(P"),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_each_rhythm_has_its_line_strip_and_label(episode, heading, gravity, bar, label, tmp_path):
    analysis, kind = true_analysis(100, episodes=[episode]), episode[0]
    page = render_report(analysis)
    assert findings(analysis)[heading][0] == gravity
    assert f'href="#{kind}"' in page
    words = [each.text for each in strip_of(analysis, kind).picture.labels]
    assert any(word.startswith(bar) for word in words)
    assert ("p" in words) == ("block" in heading)
    assert ("second-degree AV block" in not_found(page)) == ("block" not in heading)

    with (tmp_path / "a.ann").open("wb") as file:
        write_labelled_beats(file, analysis)
    read = wfdb.rdann(str(tmp_path / "a"), "ann")
    assert [note for note in read.aux_note if note] == ["(N", label, "(N"]
    marked = read.sample[np.array(read.symbol) == "x"]
    np.testing.assert_array_equal(marked, analysis.blocked_p_waves)


def test_a_possible_asystole_names_its_doubt_and_rules_out_no_pause():
    silence = MarkEpisode("possible_asystole", 60, 120, present=True)
    analysis = true_analysis(120, silence, pauses=[(60, 60)])
    gravity, words = findings(analysis)["Possible asystole"]
    assert gravity == "grave"
    assert words.endswith("until the recording ends; a loose lead cannot be ruled out.")
    assert "pause" not in not_found(render_report(analysis))


def test_unread_time_is_told_and_its_longest_stretch_shown():
    analysis = true_analysis(200, MarkStretch(20, 22, True), MarkStretch(100, 104, True))
    text = text_of(render_report(analysis))
    assert "Not read: 6.0 s (3.0%) is noisy or unusable; longest 4.0 s at 0:01:40" in text
    assert "Not found in the analysed time" in text
    assert strip_of(analysis, "unread").picture.title == "ECG from 0:01:38"


def test_what_was_not_looked_for_is_neither_absent_nor_sinus():
    in_af = true_analysis(100, MarkEpisode("af", 0, 100, present=True), rhythm="fibrillation")
    unmodelled = Analysis.of(replace(true_analysis(100).observations, rhythm_is_known=False))
    for page in map(render_report, (in_af, unmodelled)):
        assert "VF of 3 s" in not_found(page)
        assert "block" not in not_found(page)
        assert "Sinus" not in page


@pytest.mark.parametrize("paced_s", [20, 80])
def test_af_is_not_ruled_out_where_the_ventricles_are_paced(paced_s):
    analysis = true_analysis(100, episodes=[("paced", 10, paced_s)])
    page = render_report(analysis)
    claims = [line for line in re.findall('<li class="absent">(.*?:)(.*)', page) if "AF" in line[1]]
    outside = ["Not found in the analysed time outside pacing:"]
    assert [where for where, _ in claims] == (outside if paced_s < 50 else [])
    assert analysis.summary["af_percent"] == (0 if paced_s < 50 else None)
    assert f"AF burden {'0%' if paced_s < 50 else '–'} pacing may hide it" in text_of(page)
    assert findings(analysis)["Paced rhythm"][1].endswith("it may hide AF or flutter.")


@pytest.mark.parametrize(
    ("shifts_mv", "from_s", "expected"),
    [
        ((0.05, 0.1), 0, "$"),
        ((0.1, 0.3), 0, r"the usual level reaches \+0\.(29|30|31) mV in V5;"),
        ((0, -0.15), 5000, r"the usual level moves between \S?0\.0[01] and −0\.1[456] mV in V5;"),
    ],
)
def test_a_lasting_st_displacement_is_told(shifts_mv, from_s, expected):
    ecg = ecgfast.simulate(2 * from_s + 300, fs=125, leads=2)
    shares = np.clip((ecg.beats / ecg.fs - from_s) / 600 + 1, 0, 1)
    for onset, peak, share in zip(ecg.qrs_offset[:-1], ecg.t_peak, shares, strict=False):
        ecg.signal[int(onset) : int(peak)] += np.multiply(shifts_mv, share)
    analysis = ecgfast.analyze(ecg.signal, fs=ecg.fs, unit="mV", leads=ecg.leads)
    _, words = findings(analysis).get("Lasting ST displacement", ("", ""))
    assert re.match(expected, words.strip())


def test_a_lossy_source_is_told(eventful):
    assert "with loss" not in render_report(eventful)
    lossy = replace(eventful, summary=eventful.summary | {"lossy": "PRDN <= 5%"})
    assert "compressed with loss (PRDN <= 5%)" in text_of(render_report(lossy))


def test_a_strip_is_shown_whole_and_claims_no_burden():
    analysis = true_analysis(10, heart_rate=40, variability=0)
    assert findings(analysis)["Bradycardia"][1] == "mean rate 40 bpm."
    one_pvc = Relabel((analysis.column("time_s")[3],), "V").apply(analysis.observations)
    assert findings(Analysis.of(one_pvc))["PVCs"][1].startswith(f"1 of {len(analysis.table)} beats")
    widths = [strip.picture.width - paper.MARGIN_MM for strip in strips.whole_strips(analysis)]
    assert sum(widths) == pytest.approx(250)
    assert "Timeline" not in render_report(analysis)


def test_each_finding_links_to_a_strip_with_its_beats_labelled(eventful):
    page = render_report(eventful)
    links = re.findall(r'href="#(\w+)"', page)
    assert (len(links), links[-1]) == (len(findings(eventful)) + 1, "unread")
    places = [page.index(f'id="{link}"') for link in links[:5]]
    assert places == sorted(places)
    assert [page.count(f'id="{link}"') for link in links] == [1] * len(links)

    labels = {
        caption.topic: "".join(
            each.text for each in strip.picture.labels if each.y < 5 and each.text.isalpha()
        )
        for strip in strips_of(eventful)
        for caption in strip.captions
    }
    for topic, pattern in {
        "nsvt": "NV{9}N",
        "fastest_nsvt": "NV{4}N",
        "svt": "NS{9}N",
        "bigeminy": "VNVNV",
        "trigeminy": "VNNV",
        "vf": "^N+$",
    }.items():
        assert re.search(pattern, labels[topic]), topic


def test_noise_and_fibrillation_are_shaded_where_they_lie(eventful):
    def extent(picture, color):
        x = np.concatenate([s.points[:, 0] for s in picture.shapes if s.color == color])
        return np.nanmin(x), np.nanmax(x)

    chart = timeline(*parts_of(eventful), [])
    for color, times_s in (drawing.NOISY, [520, 590]), (drawing.AF, [300, 390]):
        np.testing.assert_allclose(extent(chart, color), 15 + 156 * np.divide(times_s, 600), atol=1)
    strip = paper.strip(eventful, 516 * 360, 523 * 360, [0])
    assert extent(strip, drawing.NOISY) == pytest.approx((110, 185))


def test_the_page_gives_warnings_and_says_whether_it_is_signed(eventful):
    assert "automatic and unreviewed" in render_report(true_analysis(20))
    doubt = "only 3% is clean: <this> may be a pulse"
    signed = Review("signed", True, "Dr Ng", "2026-03-14T09:30:12+00:00")
    seen = replace(eventful.observations, review=signed, deleted_beats=1200, warnings=(doubt,))
    checked = Analysis.of(seen)
    text = text_of(render_report(checked))
    assert "signed by Dr Ng on 2026-03-14 at 09:30 UTC" in " ".join(text.split())
    assert f"with {checked.summary['changed_beats']:,} beats changed" in text
    assert "unreviewed" not in text
    assert "Rhythm:" not in text
    assert text.index("not a diagnosis") < text.index(doubt) < text.index("Analysed time")
    lapsed = text_of(render_report(Analysis.of(replace(seen, review=Review("in_progress")))))
    assert "Its review is in progress, and it is not signed." in lapsed


def test_couplets_after_each_sinus_beat_are_no_ventricular_rhythm():
    seen = true_analysis(60).observations
    times_s = np.delete(seen.beats["sample"] / 360, np.s_[::3])
    text = text_of(render_report(Analysis.of(Relabel(tuple(times_s), "V").apply(seen))))
    assert "Rhythm: Sinus" in text


def test_without_clean_beats_nothing_is_counted_or_called_absent():
    text = text_of(render_report(true_analysis(120, MarkStretch(0, 120, noisy=True))))
    assert "Only 0% of the recording could be analysed" in text
    assert "PVCs – burden – PACs – burden – Pauses ≥ 2 s –" in text
    assert "Not found" not in text


def test_days_take_the_place_of_hours_and_add_up(eventful):
    """The same beats at a thousandth of the rate last a week."""
    slow = as_record(np.zeros(eventful.record.n_samples), fs=0.36)
    week = Analysis.of(replace(eventful.observations, record=slow, wave_lead=0))
    assert tables.by_hour(week.summary, Clock(slow)) is None
    *days, total = tables.by_day(week, Clock(slow)).rows
    assert [day[0] for day in days] == [f"day {number}" for number in range(1, 8)]
    assert sum(int(day[2]) for day in days) == int(total[2]) == len(week.table)
    assert tables.by_day(eventful, Clock(eventful.record)) is None


def test_a_rare_class_keeps_its_place_among_many_families(eventful):
    numbers = np.arange(len(eventful.table), dtype=np.int32) % 20
    numbers[eventful.table["label"] == "V"] = 20
    numbers[np.flatnonzero(numbers == 20)[2:]] = -1
    seen = replace(eventful.observations, beats={**eventful.observations.beats, "family": numbers})
    kinds = [family.kind for family in families.shown_families(Analysis.of(seen))]
    assert kinds == ["normal"] * 11 + ["ventricular"]


def test_every_kind_of_strip_in_loud_noise_stays_under_a_megabyte(eventful):
    noise = np.random.default_rng(0).normal(size=(eventful.record.n_samples, 2))
    numbers = np.arange(len(eventful.table), dtype=np.int32) % 20
    seen = replace(
        eventful.observations,
        record=as_record(noise, fs=360, unit="mV"),
        beats={**eventful.observations.beats, "family": numbers},
    )
    page = render_report(Analysis.of(seen))
    assert page.count('aria-label="ECG from') >= 12
    assert len(page.encode()) < 900_000


def test_no_share_is_rounded_to_none_or_all():
    shares = [percent(share) for share in (0, 0.001, 12.34, 99.99, 100, None)]
    assert shares == ["0%", "<0.1%", "12.3%", ">99.9%", "100%", "–"]
    assert [figure(-0.001, 2, "mV"), figure(-1234), figure(None, unit="ms")] == [
        "0.00 mV",
        "−1,234",
        "–",
    ]


def test_a_report_needs_no_plotting_library():
    code = (
        "import sys, ecgfast; signal = ecgfast.simulate(100).signal;"
        "ecgfast.report.render_report(ecgfast.analyze(signal, fs=360));"
        "sys.exit('matplotlib' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_demo_day_has_some_of_each_finding(tmp_path):
    lines = findings(ecgfast.analyze(write_simulated_day(tmp_path)))
    expected = {
        VF: "1 episode",
        "Complete (third-degree) AV block": "1 episode",
        MOBITZ_II: "1 episode",
        "Junctional rhythm": "1 episode",
        "Ectopic atrial rhythm": "1 episode",
        NSVT: "2 runs",
        "Pause of 3 to 6 s": "2 episodes",
        "Atrial flutter": "1 episode",
        AF: "3 episodes",
        MOBITZ_I: "1 episode",
        SVT: "2 runs",
        "ST depression": "1 episode",
        "Rare PVCs": "1 bigeminy episode, 1 trigeminy episode",
    }
    assert [name for name, words in expected.items() if words not in lines[name][1]] == []


def test_unsure_beats_and_runs_are_called_so_until_a_person_labels_them():
    seen = analysis_of("NNNN" + "VVVNNNN" * 2 + "SNNNVNNN").observations
    seen.beats["confidence"][[4, 5, 6, 18, 20]] = 60
    analysis = Analysis.of(seen)
    unsure = [analysis.summary[f"unsure_{it}ventricular_beats"] for it in ("", "supra")]
    words = {heading: rest for heading, (_, rest) in findings(analysis).items()}
    assert (unsure, words["PACs"]) == ([3, 1], "1 of 26 beats; unsure.")
    assert words["PVCs"] == "7 of 26 beats; 3 of them unsure."
    assert words[NSVT].endswith("; 1 of them unsure.")
    checked = Relabel(tuple(analysis.column("time_s")[[4, 5, 6, 18]]), "V").apply(seen)
    assert "unsure" not in str(findings(Analysis.of(checked)))


@pytest.mark.parametrize(("qtc_ms", "names_u_wave"), [(520, True), (420, False)])
def test_a_long_qtc_says_that_it_may_hold_a_u_wave(qtc_ms, names_u_wave):
    analysis = true_analysis(60)
    summary = {**analysis.summary, "pr_ms": 260, "qtc_fridericia_ms": qtc_ms}
    page = render_report(replace(analysis, summary=summary))
    assert ("Long intervals" in page, "U wave" in page) == (True, names_u_wave)


def test_only_a_change_to_ectopic_atrial_rhythm_is_ruled_out():
    assert "a steady one looks like sinus" in render_report(true_analysis(60))
