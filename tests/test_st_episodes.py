"""ST episodes: the rule, what must make none, and their way through every output."""

import json

import numpy as np
import pytest
import wfdb
from click.testing import CliRunner

import ecgfast
from ecgfast.analysis import engine, st_episodes
from ecgfast.cli import main
from ecgfast.corrections.edits import MarkStretch, Relabel
from ecgfast.evaluation.st import evaluate_st, labelled_spans
from ecgfast.io.formats.wfdb.annotation_reader import AnnotationFile
from tests.batches import analyze, rows, save_corrections, write_record
from tests.format_writers import edf_signal, write_edf

FS = 200
SHIFTS = [(100, 120, 0, 0.2), (330, 160, -0.16, -0.3)]


def simulated(**options):
    return ecgfast.simulate(600, **{"fs": FS, "leads": 2, "seed": 3} | options).signal


def analysis_of(signal, **options):
    options = {"fs": FS, "unit": "mV", "leads": ["II", "V5"], "threads": 1} | options
    return ecgfast.analyze(signal, **options)


def found(analysis):
    return [row for row in analysis.episodes.to_pylist() if row["kind"].startswith("st_")]


@pytest.fixture(scope="module")
def signal():
    return simulated(st_shifts=SHIFTS, ventricular_ectopy=0.05)


@pytest.fixture(scope="module")
def analysis(signal):
    return analysis_of(signal)


def test_an_episode_has_its_lead_its_size_and_reaches_out_to_half_the_limit(analysis):
    expected = [  # where each ramp passes 0.05 mV
        ("st_elevation", "V5", 107.5, 212.5, 0.2),
        ("st_depression", "V5", 336.7, 483.3, -0.3),
        ("st_depression", "II", 342.5, 477.5, -0.16),
    ]
    episodes = sorted(found(analysis), key=lambda row: (row["start_s"] > 300, row["st_change_mv"]))
    for row, (kind, lead, start_s, stop_s, change_mv) in zip(episodes, expected, strict=True):
        assert (row["kind"], row["lead"]) == (kind, lead)
        ends_s = row["start_s"], row["start_s"] + row["duration_s"]
        assert ends_s == pytest.approx((start_s, stop_s), abs=10)
        assert row["st_change_mv"] == pytest.approx(change_mv, abs=0.025)
        assert start_s + 15 < row["peak_s"] < stop_s - 15
    summary = analysis.summary
    assert (summary["st_elevation_episodes"], summary["st_depression_episodes"]) == (1, 1)
    assert summary["st_depression_s"] == episodes[1]["duration_s"]
    assert summary["max_st_depression_mv"] == -episodes[1]["st_change_mv"]
    assert summary["st_analysed_s"] == 600


@pytest.mark.parametrize(
    ("shift", "count"), [((200, 200, 0.08), 0), ((200, 28, 0.3), 0), ((200, 70, 0.13), 2)]
)
def test_it_takes_a_tenth_of_a_millivolt_for_half_a_minute(shift, count):
    assert len(found(analysis_of(simulated(st_shifts=[shift])))) == count


def test_a_lasting_displacement_is_the_patients_own_level():
    begun = simulated(st_shifts=[(0, 120, 0, 0.2)])[60 * FS :]
    (episode,) = found(analysis_of(begun))  # it begins at its peak
    assert (episode["kind"], episode["start_s"]) == ("st_elevation", 0)
    displaced = ecgfast.simulate(1200, fs=FS, leads=2, st_shifts=[(0, 1200, -0.25)]).signal
    analysis = analysis_of(displaced[300 * FS : 900 * FS])
    assert not found(analysis)
    assert np.max(analysis.lead_trends["st_level_mv"].to_numpy()) < -0.2


@pytest.mark.parametrize(("usual_mv", "change_mv", "count"), [(0.25, -0.25, 2), (0.6, -0.13, 0)])
def test_a_change_is_judged_against_a_displaced_usual_level(usual_mv, change_mv, count):
    shifts = [(0, 2400, usual_mv), (800, 240, change_mv)]
    signal = ecgfast.simulate(2400, fs=FS, leads=2, st_shifts=shifts).signal[600 * FS : 1200 * FS]
    assert [row["kind"] for row in found(analysis_of(signal))] == ["st_depression"] * count


@pytest.mark.parametrize("kind", ["bigeminy", "paced", "ventricular_run", "flutter"])
def test_ectopy_and_pacing_make_no_episode(kind):
    analysis = analysis_of(simulated(episodes=[(kind, 200, 90)]))
    assert kind in analysis.episodes["kind"].to_pylist()
    assert not found(analysis)


def test_an_episode_is_found_amid_bigeminy():
    shifted = simulated(episodes=[("bigeminy", 60, 240)], st_shifts=SHIFTS[:1])
    (episode,) = found(analysis_of(shifted))
    assert episode["st_change_mv"] == pytest.approx(0.2, abs=0.03)


@pytest.mark.parametrize(("name", "gain"), [("em", 0.3), ("em", 1), ("bw", 2), ("ma", 1)])
def test_noise_makes_no_episode(data, name, gain):
    signal = ecgfast.read(data / "mitdb/103").signal(0, 600 * 360)
    noise = ecgfast.read(data / "nstdb" / name).digital(0, 240 * 360) / 200
    signal[180 * 360 : 420 * 360] += gain * (noise - noise[0])
    assert not found(analysis_of(signal, fs=360))


@pytest.mark.parametrize("turn_s", [(200, 600), (200, 350), (205, 255), (0, 90)])
def test_a_sudden_shift_of_axis_makes_no_episode(turn_s):
    signal, turned = simulated(), slice(*np.multiply(turn_s, FS))
    lifted = ecgfast.simulate(2400, fs=FS, leads=2, st_shifts=[(0, 2400, 0.2)]).signal[600 * FS :]
    signal[turned] = lifted[turned]
    assert len(found(analysis_of(signal))) == 2  # the same step of ST, with the QRS as it was
    signal[turned] *= [0.7, 1.1]
    assert not found(analysis_of(signal))


def test_an_uncalibrated_lead_has_no_level_and_no_episode(signal):
    analysis = analysis_of(signal, unit=None)
    trends = analysis.lead_trends
    assert (trends["st_level_mv"].null_count, trends["qt_ms"].null_count) == (len(trends), 0)
    assert (found(analysis), analysis.summary["st_elevation_episodes"]) == ([], None)
    assert "ST was measured" not in ecgfast.report.render_report(analysis)


@pytest.mark.parametrize(
    ("filters", "is_measured"),
    [
        *[(it, True) for it in ("", "HP:DC LP:0.5Hz", "HP:0.05Hz LP:100Hz N:50Hz", "HP:3.2s")],
        *[(it, False) for it in ("HP:0.5Hz LP:40Hz", "LP:40Hz hp: 0,67 Hz", "HP:0.3s", "HPF=1")],
    ],
)
def test_a_lead_whose_stated_high_pass_bends_st_has_no_level(
    signal, tmp_path, filters, is_measured
):
    counts = np.rint(signal * 65_535 / 10).T
    leads = [edf_signal("II", counts[0], FS, filters=filters), edf_signal("V5", counts[1], FS)]
    path = write_edf(tmp_path / "patch.edf", leads)
    ecgfast.compress_many(path, tmp_path / "archive", jobs=1)
    for source in path, tmp_path / "archive/patch.ecgz":
        analysis = ecgfast.analyze(source, threads=1)
        assert {row["lead"] for row in found(analysis)} == ({"II", "V5"} if is_measured else {"V5"})
        alone = ecgfast.analyze(source, leads=["II"], threads=1)
        assert alone.summary["st_elevation_episodes"] == (0 if is_measured else None)
        assert alone.lead_trends["qt_ms"].null_count == 0
        assert np.isfinite(alone.column("st_level_mv")).any() == is_measured
        assert (alone.summary["st_level_mv"] is not None) == is_measured
    assert ("ST changes were not looked for" in ecgfast.report.render_report(alone)) != is_measured


def test_blocks_threads_and_the_order_of_leads_change_nothing(analysis, signal, monkeypatch):
    monkeypatch.setattr(engine.Job, "block_values", 1)
    cut = analysis_of(signal, threads=3, wave_lead=analysis.wave_lead)
    assert cut.lead_windows().equals(analysis.lead_windows())
    assert found(analysis_of(signal[:, ::-1], leads=["V5", "II"])) == found(analysis)


def test_a_reviewer_can_take_an_episode_out(analysis):
    seen, times_s = analysis.observations, analysis.column("time_s")
    for corrected in (
        st_episodes.dismiss(seen, np.array([[100, 220]]) * FS),
        MarkStretch(100, 220, noisy=True).apply(seen),
        Relabel(tuple(times_s[(times_s > 100) & (times_s < 220)]), "V").apply(seen),
    ):
        # The reference level rests on fewer beats, so it may move by a µV or two.
        others = [pytest.approx(episode, abs=0.002) for episode in found(analysis)[1:]]
        assert found(ecgfast.Analysis.of(corrected)) == others


@pytest.mark.parametrize("format", ["parquet", "csv"])
def test_episodes_reach_every_output_and_come_back(signal, tmp_path, format):
    header = write_record(tmp_path / "in/holter", np.rint(200 * signal), fs=FS)
    out, folder = tmp_path / "out", tmp_path / "out/holter"
    analyze(header, out, format=format, report=True)
    direct, loaded = ecgfast.analyze(header), ecgfast.load_analysis(folder)
    assert len(found(direct)) == 3
    assert loaded.episodes.equals(direct.episodes)
    assert loaded.lead_windows().equals(direct.lead_windows())
    assert loaded.summary == json.loads((folder / "summary.json").read_text())
    assert rows(out)["holter"]["st_elevation_episodes"] == "1"
    filed = ecgfast.load_results(out).lead_trends.to_table().drop_columns("record")
    assert filed.equals(direct.lead_trends)

    page = (folder / "report.html").read_text("utf-8")
    for words in 'href="#st_elevation"', 'id="st_depression"', "mV in V5 at", "ST in II (µV)":
        assert words in page
    labels = wfdb.rdann(str(folder / "holter"), "ann")
    notes = [note for it, note in zip(labels.symbol, labels.aux_note, strict=True) if it == "s"]
    assert notes[:3] == ["(ST1+", f"AST1+{1000 * found(direct)[0]['st_change_mv']:.0f}", "ST1+)"]

    save_corrections(out, header, MarkStretch(100, 220, noisy=True))
    analyze(header, out, format=format)
    hidden = ecgfast.load_analysis(folder)
    assert [row["kind"] for row in found(hidden)] == ["st_depression"] * 2
    restored = MarkStretch(100, 220, noisy=False).apply(hidden.observations)
    assert found(ecgfast.Analysis.of(restored)) == found(direct)


def test_an_excerpts_labels_may_lack_an_onset_or_an_end():
    notes = ["AST1-100", "ST1-)", "(st0+", "st0+)", "(ST0+", "AST0+150", "ST0+)", "(ST1+"]
    count = len(notes)
    labels = AnnotationFile(
        np.arange(1, count + 1) * 100, np.full(count, "s"), np.zeros(count), np.array(notes), 10
    )
    spans = labelled_spans(labels, 10)
    assert spans["st_depression"].tolist() == [[0, 20]]
    assert spans["st_elevation"].tolist() == [[50, 70], [80, np.inf]]


def test_all_four_elevations_of_e0103_are_found_in_their_lead(data):
    episodes = [it for it in found(ecgfast.analyze(data / "edb/e0103")) if it["lead"] == "MLIII"]
    assert [it["kind"] for it in episodes] == ["st_elevation"] * 4
    assert [it["peak_s"] for it in episodes] == pytest.approx([980, 1698, 2407, 2993], abs=30)
    [(_, scores)] = evaluate_st(data / "edb")
    assert (scores["st_elevation"].found_episodes, scores["st_elevation"].f1 > 85) == (4, True)
    assert "4/4" in CliRunner().invoke(main, ["evaluate", "st", str(data / "edb")]).output


def test_healthy_people_have_no_episode(data):
    headers = [*(data / "qtdb").glob("sel16???.hea"), data / "qtdb/sel17453.hea"]
    summaries = [ecgfast.analyze(header).summary for header in headers]
    counts = [(it["st_elevation_episodes"], it["st_depression_episodes"]) for it in summaries]
    assert counts == [(0, 0)] * 10
