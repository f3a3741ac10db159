"""The five papers' kernels beside their reference implementations in plain Python."""

import dataclasses
import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast import aztec, beats, css, lot, reference, syntactic, waves

Call = Callable[[], Any]

MAX_SAMPLES = 43_200
"""Two minutes at 360 Hz, over which the reference implementations take a few seconds."""

_SIGMA_S = 0.01
# AZTEC's samples have this range, and its threshold gives a ratio near the thesis's.
_RANGE_STEPS, _THRESHOLD_STEPS = 400, 12
_TOLERANCE = 1e-9  # of the largest value; whole numbers, text and bytes must be equal
_LEAST_TIMED_S = 0.05


class Case(NamedTuple):
    """One job, as a call of the kernel and as a call of its reference implementation."""

    paper: str
    job: str
    kernel: Call
    reference: Call


class Comparison(NamedTuple):
    """The best time of each side on one core, and whether their results are the same."""

    paper: str
    job: str
    kernel_s: float
    reference_s: float
    ratio: float
    agree: bool


def cases(lead: NDArray[np.float64], fs: float) -> list[Case]:
    """Every job on one lead, which has beats and no missing samples."""
    marks = beats.detect_beats(lead, fs, threads=1)
    limits = syntactic.estimate_tolerances(lead, fs)
    level = syntactic.remove_baseline(lead, fs, marks)
    vertices = syntactic.split_and_merge(level, limits.tolerance)
    polyline = vertices, level[vertices], limits.slope_tolerance, limits.baseline_tolerance
    steps = np.rint((lead - lead.min()) * (_RANGE_STEPS / np.ptp(lead))).astype(np.int16)
    bank, plain_bank = lot.FilterBank(), reference.lot.FilterBank()
    coded = aztec.css_encode(steps, fs, _THRESHOLD_STEPS)

    def case(paper: str, job: str, kernel: Any, plain: Any, *arguments: Any) -> Case:
        """`plain` is the reference implementation's module, or a thing of its class."""
        twin = getattr(plain, getattr(kernel, "func", kernel).__name__)
        return Case(paper, job, partial(kernel, *arguments), partial(twin, *arguments))

    by_lot, by_css = (partial(beats.detect_beats, method=it, threads=1) for it in ("lot", "css"))
    by_area = partial(waves.delineate, method="area", remove_hum=False, threads=1)
    of_lot, of_peaks = partial(case, "LOT detector"), partial(case, "Syntactic peaks")
    of_css, grammars = partial(case, "CSS-AZTEC"), reference.syntactic
    return [
        of_lot("analysis", bank.analyze, plain_bank, lead),
        of_lot("synthesis", bank.synthesize, plain_bank, np.asarray(bank.analyze(lead))),
        of_lot("beats", by_lot, reference.lot, lead, fs),
        of_peaks("baseline", syntactic.remove_baseline, grammars, lead, fs, marks),
        of_peaks("split and merge", syntactic.split_and_merge, grammars, level, limits.tolerance),
        of_peaks("parsing", syntactic.parse_peaks, grammars, *polyline),
        case("Syntactic filter", "filtering", syntactic.grammar_filter, grammars, lead, fs),
        of_css("smoothing", css.smooth, reference.css, lead, fs, _SIGMA_S),
        of_css("curvature", css.curvature, reference.css, lead, fs, _SIGMA_S),
        of_css("beats", by_css, reference.css, lead, fs),
        of_css("AZTEC alone", aztec.encode, reference.aztec, steps, _THRESHOLD_STEPS),
        of_css("encoding", aztec.css_encode, reference.aztec, steps, fs, _THRESHOLD_STEPS),
        of_css("decoding", aztec.decode, reference.aztec, coded),
        case("Local baselines", "P and T waves", by_area, reference.waves, lead, fs, marks),
    ]


def compare(case: Case) -> Comparison:
    """Runs both sides of `case`."""
    (kernel_s, found), (reference_s, expected) = _timed(case.kernel), _timed(case.reference)
    ratio = reference_s / kernel_s
    return Comparison(case.paper, case.job, kernel_s, reference_s, ratio, agree(found, expected))


def agree(found: Any, expected: Any) -> bool:
    """Whether a kernel's result holds all that is `expected`, to within rounding."""
    if dataclasses.is_dataclass(expected) or hasattr(expected, "_fields"):
        names = getattr(expected, "_fields", None) or vars(expected)
        return all(agree(getattr(found, name), getattr(expected, name)) for name in names)
    if isinstance(expected, tuple):
        return all(agree(*pair) for pair in zip(found, expected, strict=True))
    if isinstance(expected, str | bytes):
        return bool(found == expected)
    slack = _TOLERANCE * np.abs(np.nan_to_num(expected)).max(initial=0)
    is_alike = np.shape(found) == np.shape(expected)
    return is_alike and np.allclose(found, expected, rtol=0, atol=slack, equal_nan=True)


def _timed(call: Call) -> tuple[float, Any]:
    best_s, spent_s = math.inf, 0.0
    while spent_s < _LEAST_TIMED_S:
        started = time.perf_counter()
        result = call()
        took_s = time.perf_counter() - started
        best_s, spent_s = min(best_s, took_s), spent_s + took_s
    return best_s, result
