"""Hearts that repolarise late, so that a T or U wave lies where a blocked P wave would."""

import numpy as np

from training.scenes.drawn_waves import bell
from training.scenes.painting.donors import QRST_S
from training.scenes.painting.rendering import Painter
from training.scenes.strip import Wave


class LatePainter(Painter):
    """A long QT, tall U waves, or both."""

    def _repolarised(self, wave: Wave) -> Wave:
        dice, is_long = self.dice, self.dice.odds(0.55)
        delay_s = dice.uniform(0.08, 0.28) * is_long
        knots_s = np.array([QRST_S[0], 0.07, dice.uniform(0.12, 0.25), QRST_S[-1]])
        source_s = np.interp(QRST_S, knots_s + np.array([0, 0, delay_s, delay_s]), knots_s)
        wave = np.array([np.interp(source_s, QRST_S, lead) for lead in wave])
        wave *= 1 + (dice.log_uniform(0.3, 1.5) - 1) * (QRST_S / 0.1 - 0.7).clip(0, 1)
        if not is_long or dice.odds(0.2):
            u_wave = bell(QRST_S, dice.uniform(0.38, 0.56), dice.uniform(0.03, 0.065))
            heights = dice.log_uniform(0.04, 0.2) * dice.arrays.normal(0.8, 0.6, (self.leads, 1))
            wave += heights * u_wave
        return np.asarray(wave * np.minimum((QRST_S[-1] - QRST_S) / 0.08, 1))
