"""The timing of each rhythm that a simulated episode can have."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ecgfast.simulation.intervals import Floats, coupling_s, pr_s, qt_s, vulnerable_s

BLOCKED = "x"  # a P wave with no QRS; its time is that of the beat that it would have made
_FEWEST = 3  # beats in a run, and cycles of a pattern
_FLUTTER_BPM = 290  # of the atria, about
_SLOWEST_JUNCTIONAL_BPM = 40  # a slower escape rhythm comes from the ventricles
_CONDUCTIONS = ("Nxx", "Nx", "NNx", "NNNx", "NNNNx")  # 3:1, 2:1, 3:2, 4:3 and 5:4
_WENCKEBACH_DELAY_S = 0.18  # what PR would gain in the end; each beat gains half of the rest


class Request(NamedTuple):
    """An episode as it was asked for; `rate_bpm` is NaN if it follows the sinus node."""

    kind: str
    start_s: float
    duration_s: float
    rate_bpm: float


class Stretch(NamedTuple):
    """An episode's beats, by the interval before each, and the time until the rhythm resumes.

    `cycle_s` sets PR and QT. `pr_delay_s` is added to PR, and NaN means no P wave.
    """

    rr_s: Floats
    kinds: str
    cycle_s: float | Floats
    recovery_s: float
    pr_delay_s: float | Floats = 0.0


def flutter_cycle_s(rate_bpm: float) -> float:
    """The atria's cycle: a whole number of them makes one of the ventricles'."""
    return 60 / rate_bpm / max(round(_FLUTTER_BPM / rate_bpm), 1)


def _cycles(request: Request, cycle_s: float) -> int:
    return max(round(request.duration_s / cycle_s), _FEWEST)


def _run(beat: str, request: Request, sinus_s: float, rng: np.random.Generator) -> Stretch:
    """An ectopic focus that comes in early."""
    run_s = 60 / request.rate_bpm
    count = _cycles(request, run_s)
    rr_s = run_s * rng.uniform(0.98, 1.02, count)
    rr_s[:1] = coupling_s(np.array([sinus_s]), np.array([beat == "V"]), rng)
    if beat == "V":  # the T waves keep their length, and so run into the next complex
        return Stretch(rr_s, beat * count, sinus_s, 1.35 * sinus_s)
    return Stretch(rr_s, beat * count, min(run_s, sinus_s), 1.2 * sinus_s)


def _takeover(beat: str, request: Request, sinus_s: float, rng: np.random.Generator) -> Stretch:
    """Another pacemaker, which comes in after its own cycle."""
    own_s = 60 / request.rate_bpm
    rr_s = own_s * (1 + (beat != "/") * rng.uniform(-0.01, 0.01, _cycles(request, own_s)))
    rr_s[0] = max(rr_s[0], 0.8 * sinus_s)
    return Stretch(rr_s, beat * rr_s.size, own_s, max(sinus_s, 0.85 * own_s))


def _alternation(
    pattern: str, request: Request, sinus_s: float, rng: np.random.Generator
) -> Stretch:
    """From the first ventricular beat to the last; each has a full compensatory pause."""
    cycles = _cycles(request, len(pattern) * sinus_s)
    rr_s = sinus_s * rng.uniform(0.98, 1.02, (cycles, len(pattern)))
    early_s = coupling_s(np.full(cycles, sinus_s), np.full(cycles, True), rng)
    gain_s = np.maximum(rr_s[:, 0] - early_s, 0)
    rr_s[:, 0] -= gain_s
    rr_s[:, 1] += gain_s
    count = rr_s.size - len(pattern) + 1
    return Stretch(rr_s.ravel()[:count], (pattern * cycles)[:count], sinus_s, rr_s[-1, 1])


def _atrial_fibrillation(request: Request, sinus_s: float, rng: np.random.Generator) -> Stretch:
    """Independent intervals, whose SD is about a fifth of their mean."""
    mean_s = 60 / request.rate_bpm
    refractory_s = max(0.62 * mean_s, 0.17)
    waits = rng.gamma(3, 1, _cycles(request, mean_s))
    rr_s = refractory_s + (mean_s - refractory_s) * waits / waits.mean()
    return Stretch(rr_s, "N" * rr_s.size, mean_s, 1.25 * sinus_s, np.nan)


def _flutter(request: Request, sinus_s: float, rng: np.random.Generator) -> Stretch:
    """Each beat keeps within a few ms of its flutter wave."""
    mean_s = 60 / request.rate_bpm
    rr_s = mean_s + np.diff(rng.uniform(-0.004, 0.004, _cycles(request, mean_s)), prepend=0)
    rr_s[0] += vulnerable_s(sinus_s)
    return Stretch(rr_s, "N" * rr_s.size, mean_s, 1.5 * sinus_s, np.nan)


def _ventricular_fibrillation(request: Request, sinus_s: float, _: np.random.Generator) -> Stretch:
    return Stretch(np.empty(0), "", sinus_s, vulnerable_s(sinus_s) + request.duration_s + sinus_s)


def _sinus_cycles(count: int, sinus_s: float, rng: np.random.Generator) -> Floats:
    """The atria go on as they breathe, whatever the ventricles do."""
    breathing = 0.015 * np.sin(np.pi / 2 * sinus_s * np.arange(count))
    return np.asarray(sinus_s * (1 + breathing + rng.uniform(-0.008, 0.008, count)))


def _wenckebach(request: Request, sinus_s: float, rng: np.random.Generator) -> Stretch:
    """Groups of 3:2 to 5:4. PR grows by ever less, so the intervals shorten before each drop."""
    groups = rng.integers(2, 5, _cycles(request, 4 * sinus_s)).tolist()
    kinds = "".join("N" * beats + BLOCKED for beats in groups)
    places = np.array([place for beats in groups for place in (*range(beats), 0)])
    cycle_s = np.array(sinus_s)
    most_s = min(_WENCKEBACH_DELAY_S, float(cycle_s - qt_s(cycle_s) - pr_s(cycle_s)))
    delays_s = most_s * (1 - 0.5**places)
    rr_s = _sinus_cycles(places.size, sinus_s, rng) + np.diff(delays_s, prepend=0)
    return Stretch(rr_s, kinds, sinus_s, sinus_s, delays_s)


def _second_degree_block(request: Request, sinus_s: float, rng: np.random.Generator) -> Stretch:
    """PR stays as it is. Conduction is 2:1, or whichever comes nearest to the rate."""
    share = np.nan_to_num(request.rate_bpm * sinus_s / 60, nan=0.5)
    pattern = min(_CONDUCTIONS, key=lambda group: abs(group.count("N") / len(group) - share))
    kinds = pattern * _cycles(request, len(pattern) * sinus_s)
    return Stretch(_sinus_cycles(len(kinds), sinus_s, rng), kinds, sinus_s, sinus_s)


def _complete_block(request: Request, sinus_s: float, rng: np.random.Generator) -> Stretch:
    """P waves pass through an escape rhythm that takes no notice of them."""
    beat = "j" if request.rate_bpm >= _SLOWEST_JUNCTIONAL_BPM else "E"
    escape = _takeover(beat, request, sinus_s, rng)
    escapes_s = np.cumsum(escape.rr_s)
    p_waves_s = np.cumsum(_sinus_cycles(int(escapes_s[-1] / sinus_s) + 1, sinus_s, rng))
    times_s = np.concatenate([escapes_s, p_waves_s])
    order = np.argsort(times_s)
    is_beat = order < escapes_s.size
    kinds = "".join(np.where(is_beat, beat, BLOCKED))
    cycle_s = np.where(is_beat, escape.cycle_s, sinus_s)
    return Stretch(np.diff(times_s[order], prepend=0), kinds, cycle_s, sinus_s)


def _standstill(request: Request, sinus_s: float, rng: np.random.Generator) -> Stretch:
    rr_s = _sinus_cycles(_cycles(request, sinus_s), sinus_s, rng)
    return Stretch(rr_s, BLOCKED * rr_s.size, sinus_s, sinus_s)


class Rhythm(NamedTuple):
    """How a kind of episode is timed, its usual rate, and the rates that it takes, if any."""

    timing: Callable[[Request, float, np.random.Generator], Stretch]
    usual_bpm: float = np.nan
    rates_bpm: tuple[float, float] | None = (30, 300)
    needs_sinus: bool = True


RHYTHMS = {
    "ventricular_run": Rhythm(partial(_run, "V"), 160, needs_sinus=False),
    "supraventricular_run": Rhythm(partial(_run, "A"), 150),
    "bigeminy": Rhythm(partial(_alternation, "VN"), rates_bpm=None),
    "trigeminy": Rhythm(partial(_alternation, "VNN"), rates_bpm=None),
    "af": Rhythm(_atrial_fibrillation, 105),
    "flutter": Rhythm(_flutter, 145),
    "vf": Rhythm(_ventricular_fibrillation, 300, (150, 600), needs_sinus=False),
    "wenckebach": Rhythm(_wenckebach, rates_bpm=None),
    "second_degree_block": Rhythm(_second_degree_block, rates_bpm=(15, 300)),
    "complete_block": Rhythm(_complete_block, 43, (15, 100)),
    "standstill": Rhythm(_standstill, rates_bpm=None),
    "junctional": Rhythm(partial(_takeover, "j"), 48, (30, 130)),
    "ectopic_atrial": Rhythm(partial(_takeover, "e"), 80, (30, 130)),
    "paced": Rhythm(partial(_takeover, "/"), 60, (30, 180), needs_sinus=False),
}
