"""Hearts whose usual beat suggests a rhythm that they do not have."""

import numpy as np

from training.scenes.drawn_waves import bell
from training.scenes.painting.donors import QRST_S
from training.scenes.painting.rendering import Painter
from training.scenes.strip import Wave


class LatePainter(Painter):
    """A late or peaked T wave, or a tall U wave, lies where a blocked P wave would."""

    def _repolarised(self, wave: Wave) -> Wave:
        dice, is_long = self.dice, self.dice.odds(0.6)
        t_onset_s, delay_s = dice.uniform(0.12, 0.22), dice.uniform(0.03, 0.28) * is_long
        t_length_s = 0.25 * (dice.uniform(0.5, 1) if is_long and dice.odds(0.6) else 1)
        wave = _warped(wave, [0.07, t_onset_s, t_onset_s + 0.25], [0, delay_s, t_length_s - 0.25])
        wave *= 1 + (dice.log_uniform(0.3, 2.5) - 1) * (QRST_S / 0.1 - 0.7).clip(0, 1)
        if not is_long or dice.odds(0.2):
            u_wave = bell(QRST_S, dice.uniform(0.33, 0.56), dice.uniform(0.025, 0.06))
            heights = dice.log_uniform(0.04, 0.2) * dice.arrays.normal(0.8, 0.6, (self.leads, 1))
            wave += heights * u_wave
        return np.asarray(wave * np.minimum((QRST_S[-1] - QRST_S) / 0.08, 1))


class WidePainter(Painter):
    """A bundle branch block, which looks paced or ventricular."""

    def _repolarised(self, wave: Wave) -> Wave:
        if self.dice.odds(0.5):
            wave = self._seen(self.dice.choice(self.stock.wide), self.dice.uniform(1, 1.25))
        else:
            wider_s = self.dice.uniform(0.04, 0.11)
            wave = _warped(wave, [-0.05, 0.05], [-0.3 * wider_s, wider_s])
        return super()._repolarised(wave * np.minimum((QRST_S[-1] - QRST_S) / 0.08, 1))


def _warped(wave: Wave, knots_s: list[float], delays_s: list[float]) -> Wave:
    """Each knot is delayed, and all that follows it too."""
    source_s = np.array([-1, *knots_s, 2])
    moved_s = source_s + np.pad(np.cumsum(delays_s), 1, "edge")
    return np.array([np.interp(np.interp(QRST_S, moved_s, source_s), QRST_S, it) for it in wave])
