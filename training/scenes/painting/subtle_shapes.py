"""Paints the beats that are hard to class: those that differ only a little from another kind."""

from functools import cached_property

import numpy as np

from training.scenes.drawn_waves import bell
from training.scenes.painting.donors import P_S, QRST_S
from training.scenes.painting.rendering import Painter
from training.scenes.strip import Wave
from training.scenes.timing.heart import Heart


class SubtlePainter(Painter):
    """A rhythm is told by its plain beats, but every beat must be classed."""

    def paint(self, heart: Heart) -> Wave:
        dice = self.dice
        if dice.odds(0.2):
            faint = dice.uniform(0.25, 0.6)
            self.p, self.p_size = self.p * faint, self.p_size * faint
        if dice.odds(0.3):  # coarse fibrillatory waves
            self.f_share = dice.uniform(0.4, 1.2)
        self._move_ectopic_p_waves(heart)
        signal = super().paint(heart)
        if len(heart.beats) > 2 and dice.odds(0.7):
            self._lay_early_delays(signal, heart)
        if len(heart.beats) > 2 and dice.odds(0.2):
            self._lay_restless_axis(signal, heart)
        if dice.odds(0.4):
            self._lay_p_swing(signal, heart)
        return signal

    def _move_ectopic_p_waves(self, heart: Heart) -> None:
        """Each focus has a PR interval of its own, which is longer if it fires very early."""
        dice, last = self.dice, -np.inf
        leads_s = {name: dice.gauss(0, 0.02) for name in ("ectopic", "other ectopic")}
        slowing = dice.uniform(0, 0.3)
        for at, wave in enumerate(heart.p_waves):
            if wave.shape in leads_s:
                lead_s = leads_s[wave.shape] + slowing * min(max(0.55 - wave.time + last, 0), 0.25)
                heart.p_waves[at] = wave._replace(time=wave.time - max(lead_s, 0.1 - heart.pr))
            last = wave.time

    def _lay_early_delays(self, signal: Wave, heart: Heart) -> None:
        """The earlier a conducted beat, and the longer the cycle before, the more aberrant."""
        dice, times = self.dice, np.array([beat.time for beat in heart.beats])
        intervals = np.diff(times, prepend=times[0] - heart.rr).clip(0.2, 1.5)
        earliness = 1 - intervals / np.maximum(np.roll(intervals, 1), 0.8 * heart.rr)
        degrees = (4 * (earliness - dice.uniform(0.1, 0.35))).clip(0, 1)
        degrees *= dice.log_uniform(0.1, 1) * (1 + self._scatter(0.4, len(times)))
        own = np.array([beat.shape == "usual" for beat in heart.beats]) & (degrees > 0)
        if own.any():
            self._lay(signal, self._delay(), QRST_S, times[own], degrees[own], np.ones(own.sum()))

    def _lay_restless_axis(self, signal: Wave, heart: Heart) -> None:
        """A diseased heart conducts no two beats quite alike."""
        times = np.array([beat.time for beat in heart.beats if beat.shape == "usual"])
        for _ in range(2):
            other = self._seen(self.dice.choice(self.stock.with_p).qrst)
            shares = self.dice.arrays.normal(0, self.dice.uniform(0.05, 0.25), len(times))
            self._lay(signal, other, QRST_S, times, shares, np.ones(len(times)))

    def _delay(self) -> Wave:
        """What a blocked bundle adds. It leaves the start of the complex as it was."""
        dice, half_s = self.dice, min(self.donor.qrs_s, 0.12) / 2
        lobe = bell(QRST_S, half_s + dice.uniform(-0.015, 0.02), dice.uniform(0.016, 0.03))
        lobe -= 0.25 * bell(QRST_S, 0.25, 0.06)
        late = ((QRST_S + half_s - 0.025) / 0.025).clip(0, 1)
        sizes, changes = (dice.arrays.normal(0, spread, (self.leads, 1)) for spread in (0.4, 0.35))
        return np.asarray(sizes * lobe + (changes - 0.1) * late * self.usual)

    def _lay_p_swing(self, signal: Wave, heart: Heart) -> None:
        """The sinus P wave changes a little with the breath, or with the rate."""
        dice = self.dice
        times = np.array([wave.time for wave in heart.p_waves if wave.shape == "sinus"])
        if len(times) < 3:
            return
        intervals = np.diff(times, prepend=times[0] - heart.rr)
        with_rate = np.tanh(5 * np.log(intervals.clip(0.2) / np.median(intervals)))
        swing = with_rate if dice.odds(0.5) else np.sin(times * dice.uniform(1, 2.2))
        self._lay(signal, self._p_change(0.2), P_S, times, swing, np.ones(len(times)))

    def _p_change(self, spread: float) -> Wave:
        sizes, tilts = self.dice.arrays.normal(0, spread, (2, self.leads, 1))
        return np.asarray(sizes * self.p + 4 * tilts * np.gradient(self.p, axis=1))

    def _ectopic_p(self, name: str) -> Wave:
        if name.endswith("ectopic") and self.dice.odds(0.3):  # a focus near the sinus node
            return np.asarray(self.p + self._p_change(0.4))
        return super()._ectopic_p(name)

    def _complex(self, name: str) -> Wave:
        dice = self.dice
        if name == "aberrant" and dice.odds(0.6):
            return self.usual + self._delay()
        if name.endswith("fusion"):
            share = dice.uniform(*(0.4, 0.7) if name == "half fusion" else (0.15, 0.4))
            return self.usual + share * (self._main_focus - self.usual)
        if name.endswith("ventricular"):
            return self._main_focus if name == "ventricular" else self._focus()
        return super()._complex(name)

    @cached_property
    def _main_focus(self) -> Wave:
        return self._focus()

    def _focus(self) -> Wave:
        wave = self._ventricular()
        if self.dice.odds(0.2):  # one near the conduction system
            return self.usual + self.dice.uniform(0.3, 0.65) * (wave - self.usual)
        return wave
