"""Which rhythms a scene shows, and for how long."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from training.scenes.dice import Dice
from training.scenes.strip import Array
from training.scenes.timing.conduction import (
    af,
    af_paroxysm,
    asystole,
    complete_block,
    ectopic_atrial,
    flutter,
    idioventricular,
    junctional,
    paced,
    second_degree_block,
    sinus,
    standstill,
    supraventricular,
    ventricular,
    vf,
    wenckebach,
    without_capture,
)
from training.scenes.timing.heart import Heart, Span, Timings

Rhythm = Callable[[Heart, float], None]


class Habit(NamedTuple):
    """How often a scene shows a rhythm, how often for its whole length, and how long otherwise."""

    weight: float
    sustained: float
    shortest_s: float
    longest_s: float


RHYTHMS: dict[Rhythm, Habit] = {
    sinus: Habit(24, 1, 0, 0),
    af_paroxysm: Habit(8, 0.4, 4, 22),
    flutter: Habit(8, 0.65, 5, 22),
    supraventricular: Habit(9, 0.2, 1.5, 16),
    ectopic_atrial: Habit(9, 0, 2.5, 20),
    junctional: Habit(7, 0.15, 3, 20),
    wenckebach: Habit(7, 0.3, 1, 10),
    second_degree_block: Habit(10, 0.22, 1, 16),
    complete_block: Habit(5, 0.6, 4, 20),
    standstill: Habit(2.5, 0.1, 2.5, 30),
    ventricular: Habit(9, 0.12, 0.8, 10),
    idioventricular: Habit(4.5, 0.05, 2, 14),
    vf: Habit(4.5, 0.3, 3, 30),
    paced: Habit(2, 0.7, 3, 20),
    asystole: Habit(3, 0.12, 2.5, 40),
    without_capture: Habit(0.8, 0, 2.5, 15),
}
# The rhythms that each interrupts, if not always sinus rhythm.
_WITHIN: dict[Rhythm, dict[Rhythm, float]] = {
    ventricular: {sinus: 7, af: 2, paced: 1},
    idioventricular: {sinus: 8, af: 2},
    **{rhythm: {sinus: 8, af: 2} for rhythm in (paced, flutter)},
    vf: {sinus: 8, af: 1, paced: 1},
    standstill: {sinus: 7, paced: 2, complete_block: 1},
    asystole: {sinus: 7, paced: 1, junctional: 1, idioventricular: 1},
    without_capture: {paced: 1},
}
_BEGUN = 0.2  # the share of scenes whose first episode has its onset before them
_AT_ANY_RATE = (sinus, ventricular, vf, asystole, standstill)


def draw_heart(
    dice: Dice, timings: Timings, pr: float, seconds: float, rhythm: Rhythm | None = None
) -> Heart:
    """One rhythm for `seconds`, or episodes of it, mostly within sinus rhythm."""
    rhythm = rhythm or dice.weighted({it: habit.weight for it, habit in RHYTHMS.items()})
    habit, rr = RHYTHMS[rhythm], dice.triangular(0.55, 1.35, 0.85)
    if rhythm in _AT_ANY_RATE and dice.odds(0.3):
        rr = dice.uniform(0.33, 0.6) if dice.odds(0.65) else dice.uniform(1.2, 1.9)
    elif rhythm in _BLOCKS and dice.odds(0.25):  # a block worsens as the atria speed up
        rr = dice.uniform(0.45, 0.7)
    if dice.odds(0.4 if rhythm in (wenckebach, second_degree_block) else 0.12):
        pr = dice.uniform(0.18, 0.36)
    heart = Heart(dice, timings, rr, min(pr * min(rr / 0.7, 1) ** 0.5, 0.45 * rr))
    if rhythm is not sinus and dice.odds(0.5):
        heart.ectopy = "none"
    if dice.odds(habit.sustained):
        rhythm(heart, seconds + 1)
    around = dice.weighted(_WITHIN.get(rhythm, {sinus: 1}))
    lead_in = dice.uniform(-2, 0.85 * seconds)
    if not heart.beats and around is sinus and dice.odds(_BEGUN):
        rhythm(heart, dice.uniform(min(3, seconds / 3), min(habit.longest_s, 0.7 * seconds)))
        lead_in = dice.uniform(2, 12) if dice.odds(0.3) else seconds + 1
    while heart.now < seconds + 0.5:
        around(heart, heart.now + lead_in + 1.5)
        since = heart.now
        rhythm(heart, heart.now + dice.log_uniform(habit.shortest_s, habit.longest_s))
        if around is af and rhythm is not flutter:  # the atria never rested
            heart.p_waves.clear()
            heart.waves.append(Span(since, heart.now, "af"))
        lead_in = dice.uniform(1, 12) if dice.odds(0.35) else seconds
        if dice.odds(0.3 if rhythm is wenckebach else 0.12) and around is sinus:
            rhythm = dice.choice(_NEXT.get(rhythm, [rhythm]))
            habit, lead_in = RHYTHMS[rhythm], -9 if rhythm in _BLOCKS else lead_in
    return heart


def slow_heart(dice: Dice, timings: Timings, pr: float, seconds: float) -> Heart:
    """Sinus rhythm at 32 to 80 a minute."""
    heart = Heart(dice, timings, dice.triangular(0.75, 1.9, 1.1), pr)
    sinus(heart, seconds + 1)
    return heart


def fast_heart(dice: Dice, timings: Timings, pr: float, seconds: float) -> Heart:
    """Sinus rhythm at 85 to 135 a minute, or AF."""
    rr = dice.uniform(0.44, 0.7)
    heart = Heart(dice, timings, rr, pr * (rr / 0.7) ** 0.5)
    rhythm = af if dice.odds(0.4) else sinus
    while heart.now < seconds + 1:
        rhythm(heart, seconds + 1)
    return heart


def first_degree_heart(dice: Dice, timings: Timings, pr: float, seconds: float) -> Heart:
    """Every P wave is conducted, but so late that it seems to have no complex. A few such hearts
    have a worse block, so that the long PR interval does not rule one out."""
    rr = dice.triangular(0.7, 1.9, 1.0)
    heart = Heart(dice, timings, rr, dice.uniform(0.26, min(rr - 0.33, 0.82)))
    heart.ectopy = dice.weighted({"none": 4, "PVC": 1})
    if dice.odds(0.15) and heart.pr < 0.45:
        sinus(heart, dice.uniform(0, seconds / 2))
        dice.choice(_BLOCKS)(heart, heart.now + dice.uniform(2, seconds))
    sinus(heart, seconds + 1)
    return heart


def unsteady_block_heart(dice: Dice, timings: Timings, pr: float, seconds: float) -> Heart:
    """As in real patients, even the PR interval of Mobitz II wavers, and is up to 25 ms shorter
    after a dropped beat."""
    rhythm = dice.weighted({second_degree_block: 6, complete_block: 2, wenckebach: 1.5})
    heart = draw_heart(dice, timings, pr, seconds, rhythm)
    scatter, rested = dice.uniform(0, 0.01), dice.uniform(0, 0.025)
    for nth, (before, wave) in enumerate(pairwise(heart.p_waves), 1):
        later = dice.gauss(0, scatter) + rested * (before.is_blocked and not wave.is_blocked)
        heart.p_waves[nth] = wave._replace(time=wave.time + later)
    return heart


def ventricular_run(dice: Dice, rr: float, seconds: float) -> Array:
    """The times of a tachycardia's beats, from 0."""
    heart = Heart(dice, Timings.drawn(dice), rr, 0)
    ventricular(heart, heart.now + seconds, rr)
    return np.asarray(heart.times - heart.times[0])


_BLOCKS: list[Rhythm] = [wenckebach, second_degree_block, complete_block]
_NEXT: dict[Rhythm, list[Rhythm]] = {
    **dict.fromkeys([*_BLOCKS, standstill], _BLOCKS),
    wenckebach: [second_degree_block, second_degree_block, complete_block],
    supraventricular: [af_paroxysm, ectopic_atrial, junctional],
    ectopic_atrial: [supraventricular, junctional, ectopic_atrial],
    asystole: [junctional, idioventricular],
}
