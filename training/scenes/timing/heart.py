"""A simulated heart: its habits, and its beats and P waves so far. Times are in seconds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from training.scenes.dice import Dice

Names = tuple[str, ...]
SINUS: Names = ("sinus",)
LEAST_ASYSTOLE_S = 3.0


class Beat(NamedTuple):
    """`shape` is "usual", "aberrant", "ventricular", "other ventricular", "fusion",
    "half fusion" or "paced"."""

    time: float
    shape: str
    label: str
    rhythms: Names


class PWave(NamedTuple):
    """`shape` is "sinus", "ectopic", "other ectopic", "fused", "retrograde" or "paced"."""

    time: float
    shape: str
    is_blocked: bool = False


class Span(NamedTuple):
    start: float
    stop: float
    name: str


@dataclass(frozen=True)
class Timings:
    """Real runs of intervals, each divided by its mean."""

    sinus: Sequence[NDArray[np.float64]]
    fibrillation: Sequence[NDArray[np.float64]]

    @classmethod
    def drawn(cls, dice: Dice) -> "Timings":
        """For a model that learns from no database of rhythms."""
        return cls([np.ones(1)], [dice.arrays.lognormal(0, dice.uniform(0.1, 0.3), 130)])


@dataclass
class Heart:
    """A patient's habits, and all that the heart has done so far.

    Attributes:
        pr: From the peak of a P wave to the middle of its QRS complex.
        waves: Where the atria or the ventricles fibrillate or flutter.
        beatless: Where the rhythm is told by something other than beats.
        stimuli: A pacemaker's, whether they capture or not.
    """

    dice: Dice
    timings: Timings
    rr: float
    pr: float
    beats: list[Beat] = field(default_factory=list)
    p_waves: list[PWave] = field(default_factory=list)
    waves: list[Span] = field(default_factory=list)
    beatless: list[tuple[float, float, Names]] = field(default_factory=list)
    stimuli: list[float] = field(default_factory=list)
    flutter_period: float = 0.2
    af_rr: float = 0.7

    def __post_init__(self) -> None:
        dice = self.dice
        self.now = -1.5 - self.rr * dice.random()
        self._recorded = dice.choice(self.timings.sinus) if dice.odds(0.5) else None
        self._breath_s, self._phase = dice.uniform(2.5, 9), dice.uniform(0, 7)
        self._depth = dice.log_uniform(0.003, 0.25) * min(self.rr, 1) ** 3
        # An arousal or a vagal surge, as healthy people have them in sleep.
        self._surge = dice.uniform(-0.55, 0.5) * min(self.rr, 1) ** 2 if dice.odds(0.25) else 0.0
        self._surge_at, self._surge_s = dice.uniform(0, 28), dice.log_uniform(1.5, 12)
        self._count = 0
        self.ectopy = dice.weighted(_ECTOPY)
        self.pacing = dice.choice(["fixed", "tracking", "both"])
        self.paced_rr = 60 / dice.choice([50, 60, 60, 70, 75, 80, 90, 110])
        self._stray = dice.log_uniform(0.03, 0.35) * dice.odds(0.25)

    @property
    def times(self) -> NDArray[np.float64]:
        """Of the beats."""
        return np.array([beat.time for beat in self.beats])

    def sinus_interval(self) -> float:
        self._count += 1
        breath = self._depth * math.sin(self._phase + math.tau * self.now / self._breath_s)
        since = (self.now - self._surge_at) / self._surge_s
        surge = self._surge * math.exp(-since * since * (4 if since < 0 else 0.5))
        rr = self.rr * math.exp(breath + surge + self.dice.gauss(0, 0.004 + self._depth / 5))
        if self._recorded is not None:
            rr *= self._recorded[self._count % len(self._recorded)] ** min(self.rr, 1) ** 2
        return rr

    def beat(self, interval: float, rhythms: Names, shape: str = "usual", label: str = "N") -> None:
        self.now += interval
        if self.beats and label != "V":  # the ventricles are refractory
            self.now = max(self.now, self.beats[-1].time + 0.24)
        self.beats.append(Beat(self.now, shape, label, rhythms))

    def conduct(
        self, interval: float, rhythms: Names, shape: str = "usual", p_shape: str = "sinus"
    ) -> None:
        self.beat(interval, rhythms, shape, "N" if p_shape == "sinus" else "S")
        self.p_waves.append(PWave(self.now - self.pr + self.dice.gauss(0, 0.002), p_shape))

    def stray_pvc(self, rr: float, rhythms: Names) -> bool:
        """Some hearts have a PVC now and then, whatever their rhythm. Says whether one came."""
        if comes := self.dice.odds(self._stray):
            early = min(rr * self.dice.uniform(0.5, 0.85), self.dice.uniform(0.45, 0.8))
            self.beat(max(early, 0.3), rhythms, "other ventricular", "V")
        return comes

    def march(self, since: float, until: float, *, is_blocked: bool = False) -> float:
        """Sinus P waves that no QRS follows, after one at `since`. Gives the time of the last."""
        while (time := since + self.sinus_interval()) < until:
            self.p_waves.append(PWave(since := time, "sinus", is_blocked))
        return since

    def rest(self, seconds: float) -> None:
        """No wave comes for so long before the interval of the next beat."""
        is_long = seconds + self.rr >= LEAST_ASYSTOLE_S
        if seconds + self.rr > 2:
            names = ("asystole",) if is_long else ("asystole", "sinus", "junctional")
            self.beatless.append((self.now + 0.7, self.now + seconds + self.rr - 0.6, names))
        self.now += seconds

    def rename(self, count: int, rhythms: Names) -> None:
        """The last beats may also be read as `rhythms`."""
        for at in range(max(len(self.beats) - count, 0), len(self.beats)):
            self.beats[at] = self.beats[at]._replace(rhythms=self.beats[at].rhythms + rhythms)


_ECTOPY = {
    "none": 9,
    "PAC": 2.5,
    "blocked PAC": 0.8,
    "PVC": 2.5,
    "both": 1,
    "arrest": 0.6,
    "sick sinus": 0.7,
    "bundle branch block": 0.5,
}
