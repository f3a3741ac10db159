"""A correction takes effect in any kind of time, or says why not."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest

import ecgfast
from ecgfast.analysis import labels, spans
from ecgfast.corrections import edits
from ecgfast.corrections.edits import SETTABLE_KINDS, MarkEpisode, MarkStretch, Relabel
from ecgfast.corrections.effects import require_effect, require_episode
from ecgfast.corrections.places import rows_in
from ecgfast.report import coverage
from tests.batches import analyze, counts, write_record
from tests.observed import episodes_of
from tests.reviewing import serving

FS = 360
STRETCH_S, PAUSE_S, FLAT_S = (20, 30), 60, (80, 95)


@pytest.fixture(scope="module")
def seen():
    """Sinus rhythm with a pause and a loose lead, and no reading of it but its true beats."""
    ecg = ecgfast.simulate(120, leads=2, heart_rate=75, pauses=[(PAUSE_S, 3)])
    signal, flat = ecg.signal.copy(), np.array([FLAT_S]) * FS
    signal[slice(*flat[0])] = 0
    beats = ecg.beats[~spans.inside(flat, ecg.beats)]
    found = ecgfast.analyze(signal, fs=FS, unit="mV", beats=beats).observations
    plain = {"own_label": np.full(beats.size, "N"), "quiet": np.zeros(beats.size, bool)}
    read = {"rhythms": {}, "noisy": spans.NO_SPANS, "unusable": flat}
    return labels.following_rhythm(replace(found, beats=found.beats | plain, **read))


def taken_for(seen, what, start_s, stop_s):
    span = np.array([[start_s, stop_s]]) * FS
    if what == "noisy":
        return replace(seen, noisy=span)
    if what == "clean":
        return seen
    seen = edits.DeleteBetween(start_s, stop_s).apply(seen)
    if what == "unusable":
        return replace(seen, unusable=spans.union(seen.unusable, span))
    return replace(seen, rhythms={what: span})


def made(seen, *corrections):
    """As the page makes them."""
    for correction in corrections:
        if isinstance(correction, MarkEpisode) and not correction.present:
            require_episode(correction, ecgfast.Analysis.of(seen).episode_columns)
        before, seen = seen, correction.apply(seen)
        require_effect(correction, before, seen)
    return seen


def lengths_s(seen, kind):
    found = episodes_of(ecgfast.Analysis.of(seen), "duration_s")
    return [length_s for its_kind, length_s in found if its_kind == kind]


def times_s(seen, start_s, stop_s):
    return tuple(seen.beats["sample"][rows_in(seen, np.array([[start_s, stop_s]]) * FS)] / FS)


@pytest.mark.parametrize("what", ["clean", "noisy", "unusable", "vf", "possible_asystole"])
def test_each_kind_is_set_and_cleared_whatever_its_time_was_taken_for(seen, what):
    for kind in SETTABLE_KINDS:
        start_s, stop_s = (PAUSE_S + 1, PAUSE_S + 2) if kind == "pause" else STRETCH_S
        after = made(
            taken_for(seen, what, start_s, stop_s), MarkEpisode(kind, start_s, stop_s, True)
        )
        expected_s = np.diff(times_s(seen, 55, 70)).max() if kind == "pause" else 10
        assert lengths_s(after, kind) == pytest.approx([expected_s], abs=0.16 * expected_s), kind
        if kind not in ("vf", "possible_asystole", "complete_block"):
            assert times_s(after, *STRETCH_S) == pytest.approx(times_s(seen, *STRETCH_S), abs=0.03)
        assert lengths_s(made(after, MarkEpisode(kind, start_s, stop_s, False)), kind) == [], kind


def test_the_report_does_not_deny_a_run_that_was_set_in_unusable_time(seen):
    def denied(seen):
        return str(coverage.not_found(ecgfast.Analysis.of(seen)))

    unread = taken_for(seen, "unusable", *STRETCH_S)
    assert "VT or idio" in denied(unread)
    assert "VT or idio" not in denied(
        made(unread, MarkEpisode("ventricular_run", *STRETCH_S, True))
    )


@pytest.mark.parametrize(
    ("correction", "reason"),
    [
        (MarkEpisode("pause", 20, 25, True), "delete its false beats"),
        (MarkEpisode("ventricular_run", 20, 21, True), "needs 3 beats"),
        (MarkEpisode("ventricular_run", 83, 90, True), "flat or missing"),
        (MarkEpisode("af", 83, 90, True), "flat or missing"),
        (MarkEpisode("af", 20, 30, False), "no such episode"),
        (MarkStretch(83, 90, noisy=False), "unusable"),
        (MarkStretch(83, 90, noisy=True), "unread already"),
        (MarkStretch(20, 30, noisy=False), "clean already"),
        (edits.AddBeat(87), "no lead has a signal"),
        (edits.DeleteBetween(83, 90), "no beat"),
        (Relabel((87.0,), "V"), "no beat"),
    ],
)
def test_what_cannot_take_effect_says_why(seen, correction, reason):
    with pytest.raises(ecgfast.ArgumentError, match=reason):
        made(seen, correction)


def test_a_short_mark_makes_no_pause_of_a_long_unusable_time(seen):
    with pytest.raises(ecgfast.ArgumentError, match="set possible asystole"):
        made(taken_for(seen, "unusable", 5, 55), MarkEpisode("pause", 20, 24, True))


def test_a_label_in_noise_is_said_to_count_in_nothing(seen):
    noisy, relabel = taken_for(seen, "noisy", *STRETCH_S), Relabel(times_s(seen, 22, 24)[:2], "V")
    assert require_effect(relabel, noisy, relabel.apply(noisy)).startswith("2 in noise")


def test_beats_are_added_where_a_signal_was_taken_for_unusable(seen):
    added = map(edits.AddBeat, times_s(seen, 22, 26))
    table = ecgfast.Analysis.of(made(taken_for(seen, "unusable", *STRETCH_S), *added)).table
    rr_ms = table["rr_ms"][(table["time_s"] > 23) & (table["time_s"] < 26)]
    assert rr_ms == pytest.approx([800] * rr_ms.size, abs=120)
    assert rr_ms.size >= 3


def test_an_sv_run_goes_on_through_its_pvcs(seen):
    run_s = times_s(seen, *STRETCH_S)
    after = made(seen, Relabel((run_s[3], *run_s[6:8]), "V"))
    after = made(after, MarkEpisode("supraventricular_run", *STRETCH_S, True))
    analysis = ecgfast.Analysis.of(after)
    assert episodes_of(analysis, "beats")[0] == ("supraventricular_run", len(run_s))
    assert analysis.summary["ventricular_beats"] == 3
    assert analysis.summary["supraventricular_beats"] == len(run_s) - 3


def test_a_run_that_was_taken_for_vt_becomes_supraventricular(seen):
    after = made(
        seen, *(MarkEpisode(f"{it}ventricular_run", *STRETCH_S, True) for it in ("", "supra"))
    )
    assert "V" not in after.beats["label"]
    assert len(lengths_s(after, "supraventricular_run")) == 1


def test_a_rhythm_ends_with_the_beats_that_made_it(seen):
    run_s = times_s(seen, *STRETCH_S)
    after = made(seen, MarkEpisode("ventricular_run", *STRETCH_S, True), Relabel(run_s[4:], "N"))
    assert (after.spans("ventricular") / FS).tolist() == [pytest.approx(run_s[:4:3], abs=0.01)]


def test_a_moved_mark_takes_every_beats_qt_with_it(seen):
    every_s, before = times_s(seen, 0, 120), ecgfast.Analysis.of(seen)
    end_s = np.nanmedian(seen.beats["t_offset"]) / FS
    after = ecgfast.Analysis.of(made(seen, edits.MoveMark(every_s, "t_offset", end_s + 0.025)))
    np.testing.assert_allclose(after.column("qt_ms"), before.column("qt_ms") + 25)
    assert after.summary["qt_ms"] == pytest.approx(before.summary["qt_ms"] + 25, abs=0.01)
    assert after.summary["qtc_bazett_ms"] > before.summary["qtc_bazett_ms"] + 25
    with pytest.raises(ecgfast.ArgumentError, match="between the marks"):
        made(seen, edits.MoveMark(every_s, "t_offset", -0.01))


def test_what_a_correction_hid_comes_back_from_stored_results(tmp_path):
    """Each step has a server of its own, which knows only what the results hold."""
    out = tmp_path / "out"
    analyze(write_record(tmp_path / "holter", counts(60)), out)

    def after(**order):
        with serving(out) as client:
            client.order(start_s=5, stop_s=55, **order)
        return ecgfast.load_analysis(out / "holter")

    pr_ms = ecgfast.load_analysis(out / "holter").column("pr_ms")
    hidden_ms = after(action="mark_episode", kind="af", present=True).column("pr_ms")
    assert np.isnan(hidden_ms).sum() > 40 + np.isnan(pr_ms).sum()
    back_ms = after(action="mark_episode", kind="af", present=False).column("pr_ms")
    np.testing.assert_array_equal(back_ms, pr_ms)

    assert after(action="mark_episode", kind="paced", present=True).summary["paced_s"] == 50
    assert after(action="mark_stretch", noisy=True).summary["paced_s"] == 0
    assert after(action="mark_stretch", noisy=False).summary["paced_s"] == 50


def test_the_figures_keep_no_earlier_beats_alive(seen):
    """Each edit copies them, and two weeks' fill 120 MB."""
    edited = edits.DeleteBetween(*STRETCH_S).apply(seen)
    gc.disable()
    try:
        ecgfast.Analysis.of(edited)
        beats = weakref.ref(edited.beats["tick"])
        del edited
        assert beats() is None
    finally:
        gc.enable()
