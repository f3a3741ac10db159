"""Takes real recordings apart into P waves, QRS-T complexes, and the noise that is left."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy import signal as dsp

import ecgfast
from training.data import Recording

Floats = NDArray[np.float32]

FS = 256
QRST_S = np.arange(-40, 180) / FS  # from the middle of the QRS complex
P_S = np.arange(-24, 25) / FS  # from the peak

_BEFORE = 110  # samples of a beat that precede its mark
_BEAT = np.arange(-_BEFORE, 210)
_INDEPENDENT_LEADS = [0, 1, 6, 7, 8, 9, 10, 11]
_HIGH_PASS = dsp.butter(2, 0.4, "highpass", fs=FS, output="sos")
_ALIKE = 0.9  # correlation
_LEAST_P_INTERVAL_S = 0.68  # at faster rates the P wave rides on the T wave


@dataclass(frozen=True)
class Donor:
    """Each wave is (samples, leads), on the times `QRST_S` or `P_S`.

    Attributes:
        p: None if the patient has none that stands clear.
        pr_s: From the peak of the P wave to the middle of the QRS complex.
        ventricular: The shapes of the patient's PVCs.
        background: The signal less its beats; None if the atria are not at rest between them.
    """

    qrst: Floats
    qrs_s: float
    rr_s: float
    p: Floats | None
    pr_s: float
    ventricular: list[Floats]
    background: Floats | None


def donor_of(recording: Recording, *, is_sinus: bool, start_s: float = 0) -> Donor | None:
    """From the minute after `start_s`; None if that has too few like beats."""
    first = round(start_s * recording.fs)
    signal = np.nan_to_num(recording.signal[first : first + round(60 * recording.fs)])
    signal = signal[:, _INDEPENDENT_LEADS] if signal.shape[1] == 12 else signal
    ratio = Fraction(FS / recording.fs).limit_denominator(200)
    signal = dsp.resample_poly(signal, ratio.numerator, ratio.denominator, padtype="line")
    signal = dsp.sosfiltfilt(_HIGH_PASS, signal, axis=0).astype(np.float32)
    marks = ecgfast.detect_beats(signal, FS, threads=1)
    is_whole = (marks + _BEAT[0] >= 0) & (marks + _BEAT[-1] < len(signal))
    if is_whole.sum() < 4:
        return None
    beats = signal[marks[is_whole, np.newaxis] + _BEAT]
    usual = np.median(beats, axis=0)
    likeness = _correlations(beats[:, _BEFORE - 20 : _BEFORE + 25], usual[_BEFORE - 20 :][:45])
    alike = likeness > _ALIKE
    rr_s = float(np.median(np.diff(marks))) / FS
    if alike.sum() < 4 or rr_s < 0.5:
        return None
    usual = beats[alike].mean(axis=0)
    onset, offset = _qrs_bounds(usual)
    last = min(offset + round(0.62 * FS), onset + round((rr_s - 0.22) * FS))
    next_s = np.diff(marks, append=marks[-1])[is_whole] / FS
    ventricular = []
    for beat, room_s in zip(beats[likeness < 0.6], next_s[likeness < 0.6], strict=True):
        start, stop = _qrs_bounds(beat)
        if room_s > 0.65 and stop - start > max(1.2 * (offset - onset), 0.11 * FS):
            ventricular.append(_qrst(beat, start, stop, start + round(0.55 * FS)))
    p, peak = _p_wave(usual, onset) if is_sinus and rr_s > _LEAST_P_INTERVAL_S else (None, 0)
    is_plain = is_sinus and alike.all()
    return Donor(
        _qrst(usual, onset, offset, max(last, offset + round(0.25 * FS))),
        (offset - onset) / FS,
        rr_s,
        p,
        ((onset + offset) / 2 - peak) / FS,
        ventricular[:3],
        _background(signal, marks[is_whole], usual, onset, offset) if is_plain else None,
    )


def _correlations(beats: Floats, usual: Floats) -> Floats:
    beats, usual = beats - beats.mean(axis=1, keepdims=True), usual - usual.mean(axis=0)
    sizes = np.sqrt((beats**2).sum(axis=(1, 2)) * (usual**2).sum())
    return np.asarray((beats * usual).sum(axis=(1, 2)) / (sizes + 1e-12))


def _qrs_bounds(beat: Floats) -> tuple[int, int]:
    """Where the leads together begin and cease to move fast."""
    speed = np.linalg.norm(beat[4:] - beat[:-4], axis=1)[_BEFORE - 32 : _BEFORE + 38]
    fast = np.flatnonzero(speed > 0.13 * speed.max())
    runs = np.split(fast, np.flatnonzero(np.diff(fast) > 5) + 1)
    run = next(run for run in runs if speed.argmax() in run)
    return int(run[0]) + _BEFORE - 31, int(run[-1]) + _BEFORE - 29


def _qrst(beat: Floats, onset: int, offset: int, last: int) -> Floats:
    first, last = onset - 4, min(last, len(beat) - 1)
    wave = np.zeros((2 * len(beat), beat.shape[1]), np.float32)
    wave[first:last] = _on_level(beat[first:last], 3, 10, 0.12)
    return wave[(onset + offset) // 2 + round(QRST_S[0] * FS) :][: len(QRST_S)]


def _p_wave(beat: Floats, qrs_onset: int) -> tuple[Floats | None, int]:
    first = max(qrs_onset - round(0.3 * FS), 0)
    bumps = dsp.convolve(beat[:qrs_onset], _bump()[:, np.newaxis], "same")
    power = ((bumps**2).sum(axis=1))[first + 12 : qrs_onset - 14]
    peak = first + 12 + int(power.argmax())
    start, stop = max(peak - 22, 0), min(peak + 23, qrs_onset - 2)
    wave = np.zeros((len(P_S), beat.shape[1]), np.float32)
    wave[start - peak + 24 : stop - peak + 24] = _on_level(beat[start:stop], 4, 3, 0.2)
    is_clear = 0 < power.argmax() < len(power) - 1 and np.ptp(wave) > 0.035 * np.ptp(beat)
    return (wave if is_clear else None), peak


def _bump() -> NDArray[np.float64]:
    """A filter that answers to a wave 100 ms wide, and not to a slope."""
    squares = (np.arange(-15, 16) / 6.0) ** 2
    bump = (1 - squares) * np.exp(-squares / 2)
    return np.asarray(bump - bump.mean())


def _on_level(wave: Floats, head: int, tail: int, tapered: float) -> Floats:
    """Less the line between the means of its ends, and faded out."""
    wave = wave - np.linspace(wave[:head].mean(axis=0), wave[-tail:].mean(axis=0), len(wave))
    fade = np.minimum(np.linspace(1, 0, len(wave)) / tapered, 1)
    return np.asarray(wave * fade[:, np.newaxis], np.float32)


def _background(
    signal: Floats, marks: NDArray[np.int64], usual: Floats, onset: int, offset: int
) -> Floats:
    """Each beat's stretch less the usual beat, without the QRS complexes, joined end to end."""
    pieces, level = [], np.zeros(signal.shape[1], np.float32)
    for mark, interval in zip(marks, np.diff(marks), strict=False):
        stop = min(len(usual), _BEFORE + int(interval) - 75)
        for start, end in (max(onset - 70, 0), onset - 3), (offset + 6, stop):
            if end - start > 8:
                piece = signal[mark - _BEFORE :][start:end] - usual[start:end]
                pieces.append(piece - piece[:2].mean(axis=0) + level)
                level = pieces[-1][-2:].mean(axis=0)
    return np.asarray(dsp.sosfiltfilt(_HIGH_PASS, np.concatenate(pieces), axis=0), np.float32)
