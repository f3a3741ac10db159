"""The figures of docs/waves.md."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

import ecgfast
from ecgfast.evaluation import evaluate_waves, summarize_waves
from ecgfast.evaluation.beats import MATCH_WINDOW_S
from ecgfast.evaluation.wave_scores import LeadErrors, Marks, compare, pool
from ecgfast.waves import METHODS, POINTS
from training.data import Recording
from training.models import Job
from training.scenes.boundaries.marked_leads import beats_by_origin
from training.scenes.strip import Array
from training.trials import single_beats, wide_complexes
from training.trials.tally import Tally, held_out


def validate(job: Job) -> Iterator[str]:
    for name, together in (("ludb", False), ("qtdb", False), ("ludb", True), ("qtdb", True)):
        yield f"{name}, {'all leads together' if together else 'each lead alone'}"
        records = held_out(job, name)
        yield from table(it for r in records for it in evaluate_waves(r.path, together=together))
    end = pool(lead for it in held_out(job, "ludb") for lead in _biphasic_errors(it))["t_offset"]
    yield f"ludb, the ends of {end.labelled} biphasic T waves"
    yield f"  {end.mean_ms:.1f} ± {end.sd_ms:.1f} ms, {end.sensitivity:.1f}% found"
    yield "qtdb, first lead: a change in single beats"
    yield from single_beats.lines(held_out(job, "qtdb"))
    yield "qtdb, first lead: wider complexes"
    yield from wide_complexes.lines(held_out(job, "qtdb"))
    yield from _p_waves_by_origin(held_out(job, "mitdb")).lines()


def table(errors: Iterable[list[LeadErrors]]) -> Iterator[str]:
    yield " " * 26 + "".join(f"{point:>11}" for point in POINTS)
    for way, scores in vars(summarize_waves(errors)).items():
        for figure in "sd_ms", "mean_ms", "sensitivity", "f1":
            cells = (f"{getattr(scores[point], figure):11.1f}" for point in POINTS)
            yield f"  {way:12}{figure:12}{''.join(cells)}"


def _biphasic_errors(recording: Recording) -> Iterator[LeadErrors]:
    record = recording.record
    for name, lead in zip(record.leads, record.signal().T, strict=True):
        labels = Marks.from_annotations(recording.annotations(name.lower()))
        chosen = [_is_biphasic(lead, wave, record.fs) for wave in labels.t]
        if any(chosen):
            beats = ecgfast.detect_beats(lead, record.fs)
            found = Marks.from_waves(ecgfast.delineate(lead, record.fs, beats), beats)
            yield compare(replace(labels, t=labels.t[chosen]), found, record.fs, every_beat=False)


def _is_biphasic(lead: Array, wave: Array, fs: float) -> bool:
    """Whether, over the line between its labelled ends, one lobe is at least 40% of the other."""
    width = round(0.016 * fs)
    if not wave[2] - wave[0] > 2 * width:
        return False
    smooth = np.convolve(lead[int(wave[0]) : int(wave[2])], np.ones(width), "valid")
    heights = smooth - np.linspace(smooth[0], smooth[-1], len(smooth))
    return bool(min(heights.max(), -heights.min()) >= 0.4 * np.abs(heights).max())


def _p_waves_by_origin(recordings: Iterable[Recording]) -> Tally:
    tally = Tally()
    for recording in recordings:
        lead, fs, labelled = recording.signal[:, 0], recording.fs, recording.beats
        beats = ecgfast.detect_beats(lead, fs)
        nearest = np.searchsorted((beats[:-1] + beats[1:]) / 2, labelled)
        is_found = np.abs(beats[nearest] - labelled) <= MATCH_WINDOW_S * fs
        for method in METHODS:
            has_p = np.isfinite(ecgfast.delineate(lead, fs, beats, method=method).p_peak)[nearest]
            for origin, chosen in beats_by_origin(recording).items():
                name = f"mitdb, first lead, {method} method: a P wave in {origin} beats"
                tally.add(name, has_p[chosen & is_found].sum(), (chosen & is_found).sum())
    return tally
