"""Criteria, ranges, windows, day and night, HRV from intervals, and results that are loaded."""

import gzip
import json
from datetime import time

import edfio
import numpy as np
import pytest
from click.testing import CliRunner

import ecgfast
from ecgfast import Criteria
from ecgfast.cli import main
from ecgfast.corrections.edits import Relabel
from ecgfast.report import render_report
from tests.batches import analyze, released_results, run, save_corrections, write_record
from tests.observed import analysis_of, episodes_of

FS = 360


def varying_ms(count, seed=0):
    beats = np.arange(count)
    wander = np.random.default_rng(seed).normal(0, 8, count)
    return np.rint(800 + 30 * np.sin(beats / 2) + 20 * np.sin(beats * 1.3) + wander)


@pytest.fixture(scope="module")
def ecg():
    return ecgfast.simulate(400, fs=FS, leads=2, ventricular_ectopy=0.03, seed=1)


@pytest.fixture(scope="module")
def paused():
    """Quiet intervals of 1.7, 2.5 and 4.5 s at 70 bpm, as a record's counts."""
    ecg = ecgfast.simulate(90, fs=FS, leads=2, noise=0, seed=2)
    pieces, first = [], 0
    for beat, rr_s in (20, 1.7), (45, 2.5), (70, 4.5):
        cut = ecg.beats[beat + 1] - round(0.28 * FS)
        added = round(rr_s * FS) - (ecg.beats[beat + 1] - ecg.beats[beat])
        pieces += [ecg.signal[first:cut], np.tile(ecg.signal[cut], (added, 1))]
        first = cut
    signal = np.concatenate([*pieces, ecg.signal[first:]])
    return np.rint(200 * signal + np.random.default_rng(0).normal(0, 2, signal.shape)).astype(int)


@pytest.mark.parametrize(("pause_s", "pauses", "long"), [(1.5, 3, 1), (2, 2, 1), (4, 1, None)])
def test_the_shortest_pause_is_the_studys_own_in_every_output(
    paused, tmp_path, pause_s, pauses, long
):
    header, out = write_record(tmp_path / "a", paused), tmp_path / "out"
    assert run("analyze", header, "-o", out, "--pause", pause_s, "--night=22:30-6").exit_code == 0
    summary = json.loads((out / "a/summary.json").read_text())
    assert (summary["pauses"], summary["long_pauses"]) == (pauses, long)
    assert (summary["restless_intervals"], summary["criteria_night_start_h"]) == (0, 22.5)
    page = (out / "a/report.html").read_text("utf-8")
    assert f"Pauses ≥ {pause_s:g} s" in page
    assert f"Pause of {max(pause_s, 3):g} to 6 s" in page
    assert (f"Pause of {pause_s:g} to 3 s" in page) == ("Pauses ≥ 3 s" in page) == (pause_s < 3)
    loaded = ecgfast.load_analysis(out / "a")
    assert loaded.summary == summary


def test_results_are_made_again_for_other_criteria_only(paused, tmp_path):
    header, out = write_record(tmp_path / "a", paused), tmp_path / "out"
    asked = [Criteria(pause_s=3), Criteria(pause_s=np.float32(3), night=[0, 6]), None, Criteria()]
    skipped = [analyze(header, out, criteria=criteria)[0].skipped for criteria in asked]
    assert skipped == [False, True, False, True]


def test_the_limits_of_rate_are_the_studys_own():
    rr_ms = [800] * 90 + [1100] * 20 + [800] * 20 + [650] * 20 + [800] * 20  # 55 and 92 bpm
    assert episodes_of(analysis_of(rr_ms=rr_ms)) == []
    analysis = analysis_of(rr_ms=rr_ms, bradycardia_bpm=60, tachycardia_bpm=90)
    assert episodes_of(analysis, "beats") == [("slow", 21), ("fast", 21)]
    page = render_report(analysis)
    assert "22.0 s under 60 bpm" in page
    assert "13.0 s over 90 bpm" in page


def test_the_shortest_af_is_the_studys_own():
    ecg = ecgfast.simulate(240, fs=250, leads=2, episodes=[("af", 60, 100)], seed=1)
    usual, strict = (
        ecgfast.analyze(ecg.signal, fs=250, criteria=Criteria(min_af_s=min_af_s))
        for min_af_s in (30, 120)
    )
    assert (usual.summary["af_episodes"], strict.summary["af_episodes"]) == (1, 0)
    assert "AF or flutter of 120 s or more" in render_report(strict)


@pytest.mark.parametrize(
    "limits",
    [
        {"pause_s": 2000},
        {"min_af_s": "30"},
        {"bradycardia_bpm": 120},
        {"night": 6},
        {"night": (0, 24)},
    ],
)
def test_a_bad_criterion_is_named(limits):
    with pytest.raises(ecgfast.ArgumentError, match=next(iter(limits))):
        Criteria(**limits)


@pytest.mark.parametrize(("start", "night"), [(time(23, 50), (0, 6)), (time(21, 50), (22, 6))])
def test_day_and_night_are_apart(start, night):
    by_day, at_night = [590, 610] * 499, [980, 1020] * 300  # ten minutes of each
    labels = "N" * 1200 + "V" + "N" * 398
    analysis = analysis_of(labels, by_day + at_night, start=start, night=night, af=[(100, 160)])
    summary = analysis.summary
    for name, expected in {
        "clean_s": (600, 600.8),
        "mean_hr_bpm": (100, 60),
        "rmssd_ms": (20, 40),
        "af_percent": (10, 0),
        "ventricular_beats": (0, 1),
    }.items():
        assert (summary[f"day_{name}"], summary[f"night_{name}"]) == pytest.approx(expected, 0.01)
    hours = [(hour["clock_time"], round(hour["rmssd_ms"])) for hour in summary["hours"]]
    assert hours == [(f"{start}", 20), (f"{night[0]:02}:00:00", 40)]
    assert f"From<td>06:00<td>{night[0]:02}:00" in render_report(analysis)


def test_a_night_that_began_the_day_before_counts_and_none_is_guessed():
    summary = analysis_of(rr_ms=[800] * 200, start=time(3), night=(22, 6)).summary
    assert (summary["night_mean_hr_bpm"], summary["day_mean_hr_bpm"]) == (75, None)
    summary = analysis_of(rr_ms=[800] * 200).summary
    assert summary["night_mean_hr_bpm"] is summary["hours"][0]["clock_time"] is None


def test_a_range_is_analysed_alone_and_keeps_its_times(ecg):
    whole = ecgfast.analyze(ecg.signal, fs=FS, unit="mV")
    (window,) = whole.windows(spans=[(100, 250)]).to_pylist()
    inside = ecg.beats[(ecg.beats >= 100 * FS) & (ecg.beats < 250 * FS)]
    for beats in None, ecg.beats:
        part = ecgfast.analyze(ecg.signal, fs=FS, unit="mV", start_s=100, stop_s=250, beats=beats)
        np.testing.assert_allclose(part.column("sample"), inside, atol=5)
        summary = part.summary
        assert (summary["analysed_from_s"], summary["duration_s"]) == (100, 150)
        assert summary["clean_percent"] == summary["sinus_percent"] == 100
        for name in "beats", "ventricular_beats", "mean_hr_bpm":
            assert summary[name] == pytest.approx(window[name], rel=0.01)
    assert part.windows(100)["start_s"].to_pylist() == [100, 200]
    page = render_report(part)
    assert "only 0:01:40 to 0:04:10" in page
    assert "all of which was read" not in page


@pytest.mark.parametrize("ends", [(400, None), (20, 10), (-1, 5), (0, 0), (0, np.nan)])
def test_a_range_that_holds_nothing_is_refused(ecg, ends):
    with pytest.raises(ecgfast.ArgumentError, match=r"start_s|stop_s"):
        ecgfast.analyze(ecg.signal, fs=FS, start_s=ends[0], stop_s=ends[1])


def test_windows_slide_or_are_ones_own():
    analysis = analysis_of("N" * 400 + "VVV" + "N" * 598, varying_ms(1000))
    sliding = analysis.windows(300, 200).to_pydict()
    assert sliding["start_s"] == [0, 200, 400, 600]
    assert sliding["ventricular_runs"] == [0, 1, 0, 0]
    own = analysis.windows(spans=[(200, 500), (0, 1e9), (10, 20)]).to_pylist()
    assert own[0] == {name: column[1] for name, column in sliding.items()}
    for name in own[1].keys() & analysis.summary.keys():
        assert own[1][name] == pytest.approx(analysis.summary[name], abs=1e-3), name
    assert own[0]["lf_nu"] == pytest.approx(100 - own[0]["hf_nu"])
    assert own[0]["total_power_ms2"] == pytest.approx((30**2 + 20**2) / 2 + 40, rel=0.1)
    assert (own[2]["dfa_alpha1"], own[2]["sample_entropy"]) == (None, None)
    assert analysis.windows(spans=[]).schema == analysis.windows().schema
    for spans in [(5, 5)], [(900, 1000)], [1, 2], [(0, np.nan)]:
        with pytest.raises(ecgfast.ArgumentError, match="span"):
            analysis.windows(spans=spans)


def test_intervals_alone_give_the_summarys_hrv():
    rr_ms = varying_ms(2000)
    figures, summary = ecgfast.hrv(rr_ms.tolist()), analysis_of(rr_ms=rr_ms).summary
    assert None not in figures.values()
    entropy = figures.pop("sample_entropy")
    assert figures == pytest.approx({name: summary[name] for name in figures}, 0.02, 0.05)

    alike = np.abs(np.subtract.outer(rr_ms, rr_ms)) <= 0.2 * rr_ms.std(ddof=1)
    pairs = np.triu(alike[:-2, :-2] & alike[1:-1, 1:-1], 1)
    assert entropy == pytest.approx(-np.log((pairs & alike[2:, 2:]).sum() / pairs.sum()), abs=1e-3)


def test_ectopic_and_missed_beats_are_left_out_of_intervals():
    clean = varying_ms(400)
    rr_ms = clean.copy()
    rr_ms[50:52], rr_ms[100:103], rr_ms[150] = (500, 1100), (480, 480, 1300), 1600
    rr_ms[200:220], rr_ms[300] = (520, 1080) * 10, np.nan
    expected = np.where(rr_ms == clean, clean, np.nan)
    figures = ecgfast.hrv(rr_ms)
    assert figures["nn_intervals"] == np.count_nonzero(rr_ms == clean)
    assert figures["rmssd_ms"] == pytest.approx(np.nanmean(np.diff(expected) ** 2) ** 0.5, abs=1e-3)
    kept = ecgfast.hrv(rr_ms, exclude_ectopic=False)
    assert kept["sdnn_ms"] == pytest.approx(np.nanstd(rr_ms, ddof=1), abs=1e-3)
    assert set(ecgfast.hrv([]).values()) == {0, None}
    swamped = ecgfast.hrv(np.r_[clean, (520, 1080) * clean.size])
    assert (swamped["nn_intervals"], swamped["rmssd_ms"]) == (clean.size, None)


@pytest.mark.parametrize(
    ("rr", "cause"),
    [
        ([0.8] * 9, "seconds"),
        (np.arange(1, 99) * 800, "np.diff"),
        ([800, -1], "above 0"),
        (8, "shape"),
    ],
)
def test_what_are_no_intervals_in_ms_is_refused(rr, cause):
    with pytest.raises(ecgfast.ArgumentError, match=cause):
        ecgfast.hrv(rr)


def test_hrv_is_null_where_few_beats_are_sinus_unless_the_rest_is_af():
    summary = analysis_of(("NNN" + "SN" * 20) * 20).summary
    assert (summary["nn_intervals"] > 50, summary["rmssd_ms"], summary["sd1_ms"]) == (
        True,
        None,
        None,
    )
    for sinus_s, is_known in (60, False), (400, True):
        summary = analysis_of(rr_ms=varying_ms(4000), af=[(sinus_s, 3200)]).summary
        assert (summary["rmssd_ms"] is not None) == is_known


def test_qtc_does_not_rest_on_the_pause_after_a_pvc():
    labels, rr_ms = "N" * 11 + "VN" * 30, [1000] * 10 + [500, 1500] * 30
    analysis = analysis_of(labels, rr_ms, qt_ms=480)
    assert analysis.summary["qtc_bazett_ms"] == 480
    (bigeminy,) = analysis.windows(spans=[(20, 60)]).to_pylist()
    assert (bigeminy["qt_ms"], bigeminy["qtc_bazett_ms"]) == (480, None)
    assert analysis.windows(spans=[(9.5, 60)])["qtc_bazett_ms"].to_pylist() == [None]  # two beats


def test_qtc_does_not_rest_on_a_lone_sinus_interval_between_couplets():
    analysis = analysis_of("N" + "VVNN" * 20, [530, 500, 1400, 1200] * 20, qt_ms=440)
    assert (analysis.summary["qt_ms"], analysis.summary["qtc_bazett_ms"]) == (440, None)


def test_the_mean_rate_lies_within_its_range():
    summary = analysis_of(rr_ms=[789, 809, 845, 877, 872, 842, 885, 861, 837, 820, 782]).summary
    assert summary["min_hr_bpm"] < summary["mean_hr_bpm"] == summary["max_hr_bpm"]


def test_vt_is_counted_apart_from_slower_runs():
    summary = analysis_of("NNVVVNNVVVNN", [800, 400, 400, 400] + [800] * 7).summary
    assert (summary["ventricular_runs"], summary["vt_runs"]) == (2, 1)


@pytest.mark.parametrize("bound", [None, 25])
def test_an_edf_files_annotations_are_read(ecg, tmp_path, bound):
    notes = [(0.0, 30.0, "Sleep stage W"), (12.25, None, "Übelkeit"), (30.0, 60.5, "Sleep stage R")]
    edfio.Edf(
        [edfio.EdfSignal(ecg.signal[: 100 * FS, 0], FS, label="ECG", physical_dimension="mV")],
        starttime=time(22, 0, 0, 500_000),
        annotations=[edfio.EdfAnnotation(*note) for note in notes],
    ).write(tmp_path / "a.edf")
    table = ecgfast.read(tmp_path / "a.edf").annotations
    assert [tuple(row.values()) for row in table.to_pylist()] == notes
    ecgfast.compress_many(tmp_path / "a.edf", tmp_path, max_error_uv=bound)
    assert ecgfast.read(tmp_path / "a.ecgz").annotations.equals(table)
    (tmp_path / "c.edf.gz").write_bytes(gzip.compress((tmp_path / "a.edf").read_bytes()))
    assert ecgfast.read(tmp_path / "c.edf.gz").annotations.equals(table)
    ecgfast.compress_many(tmp_path / "c.edf.gz", tmp_path)
    with pytest.warns(ecgfast.EcgfastWarning, match="cannot be read in place"):
        assert not ecgfast.read(tmp_path / "c.ecgz").annotations
    assert ecgfast.read(write_record(tmp_path / "b")).annotations.equals(table.slice(0, 0))


@pytest.mark.parametrize("format", ["parquet", "csv"])
def test_results_are_loaded_with_their_corrections(paused, tmp_path, format):
    header, out = write_record(tmp_path / "in/holter", paused), tmp_path / "out"
    analyze(header, out, format=format, criteria=Criteria(pause_s=3))
    at_s = float(ecgfast.load_analysis(out / "holter").column("time_s")[5])
    save_corrections(out, header, Relabel((at_s,), "V"))
    with pytest.raises(ecgfast.FileError, match="lack the latest corrections"):
        ecgfast.load_analysis(out / "holter")
    analyze(header, out, format=format, criteria=Criteria(pause_s=3))
    words = ["plot", str(out / "holter"), "-o", str(tmp_path / "a.svg")]
    assert CliRunner().invoke(main, words).exit_code == 0

    header.parent.rename(tmp_path / "moved")
    with pytest.raises(ecgfast.FileError, match="no longer here"):
        ecgfast.load_analysis(out / "holter")
    loaded = ecgfast.load_analysis(out / "holter", recording=tmp_path / "moved/holter.hea")
    assert np.flatnonzero(loaded.column("label") == "V").tolist() == [5]
    assert loaded.summary == json.loads((out / "holter/summary.json").read_text())
    with pytest.raises(ecgfast.FileError, match="one recording's folder"):
        ecgfast.load_analysis(out)


def test_a_releases_results_are_loaded_as_they_were_stored(tmp_path):
    _, out = released_results(tmp_path / "second", layout=2)
    stored = json.loads((out / "holter/summary.json").read_text())
    summary = ecgfast.load_analysis(out / "holter").summary
    assert summary["changed_beats"] > 0
    for name in "beats", "ventricular_beats", "mean_hr_bpm", "changed_beats", "reviewed":
        assert summary[name] == stored[name], name
    with pytest.raises(ecgfast.FileError, match="older than beat classes"):
        ecgfast.load_analysis(released_results(tmp_path / "first")[1] / "holter")


def test_a_range_is_analysed_stored_and_plotted_from_the_command_line(paused, tmp_path):
    header, out = write_record(tmp_path / "a", paused), tmp_path / "out"
    assert run("analyze", header, "-o", out, "--start", "0:20", "--stop", 75.5).exit_code == 0
    loaded = ecgfast.load_analysis(out / "a")
    assert loaded.bounds_s == (20, 75.5)
    assert loaded.summary == json.loads((out / "a/summary.json").read_text())
    assert loaded.summary == ecgfast.analyze(header, start_s=20, stop_s=75.5).summary
    assert "from 0:00:20" in ecgfast.plot(out / "a").axes[0].texts[0].get_text()
    assert "0 skipped" in run("analyze", header, "-o", out).output
    assert ecgfast.load_analysis(out / "a").bounds_s[0] == 0
    with pytest.raises(ecgfast.ArgumentError, match="must be before stop_s"):
        analyze(header, tmp_path / "none", start_s=30, stop_s=30)


def test_plot_draws_the_stored_labels_of_a_folder(tmp_path):
    header, out = write_record(tmp_path / "holter"), tmp_path / "out"
    analyze(header, out)
    at_s = float(ecgfast.load_analysis(out / "holter").column("time_s")[3])
    save_corrections(out, header, Relabel((at_s,), "F"))
    analyze(header, out)
    letters = [
        [it.get_text() for it in ecgfast.plot(at).axes[0].texts] for at in (header, out / "holter")
    ]
    assert [it.count("F") for it in letters] == [1, 2]  # the key has one
    with pytest.raises(ecgfast.FileError, match="one recording's folder"):
        ecgfast.plot(out)


def test_the_rr_list_has_an_interval_on_each_line(tmp_path):
    analysis = analysis_of("NNNVNNN", [800, 810.5, 500, 1100, 790, 805], unusable=[(5.2, 5.4)])
    analysis.write_rr_list(tmp_path / "all.txt")
    analysis.write_rr_list(tmp_path / "nn.txt", nn_only=True)
    assert (tmp_path / "all.txt").read_text() == "800.0\n810.5\n500.0\n1100.0\n790.0\n"
    assert (tmp_path / "nn.txt").read_text() == "800.0\n810.5\n790.0\n"
    with pytest.raises(ecgfast.FileError, match="absent"):
        analysis.write_rr_list(tmp_path / "absent/rr.txt")
