"""Single leads with the boundaries of their waves, all at one rate and in one form."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.signal import resample_poly

import ecgfast
from ecgfast.evaluation.wave_scores import Marks
from ecgfast.waves import POINTS
from training.data import Recording
from training.scenes.dice import Dice
from training.scenes.drawn_waves import BELL_END, bell
from training.scenes.spoiling.recorder import high_passed
from training.scenes.strip import Array

FS = 500
P_ONSET, P_PEAK, P_OFFSET, QRS_ONSET, QRS_OFFSET, T_ONSET, T_PEAK, T_OFFSET = range(len(POINTS))
P_WAVE, T_WAVE = slice(P_ONSET, QRS_ONSET), slice(T_ONSET, None)
# How far each point of one lead may lie from that of all leads together.
_LEEWAY = FS * np.array([0.01, 0.015, 0.01, 0.008, 0.01, 0.02, 0.03, 0.015])
_LEADS_OF_TWELVE = 6
_WITHOUT_P_WAVES = {"AFIB", "AF", "AFLT"}


@dataclass(frozen=True)
class MarkedLead:
    """One lead and what is known of its beats. NaN stands for unknown.

    Attributes:
        fold: The fold in which the patient is held out; None for a drawn ECG.
        signal: The lead's samples at `FS`.
        others: The leads that were recorded with it.
        beats: The marks of all beats, labelled or not, in samples.
        points: (beats, 8) samples.
        present: (beats, 2), for P and T: 1 if the wave is there, 0 if it is not.
    """

    fold: int | None
    signal: Array
    others: list[Array]
    beats: Array
    points: Array
    present: Array

    @property
    def labelled(self) -> Array:
        return np.asarray(np.isfinite(np.hstack([self.points, self.present])).any(axis=1))

    def cut(self, start: int, stop: int) -> Self:
        kept = (start <= self.beats) & (self.beats < min(stop, len(self.signal)) - 1)
        return replace(
            self,
            signal=self.signal[start:stop],
            others=[lead[start:stop] for lead in self.others],
            beats=self.beats[kept] - start,
            points=self.points[kept] - start,
            present=self.present[kept],
        )


def of_ludb(recording: Recording) -> Iterator[MarkedLead]:
    leads = _leads_of(recording)
    for index, name in enumerate(recording.record.leads):
        lead = _label(recording, leads, index, name.lower())
        # Labels begin and end in the middle of a beat.
        first, last = np.flatnonzero(lead.labelled)[[0, -1]]
        for edge in ((first, 0), (last, 1)):
            lead.present[edge] = lead.present[edge] or np.nan
        yield lead


def of_qt(recording: Recording) -> Iterator[MarkedLead]:
    leads = _leads_of(recording)
    for index in range(len(leads)):
        lead = _label(recording, leads, index, "q1c")
        if np.isnan(lead.points[:, T_WAVE]).all():
            lead.present[:, 1] = np.nan
        yield lead


def of_mitdb(recording: Recording) -> Iterator[MarkedLead]:
    """MIT-BIH has no boundaries, but its beat and rhythm labels tell whether there is a P wave.

    Each lead comes twice: with only the beats that have one labelled, and with only the others.
    """
    leads, kinds = _leads_of(recording), beats_by_origin(recording)
    beats = recording.beats * (FS / recording.fs)
    points = np.full((len(beats), len(POINTS)), np.nan)
    without_p = kinds["fibrillation"] | kinds["flutter"] | kinds["ventricular"]
    for has_p, chosen in enumerate((without_p, kinds["sinus"])):
        present = np.where(chosen[:, None], [has_p, np.nan], np.nan)
        if chosen.sum() >= 100:
            for lead, other in (leads, leads[::-1]):
                yield MarkedLead(recording.fold, lead, [other], beats, points, present)


def of_twelve_leads(recording: Recording, dice: Dice) -> Iterator[MarkedLead]:
    """A few leads with the area method's points, kept near those of all leads together, which err
    far less. The strip's diagnosis says if it has no P waves."""
    signal, fs, scale = recording.signal, recording.fs, FS / recording.fs
    beats = ecgfast.detect_beats(signal, fs, threads=1)

    def points_in(leads: Array) -> Array:
        waves = ecgfast.delineate(leads, fs, beats, method="area", threads=1)
        return np.asarray(scale * np.column_stack([getattr(waves, name) for name in POINTS]))

    if len(beats) < 5:
        return
    shared, chosen = points_in(signal), dice.sample(range(signal.shape[1]), _LEADS_OF_TWELVE)
    present = np.where(np.isfinite(shared[:, [P_PEAK, T_PEAK]]), 1, np.nan)
    if recording.diagnoses & _WITHOUT_P_WAVES:
        shared[:, P_WAVE], present[:, 0] = np.nan, 0
    shared[[0, -1]] = present[[0, -1]] = np.nan  # the strip's ends cut them
    leads = _leads_of(recording, chosen)
    for index, lead in zip(chosen, leads, strict=True) if np.isfinite(present).any() else ():
        own = np.nan_to_num(points_in(signal[:, index]) - shared).clip(-_LEEWAY, _LEEWAY)
        others = [other for other in leads if other is not lead]
        yield MarkedLead(recording.fold, lead, others, scale * beats, shared + own, present)


def beats_by_origin(recording: Recording) -> dict[str, Array]:
    """Which beats of a MIT-BIH record are of each kind."""
    rhythms, symbols = recording.rhythms_at(recording.beats), recording.symbols
    return {
        "sinus": np.isin(rhythms, ("N", "B", "T")) & np.isin(symbols, ("N", "L", "R")),
        "fibrillation": rhythms == "AFIB",
        "flutter": rhythms == "AFL",
        "ventricular": np.isin(symbols, ("V", "E")),
    }


def simulated() -> Iterator[MarkedLead]:
    """Drawn ECGs, for the ectopic beats and the clean, flat baselines that the databases lack."""
    for seed, rate in enumerate(np.geomspace(35, 180, 16)):
        ecg = ecgfast.simulate(
            30,
            fs=FS,
            leads=12,
            seed=seed,
            heart_rate=rate,
            rhythm=("sinus", "fibrillation", "sinus", "paced", "sinus")[seed % 5],
            atrial_ectopy=0.08,
            ventricular_ectopy=0.12,
            absent_p=0.05,
            noise=0,
        )
        points = np.column_stack([getattr(ecg, name) for name in POINTS])
        present = np.isfinite(points[:, [P_PEAK, T_PEAK]]).astype(np.float64)
        present[[0, -1]] = np.nan
        leads = list(ecg.signal.T.copy())
        for lead in leads:
            yield MarkedLead(None, lead, leads, ecg.beats.astype(np.float64), points, present)


def bell_heart(
    dice: Dice,
    longest_rr_s: float = 1.2,
    *,
    is_steady: bool = True,
    t_delay_s: float = 0,
    is_t_flat: bool = False,
) -> MarkedLead:
    """A sinus rhythm at up to 170 beats a minute whose waves are bells, as simulators draw it.
    Unless it `is_steady`, some beats have another PR or QT. `t_delay_s` lengthens QT and RR."""
    rr = dice.log_uniform(0.35 if is_steady else 0.7, longest_rr_s)

    def about(seconds: float, power: float) -> float:
        return float(seconds * rr**power * np.exp(dice.gauss(0, 0.14)))

    p_width, t_width = about(0.026, 0.3), about(0.052, 0.5)
    t_width *= dice.uniform(1, 1.6) if is_t_flat else 1
    qrs_width = about(0.011, dice.uniform(0, 0.5))
    q, s = -qrs_width * dice.uniform(2.2, 3.2), qrs_width * dice.uniform(2.2, 3.2)
    onset, offset = q - 1.8 * qrs_width, s + 1.8 * qrs_width
    p = min(-about(0.17, 0.45), onset - 1.8 * p_width)
    t_width += t_delay_s * dice.uniform(0, 0.12)
    t, rr = max(about(0.27, 0.55) + t_delay_s, offset + 2 * t_width), rr + t_delay_s
    points = np.array(
        [
            *(p - BELL_END * p_width, p, min(p + BELL_END * p_width, onset - 0.004)),
            *(onset, offset),
            *(max(t - BELL_END * t_width, offset + 0.004), t, t + BELL_END * t_width),
        ]
    )
    p_moves, t_moves = np.zeros((2, 12))
    if not is_steady:
        moves, most_s = dice.choice([(p_moves, (-0.14, -0.015)), *[(t_moves, (-0.06, 0.08))] * 2])
        moves += dice.uniform(*most_s) * (dice.arrays.random(12) < 0.25)
        t_moves = t_moves.clip(offset + 0.004 - points[5])
    rr = max(rr, points[-1] + t_moves.max() - points[0] - p_moves.min() - 0.02)
    beats = np.cumsum(rr * np.exp(dice.arrays.normal(0, dice.uniform(0, 0.03), 12)))
    times = np.arange(0, beats[-1] + rr, 1 / FS)[:, None] - beats
    t_heights = (0.035, 0.12) if is_t_flat else (0.12, 0.6)
    bells = (
        (p + p_moves, p_width, dice.log_uniform(0.07, 0.4)),
        (q, qrs_width, -dice.uniform(0.05, 0.25)),
        (0, qrs_width, 1),
        (s, qrs_width, -dice.uniform(0.1, 0.5)),
        (t + t_moves, t_width, dice.log_uniform(*t_heights) * dice.choice([1, 1, 1, -1])),
    )
    signal = sum(height * bell(times, at, width).sum(axis=1) for at, width, height in bells)
    signal = high_passed(np.asarray(signal), FS, dice.uniform(0, 0.24))
    present = np.ones((len(beats), 2))
    marks = beats[:, None] + points
    marks[:, P_WAVE] += p_moves[:, None]
    marks[:, T_WAVE] += t_moves[:, None]
    return MarkedLead(None, signal, [signal], FS * beats, FS * marks, present)


def _leads_of(recording: Recording, chosen: slice | list[int] = slice(None)) -> list[Array]:
    leads = (recording.signal - recording.signal.mean(axis=0)).T[chosen]
    return [resample_poly(lead, FS, round(recording.fs), window=("kaiser", 9)) for lead in leads]


def _label(recording: Recording, leads: list[Array], index: int, extension: str) -> MarkedLead:
    """Gives the labelled waves to the beats that the detector finds, and adds those it misses."""
    labels, scale = Marks.from_annotations(recording.annotations(extension)), FS / recording.fs
    p, qrs, t = labels.p * scale, labels.qrs * scale, labels.t * scale
    found = ecgfast.detect_beats(leads[index], FS, threads=1)
    distances = np.abs(found[:, None] - qrs[:, 1])
    marks = qrs[:, 1]
    if len(found):
        nearest = found[distances.argmin(axis=0)]
        # The detector may mark a pacing spike, a little ahead of the complex.
        is_close = (qrs[:, 0] - 0.05 * FS < nearest) & (nearest < qrs[:, 2])
        marks = np.where(is_close, nearest, marks)
    beats = np.union1d(marks, found[distances.min(axis=1) > 0.2 * FS])

    points = np.full((len(beats) + 1, len(POINTS)), np.nan)  # the last row takes strays
    points[np.searchsorted(beats, p[:, 1]), P_WAVE] = p
    points[np.searchsorted(beats, marks), QRS_ONSET:T_ONSET] = qrs[:, ::2]
    points[np.searchsorted(beats, t[:, 1]) - 1, T_WAVE] = t
    points = points[:-1]
    is_labelled = np.isin(beats, marks)
    points[~is_labelled] = np.nan
    present = np.where(is_labelled[:, None], np.isfinite(points[:, [P_PEAK, T_PEAK]]), np.nan)
    others = leads[:index] + leads[index + 1 :]
    return MarkedLead(recording.fold, leads[index], others, beats, points, present)
