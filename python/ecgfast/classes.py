"""Classes beats as normal, supraventricular or ventricular, and groups them by shape."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast import _core
from ecgfast._shared.arguments import as_beats, as_leads, as_rate, as_worker_count
from ecgfast._shared.weights import substitute

MAX_LEADS = _core.classes.MAX_LEADS
CLASSES = "NSVFQ"

# The kernel's kinds: normal, supraventricular, ventricular, fusion, paced and unknown.
_LABELS = np.array(list("NSVFQQ"))
_PACED = 4
_KIND_BITS = 0b111


@dataclass(frozen=True)
class Classes:
    """One row for each beat.

    Attributes:
        label: "N", "S", "V", "F" or "Q", as for `classify_beats`.
        family: Its QRS shape: 0 is the commonest, and -1 is none.
        usual_shape: Whether it has the recording's usual, conducted shape, which may change through
            the day. Where most beats are paced, those are usual too.
        premature: Whether it is ectopic and comes early.
        paced: Whether a pacemaker made its QRS complex. Its label is then "Q".
        percents: (beats, 5) the probability of each of `CLASSES`; all 0 if no lead shows the beat.
    """

    label: NDArray[np.str_]
    family: NDArray[np.int64]
    usual_shape: NDArray[np.bool_]
    premature: NDArray[np.bool_]
    paced: NDArray[np.bool_]
    percents: NDArray[np.uint8]


def classify_beats(
    signal: ArrayLike, fs: float, beats: ArrayLike, *, threads: int | None = None
) -> NDArray[np.str_]:
    """Labels each beat with its class, as ANSI/AAMI EC57 groups them.

    A beat is judged against the patient's own beats in the half hour around it. The signal needs
    no filtering, and its unit, offset and polarity do not matter. `analyze` also knows where there
    is atrial fibrillation, and calls no beat "S" there.

    Args:
        signal: Shape (samples,) or (samples, leads); NaN where it is missing. Of more than three
            leads, the three that show the waves best are used.
        fs: The sampling rate in Hz.
        beats: The sample numbers of all the beats, rising, as `detect_beats` gives them.
        threads: How many threads may work; None is one for each core. The labels are the same.

    Returns:
        For each beat "N" (normal, or bundle branch block), "S" (supraventricular ectopic), "V"
        (ventricular ectopic), "F" (a fusion of V and N) or "Q" (paced, or not to be judged).
    """
    leads = as_leads(signal)
    if leads.shape[1] > MAX_LEADS:
        from ecgfast.waves import rate_leads

        ranked = np.argsort(-rate_leads(leads, fs, beats, threads=threads), kind="stable")
        leads = leads[:, ranked[:MAX_LEADS]]
    classifier = BeatClassifier(fs, threads)
    classifier.add(leads, beats, slice(None))
    return classifier.finish().label


class BeatClassifier:
    """Classes a recording that is read block by block. Where it is cut makes no difference."""

    def __init__(self, fs: float, threads: int | None = None) -> None:
        self._kernel = _core.classes.Classifier(as_rate(fs), substitute("classes"))
        self._threads = as_worker_count(threads)

    def add(self, signal: ArrayLike, beats: ArrayLike, kept: slice) -> None:
        """Takes the next block.

        Args:
            signal: The same one to three leads of every block, NaN where they are unusable. It
                reaches back to the beat before the first kept one, and a second past either end.
            beats: Positions in `signal`, those of its margins included.
            kept: Which of them are the block's own.
        """
        leads = as_leads(signal)
        positions = as_beats(beats, len(leads)).view(np.uintp)
        first, stop, _ = kept.indices(len(positions))
        self._kernel.add(leads, positions, first, stop, self._threads)

    def finish(self) -> Classes:
        """The classes of all the kept beats."""
        verdicts, percents, family = self._kernel.finish()
        kinds = verdicts & _KIND_BITS
        return Classes(
            label=_LABELS[kinds],
            family=family,
            usual_shape=verdicts & _core.classes.USUAL != 0,
            premature=verdicts & _core.classes.PREMATURE != 0,
            paced=kinds == _PACED,
            percents=percents.reshape(-1, len(CLASSES)),
        )
