"""Beats that come in groups from end to end. Their intervals are alike whatever the cause, so only
the P waves tell it."""

from training.scenes.dice import Dice
from training.scenes.timing.conduction import sinus
from training.scenes.timing.heart import SINUS, Heart, PWave, Timings

_CAUSES = {"wenckebach": 36, "second_degree_block": 26, "PAC": 18, "blocked PAC": 12, "exit": 8}
_LEAST_RISE_S = 0.035  # of the PR interval over a group; a reader calls less than that constant


def grouped_heart(dice: Dice, timings: Timings, pr: float, seconds: float) -> Heart:
    cause, rr = dice.weighted(_CAUSES), dice.triangular(0.5, 1.3, 0.8)
    pr = dice.uniform(0.18, 0.34) if dice.odds(0.3) else pr
    heart = Heart(dice, timings, rr, min(pr, 0.45 * rr))
    heart.ectopy = cause if cause.endswith("PAC") else "none"
    start, stop = (dice.uniform(0, 0.4 * seconds) * dice.odds(0.25) for _ in range(2))
    if start:
        sinus(heart, start)
    if heart.ectopy == "none":
        _drop_beats(heart, seconds + 1 - stop, cause)
    sinus(heart, seconds + 1)
    return heart


def _drop_beats(heart: Heart, until: float, cause: str) -> None:
    """In an "exit" block of the sinus node, the P wave is dropped too."""
    dice, names = heart.dice, SINUS if cause == "exit" else (cause,)
    usual, unsteady = dice.choice([2, 2, 2, 2, 2, 3, 3, 4]), dice.choice([0, 0, 0.15, 0.5])
    rise, curve = dice.uniform(0, 0.01), dice.uniform(0.4, 1.3)
    if cause == "wenckebach":
        most = max(heart.rr - heart.pr - 0.15, 0.06)
        rise = dice.log_uniform(_LEAST_RISE_S, min(most, 0.28))
    heart.conduct(heart.sinus_interval(), names + SINUS)
    p = heart.now - heart.pr
    while heart.now < until:
        count = usual + dice.sign() * dice.odds(unsteady)
        for nth in range(1, count):
            heart.p_waves.append(PWave(p := p + heart.sinus_interval(), "sinus"))
            late = heart.pr + rise * (nth / (count - 1)) ** curve + dice.gauss(0, 0.003)
            heart.beat(p + late - heart.now, names + SINUS * (count - nth > 2))
        p += heart.sinus_interval()
        if cause == "exit":
            heart.rest(heart.rr)
        else:
            heart.p_waves.append(PWave(p, "sinus", True))
        heart.p_waves.append(PWave(p := p + heart.sinus_interval(), "sinus"))
        is_two_to_one = count == 1 and cause == "wenckebach"
        heart.beat(p + heart.pr - heart.now, names + ("second_degree_block",) * is_two_to_one)
