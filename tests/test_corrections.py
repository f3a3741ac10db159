"""A user's own beats, and a reviewer's corrections: every figure follows them."""

import numpy as np
import pytest
import wfdb

import ecgfast
from ecgfast.analysis.observations import Observations
from ecgfast.corrections.edits import (
    AddBeat,
    DeleteBeats,
    DeleteBetween,
    MarkEpisode,
    MarkStretch,
    MoveBeat,
    Relabel,
)
from tests.observed import episodes_of
from tests.recordings import saved


@pytest.fixture(scope="module")
def ecg():
    episodes = [("ventricular_run", 100, 2)]
    return ecgfast.simulate(180, leads=2, heart_rate=60, episodes=episodes, pauses=[(150, 3)])


@pytest.fixture(scope="module")
def automatic(ecg):
    return ecgfast.analyze(ecg.signal, fs=ecg.fs, unit="mV")


@pytest.fixture(scope="module")
def times_s(automatic):
    return automatic.column("time_s").tolist()


def corrected(analysis, *corrections):
    seen = analysis.observations
    for correction in corrections:
        seen = correction.apply(seen)
    return ecgfast.Analysis.of(seen)


def test_stored_results_give_back_the_same_analysis(automatic):
    stored = automatic.record, automatic.summary, automatic.beats, automatic.stretches
    again = ecgfast.Analysis.of(Observations.from_results(*stored, automatic.lead_windows()))
    assert again.summary == automatic.summary
    assert again.beats.equals(automatic.beats)
    assert again.episodes.equals(automatic.episodes)


def test_relabelled_beats_make_a_run_and_leave_the_nn_intervals(automatic, times_s):
    before = automatic.beats
    after = corrected(automatic, Relabel(tuple(t + 0.05 for t in times_s[20:23]), "S"))
    assert episodes_of(after, "start_s", "beats")[0] == ("supraventricular_run", times_s[20], 3)
    assert after.summary["nn_intervals"] == automatic.summary["nn_intervals"] - 4
    assert after.summary["changed_beats"] == 3
    assert ecgfast.Analysis.of(automatic.observations).beats.equals(before)


def test_deleting_a_beat_joins_its_intervals_and_adding_it_back_measures_it(automatic, times_s):
    rr_ms = automatic.column("rr_ms")
    deleted = corrected(automatic, DeleteBeats((times_s[30],)))
    assert deleted.column("rr_ms")[30] == pytest.approx(rr_ms[30] + rr_ms[31])
    assert deleted.summary["changed_beats"] == 1
    restored = corrected(deleted, AddBeat(times_s[30]))
    np.testing.assert_allclose(restored.column("rr_ms"), rr_ms, atol=3)
    assert restored.column("qt_ms")[30] == pytest.approx(automatic.column("qt_ms")[30], abs=6)


def test_a_moved_beat_keeps_its_label(automatic, times_s):
    row = np.flatnonzero(automatic.column("label") == "V")[0]
    moved = corrected(automatic, MoveBeat(times_s[row], times_s[row] + 0.05))
    assert moved.column("time_s")[row] == pytest.approx(times_s[row] + 0.05, abs=0.002)
    np.testing.assert_array_equal(moved.column("label"), automatic.column("label"))
    assert moved.summary["changed_beats"] == 1


def test_a_box_deletes_every_beat_in_it(automatic, times_s):
    kept = corrected(automatic, DeleteBetween(40, 50)).column("time_s")
    assert kept.tolist() == [time_s for time_s in times_s if not 40 <= time_s < 50]


def test_marking_noise_drops_its_episodes_and_marking_it_clean_brings_them_back(automatic):
    assert {("ventricular_run",), ("pause",)} <= set(episodes_of(automatic))
    noisy = corrected(automatic, MarkStretch(90, 162, noisy=True))
    assert episodes_of(noisy) == []
    assert (noisy.summary["beats"], noisy.summary["clean_percent"]) == (len(automatic.beats), 60)
    assert corrected(noisy, MarkStretch(80, 170, noisy=False)).summary == automatic.summary


def test_episodes_are_set_and_cleared(automatic):
    af = corrected(automatic, MarkEpisode("af", 10, 55, present=True))
    assert af.summary["af_percent"] == 25
    assert np.isnan(af.column("pr_ms")[af.column("rhythm") == "af"]).all()
    assert corrected(af, MarkEpisode("af", 0, 60, present=False)).summary["af_episodes"] == 0

    vf = corrected(automatic, MarkEpisode("vf", 20, 30, present=True))
    assert episodes_of(vf, "start_s", "duration_s", "beats")[0] == ("vf", 20, 10, 0)
    assert vf.summary["pauses"] == automatic.summary["pauses"] == 1

    for kind, start_s, duration_s in episodes_of(automatic, "start_s", "duration_s"):
        if kind in ("ventricular_run", "pause"):
            cleared = corrected(automatic, MarkEpisode(kind, start_s, start_s + duration_s, False))
            assert (kind,) not in episodes_of(cleared)


def test_a_correction_of_a_beat_that_is_not_there_changes_nothing(automatic, times_s):
    between = (times_s[10] + 0.5,)
    assert corrected(automatic, Relabel(between, "V"), DeleteBeats(between)).beats.equals(
        automatic.beats
    )


@pytest.mark.parametrize(
    ("correction", "cause"),
    [
        (AddBeat(181), "outside"),
        (Relabel((1.0,), "X"), "label"),
        (MarkStretch(20, 10, noisy=True), "no stretch"),
        (MarkEpisode("bigeminy", 10, 20, present=True), "kind"),
    ],
)
def test_a_bad_correction_is_named(automatic, correction, cause):
    with pytest.raises(ecgfast.ArgumentError, match=cause):
        corrected(automatic, correction)


def test_given_samples_are_kept_exactly_and_classed(ecg):
    given = np.delete(ecg.beats, 10) + 2
    analysis = ecgfast.analyze(ecg.signal, fs=ecg.fs, beats=given)
    np.testing.assert_array_equal(analysis.column("time_s"), given / ecg.fs)
    np.testing.assert_array_equal(analysis.column("label"), np.delete(ecg.kinds, 10))


def test_an_annotation_file_gives_its_labels_too(ecg, tmp_path):
    record = saved(tmp_path, ecg.signal)
    symbols = list("LRAaJVEF/f+~") + ["N"] * (ecg.beats.size - 12)
    wfdb.wrann("ecg", "own", ecg.beats, symbols, write_dir=str(tmp_path))
    analysis = ecgfast.analyze(record, beats="ecg.own")
    np.testing.assert_array_equal(analysis.column("sample"), np.delete(ecg.beats, [10, 11]))
    assert "".join(analysis.column("label")).rstrip("N") == "NNSSSVVFQQ"
    assert np.flatnonzero(analysis.column("paced")).tolist() == [8, 9]


def test_annotations_past_the_end_are_reported(ecg, tmp_path):
    record = saved(tmp_path, ecg.signal[: 60 * 360])
    for name, beats in ("own", ecg.beats), ("late", ecg.beats[100:]):
        wfdb.wrann("ecg", name, beats, ["N"] * beats.size, write_dir=str(tmp_path))
    with pytest.warns(ecgfast.EcgfastWarning, match="lie outside the 60 s"):
        ecgfast.analyze(record, beats=tmp_path / "ecg.own")
    with pytest.raises(ecgfast.ArgumentError, match="marks no beat"):
        ecgfast.analyze(record, beats=tmp_path / "ecg.late")


@pytest.mark.parametrize("beats", [[5, 3], [-1], [10**9], [1.5], [[1, 2]]])
def test_bad_beats_are_named(ecg, beats):
    with pytest.raises(ecgfast.ArgumentError, match="beat"):
        ecgfast.analyze(ecg.signal, fs=ecg.fs, beats=beats)
