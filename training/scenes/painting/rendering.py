"""Lays donors' waves on a heart's beats. The usual QRS complex is 1 high in each lead."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from training.scenes.dice import Dice
from training.scenes.drawn_waves import bell, overtones
from training.scenes.painting.donors import FS, P_S, QRST_S, Donor
from training.scenes.strip import Wave
from training.scenes.timing.courses import draw_heart
from training.scenes.timing.heart import Heart, Span, Timings

_IN_QRS = np.abs(QRST_S) < 0.07
_J_POINT_S = 0.06
_WIDE_S = 0.125


@dataclass(frozen=True)
class Stock:
    """What scenes are made of."""

    donors: Sequence[Donor]
    timings: Timings

    @cached_property
    def with_p(self) -> list[Donor]:
        return [donor for donor in self.donors if donor.p is not None]

    @cached_property
    def with_background(self) -> list[Donor]:
        return [donor for donor in self.donors if donor.background is not None]

    @cached_property
    def wide(self) -> list[NDArray[np.float32]]:
        return [donor.qrst for donor in self.donors if donor.qrs_s > _WIDE_S]

    @cached_property
    def ventricular(self) -> list[NDArray[np.float32]]:
        return [shape for donor in self.donors for shape in donor.ventricular]


def draw_scene(
    dice: Dice,
    stock: Stock,
    seconds: float,
    fs: int,
    leads: int,
    draw: Callable[[Dice, Timings, float, float], Heart] = draw_heart,
    painter: "type[Painter] | None" = None,
) -> tuple[Wave, Heart]:
    """A clean signal, and its truth."""
    donor = dice.choice(stock.with_p)
    heart = draw(dice, stock.timings, min(max(donor.pr_s, 0.12), 0.22), seconds)
    return (painter or Painter)(dice, stock, donor, leads, fs, round(seconds * fs)).paint(
        heart
    ), heart


class Painter:
    def __init__(
        self, dice: Dice, stock: Stock, donor: Donor, leads: int, fs: int, samples: int
    ) -> None:
        self.dice, self.stock, self.donor, self.leads, self.fs = dice, stock, donor, leads, fs
        self.times = np.arange(samples) / fs
        assert donor.p is not None
        mix = self._mix(donor.qrst.shape[1])
        self.usual, p = mix @ donor.qrst.T, mix @ donor.p.T
        heights = np.ptp(self.usual[:, _IN_QRS], axis=1, keepdims=True) + 1e-6
        self.usual, p = self.usual / heights, p / heights
        if dice.odds(0.15):
            self.usual = self._seen(dice.choice(stock.wide))
        self.usual = self._repolarised(self.usual)
        # Most P waves are plain to see in some lead, or nothing could be learnt from them.
        size = np.ptp(p, axis=1).max()
        self.p_size = min(max(size, dice.uniform(0.03, 0.13)), 0.45) * dice.log_uniform(0.7, 1.4)
        self.f_share = dice.log_uniform(0.04, 0.45)
        self.p = p * self.p_size / (size + 1e-6)

    def paint(self, heart: Heart) -> Wave:
        dice, signal = self.dice, np.zeros((self.leads, len(self.times)))
        times = heart.times
        intervals = np.diff(times, prepend=times[:1] - heart.rr).clip(0.2, 1.5)
        # QT follows the rate, in part at once.
        memory = dice.uniform(0.2, 0.7)
        rates = (
            intervals ** (1 - memory) * min(np.median(np.r_[intervals, heart.rr]), 1.5) ** memory
        )
        qt = (rates / self.donor.rr_s) ** 0.5 * dice.uniform(0.85, 1.2)
        breath = np.sin(times * math.tau / dice.uniform(2.5, 7) + dice.uniform(0, 7))
        gains = 1 + dice.log_uniform(0.01, 0.2) * breath + self._scatter(0.07, len(times))
        gains *= (intervals / heart.rr).clip(0.4, 1.5) ** dice.gauss(0, 0.2)
        shapes = np.array([beat.shape for beat in heart.beats])
        for name in dict.fromkeys(shapes.tolist()):
            own, wave = shapes == name, self._complex(name)
            is_ventricular = name.endswith("ventricular")
            sizes = gains[own] + self._scatter(0.25, own.sum()) * is_ventricular
            stretch = np.minimum(qt[own], intervals[own] / 0.42) if is_ventricular else qt[own]
            self._lay(signal, wave, QRST_S, times[own], sizes, stretch.clip(0.42, 1.4))
            if is_ventricular and dice.odds(0.5):  # no two of them are quite alike
                other, shares = self._ventricular(), self._scatter(0.4, own.sum())
                self._lay(signal, other, QRST_S, times[own], shares, stretch.clip(0.42, 1.4))
            if name == "usual":  # the axis turns with each breath
                turn = self._mix(self.donor.qrst.shape[1]) @ self.donor.qrst.T
                turn *= dice.log_uniform(0.01, 0.22) / (np.ptp(turn, axis=1, keepdims=True) + 1e-6)
                self._lay(signal, turn, QRST_S, times[own], breath[own], stretch.clip(0.42, 1.4))
        self._lay_p_waves(signal, heart)
        for span in heart.waves:
            self._lay_waves(signal, span, heart.flutter_period)
        if heart.stimuli:
            self._lay_stimuli(signal, np.array(heart.stimuli))
        return signal + self._background()

    def _scatter(self, most: float, count: int) -> Wave:
        return self.dice.arrays.normal(0, self.dice.log_uniform(most / 8, most), count)

    def _mix(self, sources: int) -> Wave:
        """Each lead is one of the donor's, often the second, with a little of the others."""
        dice = self.dice
        mix = dice.arrays.normal(0, dice.choice([0.0, 0.1, 0.3]), (self.leads, sources))
        for row in mix:
            row[1 % sources if dice.odds(0.3) else dice.randrange(sources)] += 1
        return mix

    def _seen(self, shape: NDArray[np.float32], stretch: float = 1) -> Wave:
        wave = self._mix(shape.shape[1]) @ shape.T
        if stretch != 1:
            wave = np.array([np.interp(QRST_S / stretch, QRST_S, lead) for lead in wave])
            wave *= np.minimum((QRST_S[-1] - QRST_S) / 0.1, 1)
        heights = np.ptp(wave[:, np.abs(QRST_S) < 0.1], axis=1, keepdims=True)
        return np.asarray(wave / (heights + 1e-6))

    def _repolarised(self, wave: Wave) -> Wave:
        """With T and U waves that could pass for P waves."""
        dice = self.dice
        if dice.odds(0.4):
            wave = wave * (1 + (dice.log_uniform(0.3, 2.2) - 1) * (QRST_S / 0.1 - 0.7).clip(0, 1))
        if dice.odds(0.25):
            u_wave = bell(QRST_S, dice.uniform(0.36, 0.56), dice.uniform(0.04, 0.07))
            wave = wave + dice.arrays.normal(0.03, 0.04, (self.leads, 1)) * u_wave
        return wave

    def _complex(self, name: str) -> Wave:
        dice = self.dice
        if name == "usual":
            return self.usual
        if name == "aberrant":
            return 0.3 * self.usual + self._seen(dice.choice(self.stock.wide)) * dice.uniform(
                0.5, 1
            )
        if name == "fusion":
            return 0.75 * self.usual + self._ventricular() * dice.uniform(0.1, 0.35)
        return self._ventricular()

    def _lay_stimuli(self, signal: Wave, times: Wave) -> None:
        """Each has a tail, and some recorders' filters ring on both sides of it."""
        dice = self.dice
        wave = bell(QRST_S, 0, dice.uniform(0.002, 0.005))
        wave -= dice.log_uniform(0.005, 0.2) * (QRST_S > 0) * np.exp(-np.abs(QRST_S) / 0.03)
        if dice.odds(0.4):
            ringing = np.cos(math.tau * dice.uniform(35, 70) * QRST_S)
            wave += dice.uniform(0.15, 0.6) * ringing * bell(QRST_S, 0, dice.uniform(0.01, 0.03))
        sizes = dice.log_uniform(0.15, 6) * dice.arrays.normal(dice.sign(), 0.5, (self.leads, 1))
        gains = 1 + self._scatter(0.4, len(times))
        self._lay(signal, sizes * wave, QRST_S, times, gains, np.ones(len(times)))

    def _ventricular(self) -> Wave:
        dice = self.dice
        match dice.weighted({"recorded": 5, "bundle": 1.5, "drawn": 2}):
            case "recorded":
                wave = self._seen(dice.choice(self.stock.ventricular), dice.triangular(0.8, 1.6, 1))
            case "bundle":
                wave = self._seen(dice.choice(self.stock.wide), dice.uniform(1.1, 1.45))
            case _:
                wave = np.array([self._drawn_complex() for _ in range(self.leads)])
        return wave * np.exp(dice.arrays.normal(0.15, 0.45, (self.leads, 1)))

    def _drawn_complex(self) -> Wave:
        dice = self.dice
        wave = bell(QRST_S, 0, dice.uniform(0.022, 0.045))
        for _ in range(2):
            wave += dice.uniform(-0.7, 0.5) * bell(QRST_S, dice.uniform(-0.06, 0.07), 0.022)
        t_height, t_at = dice.uniform(0.15, 0.6), dice.uniform(0.2, 0.3)
        wave -= t_height * bell(QRST_S, t_at, dice.uniform(0.05, 0.09))
        return np.asarray(wave * dice.sign() / np.ptp(wave))

    def _lay_p_waves(self, signal: Wave, heart: Heart) -> None:
        dice = self.dice
        # The atria repolarise too, which shows after a P wave that no QRS complex hides.
        own_s = np.arange(-24, 90) / FS
        tail = -dice.uniform(0, 0.5) * np.exp(-0.5 * ((own_s - 0.15) / 0.07) ** 2)
        ectopic = self._ectopic_p("ectopic")
        shapes = {"sinus": self.p, "ectopic": ectopic, "fused": (self.p + ectopic) / 2}
        for name in dict.fromkeys(wave.shape for wave in heart.p_waves):
            times = np.array([wave.time for wave in heart.p_waves if wave.shape == name])
            p = shapes[name] if name in shapes else self._ectopic_p(name)
            wave = p.mean(axis=1, keepdims=True) * tail
            wave[:, : len(P_S)] += p
            gains = 1 + self._scatter(0.16, len(times))
            if name == "sinus":  # it is taller at a faster rate
                rates = heart.rr / np.diff(times, prepend=times[0] - heart.rr).clip(0.3, 1.5)
                gains *= rates.clip(0.7, 1.5) ** dice.uniform(0, 0.7)
            self._lay(signal, wave, own_s, times, gains, np.ones(len(times)))

    def _ectopic_p(self, name: str) -> Wave:
        dice, other = self.dice, self.dice.choice(self.stock.with_p).p
        assert other is not None
        p = self._mix(other.shape[1]) @ other.T
        p *= self.p_size / (np.ptp(p, axis=1).max() + 1e-6)
        if name == "retrograde" or dice.odds(0.45):
            p = 0.4 * p * dice.sign() - 0.8 * self.p
        p *= dice.log_uniform(0.4, 1.15)
        if np.linalg.norm(p - self.p) < 0.65 * np.linalg.norm(self.p):
            p = np.gradient(p, axis=1) * dice.sign() * dice.uniform(3, 7) + 0.2 * p
        return np.asarray(p)

    def _lay(
        self, signal: Wave, wave: Wave, own_s: Wave, times: Wave, gains: Wave, stretch: Wave
    ) -> None:
        """Adds `wave` at each of `times`; its part after the J point is stretched."""
        last_s = own_s[-1] * stretch.max(initial=0)
        reach = np.arange(own_s[0] * self.fs, last_s * self.fs, dtype=np.int64)
        samples = np.rint(times * self.fs).astype(np.int64)[:, np.newaxis] + reach
        since = samples / self.fs - times[:, np.newaxis]
        since += np.maximum(since - _J_POINT_S, 0) * (1 / stretch[:, np.newaxis] - 1)
        places = ((since - own_s[0]) * FS).clip(0, len(own_s) - 1.001)
        rows = places.astype(np.int64)
        slots = (samples + 1).clip(0, signal.shape[1] + 1).ravel()
        for lead, shape in zip(signal, wave, strict=True):
            values = (shape[rows] + (places - rows) * np.diff(shape)[rows]) * gains[:, np.newaxis]
            lead += np.bincount(slots, values.ravel(), len(lead) + 2)[1:-1]

    def _lay_waves(self, signal: Wave, span: Span, flutter_period: float) -> None:
        """Fibrillation and flutter are cycles whose length and size wander, or do not."""
        dice, inside = self.dice, slice(*self.times.searchsorted([span.start, span.stop]))
        times = self.times[inside] - span.start
        if not times.size:
            return
        if span.name == "flutter":
            hz, wander, sway = 1 / flutter_period, 0.004, dice.uniform(0, 0.15)
            size = self.p_size * dice.log_uniform(0.3, 0.9) + 0.015
            if dice.odds(0.45):  # as in V1, or in atypical flutter: P waves on a flat line
                peaks = np.arange(span.start + dice.uniform(0, 0.2), span.stop, flutter_period)
                p = self._ectopic_p("ectopic") * dice.uniform(1, 2)
                self._lay(signal, p, P_S, peaks, np.ones(len(peaks)), np.ones(len(peaks)))
                size, wander = size * dice.uniform(0, 0.5), 0
        elif span.name == "af":
            hz, wander, sway = dice.uniform(4.5, 9), dice.uniform(0.1, 0.3), dice.uniform(0.3, 0.7)
            size = self.p_size * self.f_share
        else:
            hz, wander = dice.triangular(2.4, 8, 4.2), dice.log_uniform(0.03, 0.3)
            sway, size = min(0.15 + 2 * wander, 0.6), dice.log_uniform(0.08, 1.2)
        fade = np.minimum(np.minimum(times, span.stop - span.start - times) / 0.1, 1)
        cycles = np.cumsum(hz * (1 + wander * dice.wandering(times, hz / 2))) / self.fs
        for lead in signal:
            phase = math.tau * (cycles + wander * dice.wandering(times, hz / 3))
            harmonic = dice.uniform(0.15, 0.45 if span.name == "af" else 0.65)
            wave = overtones(phase, 4, harmonic, dice)
            envelope = np.exp(sway * dice.wandering(times, dice.log_uniform(0.5, 4)) * 0.7)
            lead[inside] += size * dice.log_uniform(0.6, 1.3) * fade * envelope * wave

    def _background(self) -> Wave:
        """What real recordings have between their waves."""
        dice, rows = self.dice, []
        for _ in range(self.leads):
            donor = dice.choice(self.stock.with_background)
            assert donor.background is not None
            lead = dice.randrange(donor.qrst.shape[1])
            noise = donor.background[:, lead] / (np.ptp(donor.qrst[:, lead]) + 1e-6)
            noise = noise * min(dice.log_uniform(0.25, 1.3), 0.01 / (np.diff(noise).std() + 1e-9))
            places = self.times * FS * dice.uniform(0.7, 1.2) + dice.uniform(0, 2 * len(noise))
            mirrored = np.abs(places.astype(np.int64) % (2 * len(noise) - 2) - len(noise) + 1)
            rows.append(noise[mirrored] * dice.sign())
        return np.array(rows)
