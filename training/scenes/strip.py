"""A stretch of signal with its true beats: what scenes are made of, and made into."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

from ecgfast._shared.beat_symbols import SYMBOLS_OF_CLASS
from training.data import Recording

Array = NDArray[Any]
Wave = NDArray[np.float64]  # (leads, samples)

# A beat's truth is the set of kinds that it may be: a bit for each output of the classifier.
KINDS = 6
NORMAL, SUPRA, VENTRICULAR, FUSION, PACED, ARTIFACT = (1 << kind for kind in range(KINDS))
ANY = (1 << KINDS) - 1
IN_AF = 1 << KINDS  # beside NORMAL, for a conducted beat in fibrillation or flutter

KINDS_OF_SYMBOL = {
    **dict.fromkeys(SYMBOLS_OF_CLASS["N"], NORMAL),
    **dict.fromkeys(SYMBOLS_OF_CLASS["S"], SUPRA),
    **dict.fromkeys(SYMBOLS_OF_CLASS["V"], VENTRICULAR),
    "F": FUSION,
    "/": PACED,
    "f": PACED | NORMAL,
    **dict.fromkeys("Q?", ANY),
}


@dataclass
class Strip:
    """
    Attributes:
        signal: (samples, leads).
        beats: Samples.
        kinds: For each beat, the kinds that it may be.
        fold: The fold that holds its patient out; None if none does.
        unlabelled: (spans, 2) first and last samples of stretches whose beats are not known.
    """

    signal: Array
    fs: float
    beats: Array = field(default_factory=lambda: np.empty(0, np.int64))
    kinds: Array = field(default_factory=lambda: np.empty(0, np.int64))
    fold: int | None = None
    unlabelled: Array = field(default_factory=lambda: np.empty((0, 2), np.int64))

    def __post_init__(self) -> None:
        if not len(self.kinds):
            self.kinds = np.full(len(self.beats), ANY)

    @classmethod
    def of(cls, recording: Recording) -> Self:
        signal, beats = recording.signal, recording.beats
        kinds = np.array([KINDS_OF_SYMBOL[symbol] for symbol in recording.symbols], np.int64)
        kinds[np.isin(recording.rhythms_at(beats), ("AFIB", "AFL")) & (kinds == NORMAL)] |= IN_AF
        unlabelled = np.minimum(recording.unlabelled, len(signal))
        return cls(signal, recording.fs, beats, kinds, recording.fold, unlabelled)

    def cut(self, start: int, stop: int) -> Self:
        kept = slice(*self.beats.searchsorted([start, stop]))
        return replace(
            self,
            signal=self.signal[start:stop],
            beats=self.beats[kept] - start,
            kinds=self.kinds[kept],
            unlabelled=self.unlabelled - start,
        )

    def in_leads(self, leads: slice | list[int] | Array) -> Self:
        return replace(self, signal=self.signal[:, leads])

    def resampled(self, fs: float) -> Self:
        ratio = Fraction(fs / self.fs).limit_denominator(400)
        signal = resample_poly(self.signal, *ratio.as_integer_ratio(), axis=0, padtype="line")
        beats, unlabelled = (
            np.rint(samples * float(ratio)).astype(np.int64)
            for samples in (self.beats, self.unlabelled)
        )
        return replace(self, signal=signal, fs=fs, beats=beats, unlabelled=unlabelled)

    def qrs_heights(self) -> Array:
        """The median peak-to-peak size of the complexes in each lead; 1 where there is none."""
        if not len(self.beats):
            return np.ones(self.signal.shape[1], np.float32)
        reach = round(0.05 * self.fs)
        around = self.beats[:300, np.newaxis] + np.arange(-reach, reach + 1)
        heights = np.median(np.ptp(self.signal.take(around, 0, mode="clip"), axis=1), axis=0)
        return np.where(heights > 0, heights, 1).astype(np.float32)
