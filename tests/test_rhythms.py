"""Each rhythm is named, the beats' labels follow it, and silence is a finding."""

from pathlib import Path

import numpy as np
import pytest

import ecgfast
from ecgfast import _core, analyze, simulate
from ecgfast._shared.beat_symbols import classes_of
from ecgfast._shared.weights import substituted
from ecgfast.analysis import engine
from ecgfast.corrections.edits import SETTABLE_KINDS, MarkEpisode, MarkStretch, Relabel
from ecgfast.io.formats.wfdb.annotation_reader import read_annotations
from training.data import fold_of, without_fold

FS = 250
HELD_OUT = Path(__file__).parents[1] / "training/held_out"
BLOCKS = ["wenckebach", "second_degree_block", "complete_block"]
GRAVE = {"af", "vf", "ventricular_run", "possible_asystole", "pause", *BLOCKS}


def read(signal, fs=FS, **options):
    return analyze(signal, fs=fs, unit="mV", **{"threads": 1, **options})


def spans_s(analysis, *kinds):
    rows = [row for row in analysis.episodes.to_pylist() if row["kind"] in kinds]
    return np.reshape([(it["start_s"], it["start_s"] + it["duration_s"]) for it in rows], (-1, 2))


def kinds_of(analysis):
    return set(analysis.episodes["kind"].to_pylist())


def hiss(seconds, size=0.01):
    return np.random.default_rng(0).normal(0, size, (round(seconds * FS), 1))


@pytest.fixture(scope="module")
def sinus():
    """A minute that begins and ends between a T wave and the next P wave."""
    made = simulate(70, fs=FS, noise=0.01)
    first, last = made.beats[[0, 70]] + round(0.55 * FS)
    return made.signal[first:last] - np.median(made.signal)


@pytest.mark.parametrize("leads", [1, 2])
@pytest.mark.parametrize("kind", [*BLOCKS, "flutter", "junctional", "paced"])
def test_a_rhythm_is_named_and_gives_no_pacs_or_variability(kind, leads):
    analysis = read(simulate(600, fs=FS, leads=leads, episodes=[(kind, 300, 60)]).signal)
    np.testing.assert_allclose(spans_s(analysis, kind), [[300, 360]], atol=5)
    assert analysis.summary[f"{kind}_s"] == pytest.approx(60, abs=8)
    assert analysis.summary["sinus_percent"] == pytest.approx(90, abs=2)
    inside = np.abs(analysis.column("time_s") - 330) < 24
    assert set(analysis.column("rhythm")[inside]) == {kind}
    assert not analysis.column("nn")[inside].any()
    is_ectopic = np.isin(analysis.column("label"), ["S", "V"]) & ~analysis.column("escape")
    assert not is_ectopic[inside].any()


def test_flutter_lies_within_af():
    analysis = read(simulate(200, fs=FS, episodes=[("flutter", 60, 80)]).signal)
    (af,), (flutter,) = spans_s(analysis, "af"), spans_s(analysis, "flutter")
    assert af[0] <= flutter[0] < flutter[1] <= af[1]


def test_a_change_of_p_wave_is_an_ectopic_atrial_rhythm():
    analysis = read(simulate(60, fs=FS, leads=2, episodes=[("ectopic_atrial", 25, 10)]).signal)
    np.testing.assert_allclose(spans_s(analysis, "ectopic_atrial"), [[25, 35]], atol=2)


@pytest.mark.parametrize("kind", ["flutter", "second_degree_block"])
def test_a_steady_rhythm_that_raises_no_doubt_is_still_read(kind):
    analysis = read(simulate(900, fs=FS, heart_rate=90, episodes=[(kind, 0, 900)]).signal)
    assert analysis.summary[f"{kind}_s"] > 880
    assert analysis.summary["rmssd_ms"] is None


@pytest.mark.parametrize("kind", [*BLOCKS, "standstill"])
def test_blocked_p_waves_are_marked(kind):
    made = simulate(60, fs=FS, leads=2, episodes=[(kind, 20, 20)])
    found = read(made.signal).blocked_p_waves
    apart_s = np.abs(np.subtract.outer(made.blocked_p_waves, found)) / FS
    clear_of_qrs = np.abs(np.subtract.outer(made.blocked_p_waves, made.beats)).min(1) > 0.25 * FS
    assert (apart_s.min(axis=1)[clear_of_qrs] < 0.05).mean() >= 0.85
    assert (apart_s.min(axis=0) < 0.05).mean() >= 0.9


def test_escape_beats_keep_their_label_and_are_no_pvcs():
    analysis = read(simulate(200, fs=FS, leads=2, episodes=[("complete_block", 60, 40, 32)]).signal)
    escapes = analysis.column("label")[
        analysis.column("escape") & (analysis.column("time_s") < 100)
    ]
    assert escapes.tolist() == ["V"] * escapes.size
    assert analysis.summary["escape_beats"] == pytest.approx(21, abs=2)
    assert analysis.summary["ventricular_beats"] <= 1
    assert analysis.summary["ventricular_runs"] == 0


@pytest.mark.parametrize("seconds", [45, 300, 4000])
def test_a_long_silence_is_a_possible_asystole_and_no_interval(sinus, seconds):
    analysis = read(np.concatenate([sinus, hiss(seconds), sinus]))
    start_s = len(sinus) / FS
    expected = [[start_s, start_s + seconds]]
    np.testing.assert_allclose(spans_s(analysis, "possible_asystole"), expected, atol=1.5)
    assert np.nanmax(analysis.column("rr_ms")) < 1200
    assert analysis.summary["usable_percent"] == 100


def test_a_silence_needs_no_closing_beat(sinus):
    analysis = read(np.concatenate([sinus, hiss(8)]))
    assert np.diff(spans_s(analysis, "possible_asystole")).ravel() == pytest.approx([8], abs=1)


@pytest.mark.parametrize("duration_s", [100, 160])
def test_p_waves_make_a_silence_of_any_length_a_pause(duration_s):
    signal = simulate(160, fs=FS, leads=2, episodes=[("standstill", 50, 80)]).signal
    analysis = read(signal[: duration_s * FS])
    np.testing.assert_allclose(spans_s(analysis, "pause"), [[50, min(130, duration_s)]], atol=2)
    assert (analysis.summary["pauses"], analysis.summary["possible_asystole_episodes"]) == (1, 0)


@pytest.mark.parametrize("fault", ["rail", "missing", "comes off"])
def test_a_lost_lead_is_no_asystole(sinus, fault):
    times_s = np.arange(60 * FS)[:, np.newaxis] / FS
    lost = {
        "rail": np.full(times_s.shape, 5.0),
        "missing": np.full(times_s.shape, np.nan),
        "comes off": hiss(60) + 4 * np.exp(-times_s / 0.5) * np.cos(9 * times_s),
    }[fault]
    analysis = read(np.concatenate([sinus, sinus, lost]))
    assert not kinds_of(analysis) & GRAVE
    assert analysis.summary["clean_percent"] == pytest.approx(67, abs=3)


def test_silence_before_the_first_beat_is_no_asystole(sinus):
    assert not kinds_of(read(np.concatenate([hiss(40), sinus]))) & GRAVE


def test_a_recorder_s_calibration_wave_is_no_rhythm(sinus):
    square = (np.arange(20 * FS)[:, np.newaxis] % FS < FS / 2) - 0.5 + hiss(20)
    analysis = read(np.concatenate([square, sinus, sinus]))
    assert not kinds_of(analysis) & GRAVE
    assert analysis.column("noisy")[analysis.column("time_s") < 19].all()


def test_a_runner_s_steps_are_no_ventricular_tachycardia():
    lead = simulate(120, fs=FS, heart_rate=150).signal[:, 0]
    phase = 2 * np.pi * 2.7 * np.arange(lead.size) / FS
    steps = 0.5 * np.ptp(lead) * (np.sin(phase) + 0.3 * np.sin(2 * phase))
    steps[: 30 * FS] = steps[80 * FS :] = 0
    assert not kinds_of(read(lead + steps)) & GRAVE


@pytest.fixture(scope="module")
def eventful():
    episodes = [("wenckebach", 225, 30), ("af", 440, 100), ("vf", 712, 20), ("flutter", 900, 60)]
    return simulate(1100, fs=FS, leads=2, ventricular_ectopy=0.01, episodes=episodes).signal


def test_blocks_threads_units_and_polarity_change_no_stretch(eventful, monkeypatch):
    expected = read(eventful).stretches
    assert {"wenckebach", "af", "vf", "flutter"} <= set(expected["kind"].to_pylist())
    assert read(eventful * [-4, 0.25]).episodes["kind"] == read(eventful).episodes["kind"]
    monkeypatch.setattr(engine.Job, "block_values", 1)
    in_blocks = read(eventful).stretches
    assert read(eventful, threads=3).stretches == in_blocks
    rhythms = [it.filter(np.array(it["kind"]) != "blocked_p_wave") for it in (expected, in_blocks)]
    assert rhythms[0]["kind"] == rhythms[1]["kind"]
    np.testing.assert_allclose(*(it["start_sample"] for it in rhythms), atol=FS)


def test_every_instruction_set_reads_the_same(eventful, at_each_simd_level):
    signal = eventful[200 * FS : 280 * FS]
    first, *others = at_each_simd_level(lambda: read(signal).episodes.to_pylist()).values()
    assert "wenckebach" in [row["kind"] for row in first]
    assert all(rows == first for rows in others)


def test_the_cheap_look_spares_the_network_plain_rhythm_and_loses_nothing(eventful, monkeypatch):
    frames, observe = [], _core.analyzer.observe

    def counted(*arguments):
        found = observe(*arguments)
        frames.append(found[0]["frames_read"])
        return found

    monkeypatch.setattr(_core.analyzer, "observe", counted)
    read(simulate(1200, fs=FS, leads=2, ventricular_ectopy=0.01).signal)
    assert 0 < sum(frames) < 0.1 * 1200 * _core.rhythm.FRAMES_A_SECOND
    screened = read(eventful)
    monkeypatch.setattr(engine.Job, "read_whole_s", np.inf)
    np.testing.assert_allclose(spans_s(screened, *GRAVE), spans_s(read(eventful), *GRAVE), atol=1)


def test_weights_that_do_not_fit_are_refused(sinus):
    with substituted({"rhythm": bytes(64)}), pytest.raises(ecgfast.EcgfastError, match="weights"):
        read(sinus)


@pytest.mark.parametrize("in_noise", [False, True])
@pytest.mark.parametrize("kind", [it for it in SETTABLE_KINDS if it != "pause"])
def test_a_reviewer_sets_and_clears_each_kind(sinus, kind, in_noise):
    seen = read(np.concatenate([sinus, sinus])).observations
    if in_noise:
        seen = MarkStretch(20, 70, noisy=True).apply(seen)
    seen = MarkEpisode(kind, 30, 50, present=True).apply(seen)
    np.testing.assert_allclose(spans_s(ecgfast.Analysis.of(seen), kind), [[30, 50]], atol=1)
    seen = MarkEpisode(kind, 30, 50, present=False).apply(seen)
    assert kind not in kinds_of(ecgfast.Analysis.of(seen))


def test_clearing_a_rhythm_gives_back_the_classifier_s_labels():
    before = read(simulate(120, fs=FS, atrial_ectopy=0.08).signal)
    assert before.summary["supraventricular_beats"] > 5
    blocked = MarkEpisode("wenckebach", 0, 120, present=True).apply(before.observations)
    assert ecgfast.Analysis.of(blocked).summary["supraventricular_beats"] == 0
    cleared = MarkEpisode("wenckebach", 0, 120, present=False).apply(blocked)
    assert ecgfast.Analysis.of(cleared).beats == before.beats


def test_confidence_is_high_for_plain_beats_and_whole_for_a_person_s(sinus):
    analysis = read(sinus)
    assert 0.95 < np.median(analysis.column("confidence")) <= 1
    relabel = Relabel((analysis.column("time_s")[9],), "V")
    assert ecgfast.Analysis.of(relabel.apply(analysis.observations)).column("confidence")[9] == 1


def test_the_least_sure_beats_hold_most_of_the_wrong_labels(data):
    analysis, truth = (
        analyze(data / "mitdb/223", threads=1),
        read_annotations(data / "mitdb/223.atr"),
    )
    samples, labels = truth.samples[truth.is_beat], classes_of(truth.symbols[truth.is_beat])
    nearest = np.abs(np.subtract.outer(analysis.column("sample"), samples)).argmin(axis=1)
    is_wrong = (analysis.column("label") != labels[nearest])[
        np.argsort(analysis.column("confidence"))
    ]
    assert is_wrong[: is_wrong.size // 10].sum() > 0.6 * is_wrong.sum()


def test_real_2_to_1_block_is_named(data):
    """MIT-BIH's labels give record 231 five episodes, of 698 s in all."""
    summary = analyze(data / "mitdb/231", threads=1).summary
    assert summary["second_degree_block_s"] == pytest.approx(698, rel=0.1)


@pytest.mark.parametrize("longer_s", [0.3, 0.4])
@pytest.mark.parametrize("name", ["100", "103", "115", "117", "121", "123"])
def test_a_steady_and_very_long_pr_is_no_complete_block(data, name, longer_s):
    signal = ecgfast.read(data / "mitdb" / name).signal(0, 360 * 60)
    plain = read(signal, 360)
    ends = plain.column("sample") + round(
        np.nanmedian(plain.column("p_offset") - plain.column("sample"))
    )
    steps = np.ones(len(signal))
    steps[ends[1:, None] + np.arange(6)] += longer_s * 360 / 6  # the PR segment is drawn out
    times = np.cumsum(steps)
    slow = read(
        np.column_stack([np.interp(np.arange(times[-1]), times, it) for it in signal.T]), 360
    )
    assert not kinds_of(slow) & GRAVE
    assert slow.summary["pr_ms"] == pytest.approx(plain.summary["pr_ms"] + 1000 * longer_s, abs=30)


def test_a_real_recording_that_ends_in_asystole_says_so(data):
    """Its last 567 s are labelled so. They also hold agonal beats and what may be fine VF."""
    analysis = analyze(data / "vfdb/427", threads=1)
    assert spans_s(analysis, "possible_asystole")[-1, 1] == analysis.record.duration_s
    assert np.diff(spans_s(analysis, "possible_asystole", "pause").clip(1533)).sum() > 567 / 2


@pytest.mark.parametrize("name", ["a372s", "a449l"])
def test_an_arrest_after_a_dying_heart_s_beats_is_no_loose_lead(data, name):
    analysis = analyze(data / f"cinc2015/{name}.ecgz", threads=1)
    np.testing.assert_allclose(spans_s(analysis, "possible_asystole")[-1], [55, 60], atol=1)


def test_a_real_svt_is_no_ventricular_tachycardia(data):
    analysis = analyze(data / "svdb/865", threads=1)
    assert np.diff(spans_s(analysis, "ventricular_run")).max(initial=0) < 10
    assert np.diff(spans_s(analysis, "supraventricular_run")).max() > 30


def test_one_long_real_vt_is_few_runs(data):
    runs = spans_s(analyze(data / "vfdb/611", threads=1), "ventricular_run")
    assert len(runs) <= 10
    assert np.diff(runs).sum() > 600


def test_a_slow_bidirectional_vt_is_no_bigeminy_to_a_model_that_has_not_seen_it(data):
    """MIT-BIH's labels give 223 106 s of VT, nearly all in two such runs."""
    with without_fold(HELD_OUT, fold_of(data / "mitdb/223")):
        analysis = analyze(data / "mitdb/223", threads=1)
    assert 70 < np.diff(spans_s(analysis, "ventricular_run")).sum() < 115


def test_the_beats_of_a_paced_rhythm_are_paced_though_one_lead_makes_them_look_conducted(data):
    """MIT-BIH's labels give 102 only 99 normal beats."""
    with without_fold(HELD_OUT, fold_of(data / "mitdb/102")):
        analysis = analyze(data / "mitdb/102", leads=[0], threads=1)
    assert np.sum(analysis.column("label") == "N") == pytest.approx(99, abs=25)


def test_the_moment_between_vt_and_vf_is_no_sinus_rhythm():
    episodes = [("ventricular_run", 20, 10, 180), ("vf", 30, 15)]
    sinus_s = read(simulate(60, fs=FS, leads=2, episodes=episodes).signal).spans("sinus") / FS
    np.testing.assert_allclose(sinus_s, [[0, 20], [45, 60]], atol=2.5)


def test_a_very_wide_vt_is_no_noise_to_a_model_that_has_not_seen_it(data):
    with without_fold(HELD_OUT, fold_of(data / "vfdb/611")):
        analysis = analyze(data / "vfdb/611", threads=1)
    assert np.diff(spans_s(analysis, "ventricular_run")).sum() > 800
    in_vt = analysis.column("rhythm") == "ventricular"
    assert 125 < 60_000 / np.nanmean(analysis.column("rr_ms")[in_vt]) < 150  # one mark a complex


@pytest.mark.parametrize("faster", [1, 1.15, 1.3])
def test_a_pressure_wave_at_the_rate_of_a_vt_is_named_as_such(data, faster):
    record = ecgfast.read(data / "wfdb-formats/03700181", leads=["ABP"])
    with pytest.warns(ecgfast.EcgfastWarning, match="pulse or pressure wave"):
        analysis = analyze(record.signal(), fs=faster * record.fs)
    assert not kinds_of(analysis) & GRAVE


def test_a_real_vt_as_smooth_as_a_pulse_wave_is_kept_and_doubted(data):
    with pytest.warns(ecgfast.EcgfastWarning, match="VT or VF cannot be told from a pulse"):
        analysis = analyze(data / "cinc2015/v188s.ecgz", threads=1)
    assert "ventricular_run" in kinds_of(analysis)


def test_healthy_people_have_nothing_grave(data):
    paths = sorted((data / "qtdb").glob("sel1[67]???.hea"))
    assert [kinds_of(analyze(path, threads=1)) & GRAVE for path in paths] == [set()] * 11
