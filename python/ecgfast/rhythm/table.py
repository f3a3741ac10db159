"""Every rhythm, in the order of the network's outputs, and what the decoder makes of it."""

from typing import NamedTuple


class Rhythm(NamedTuple):
    """Costs and bonuses are in nats, summed over frames.

    Attributes:
        switch_cost: What its onset costs, and its end.
        bonus: What each frame has in its favour, since training saw it more or less than life does.
        atria: "organised", "fibrillating", or "either" if it hides what they do.
        in_noise: The share of its probability that it keeps where the detector's beats are
            unreliable. The rest goes to noise.
        without_beats: The same where no complex stands out of any lead.
        without_signal: The same where every lead is missing, flat or saturated.
    """

    switch_cost: float
    bonus: float = 0.0
    atria: str = "organised"
    in_noise: float = 0.002
    without_beats: float = 0.0
    without_signal: float = 0.0


RHYTHMS = {
    "sinus": Rhythm(0),
    "af": Rhythm(0, atria="fibrillating"),
    "flutter": Rhythm(4, 1.0, atria="fibrillating"),
    "supraventricular": Rhythm(3),
    "ectopic_atrial": Rhythm(5),
    "junctional": Rhythm(6, 0.6),
    "wenckebach": Rhythm(4, in_noise=0.3),
    "second_degree_block": Rhythm(5, in_noise=0.3),
    "complete_block": Rhythm(8, in_noise=0.6, without_beats=0.9),
    "ventricular": Rhythm(2, 0.25, atria="either", in_noise=0.8),
    "vf": Rhythm(10, 0.8, in_noise=1, without_beats=1, without_signal=0.5),
    "paced": Rhythm(6, atria="either"),
    "asystole": Rhythm(4, 0.9, atria="either", in_noise=0.9, without_beats=1),
    "noise": Rhythm(1.5, atria="either"),
}
NAMES = tuple(RHYTHMS)

FIBRILLATION_COST = 10.0
"""What the onset of AF or flutter costs, and its end."""
UNSEEN_S = 600
"""Fibrillation is taken to go on through this much of a rhythm that hides the atria."""

FIRST_MARK = 16
MARKS = ("p_wave", "blocked_p_wave", "p_place", "qrs", "ventricular", "supraventricular")
"""From its output `FIRST_MARK` on, the network says these of each half of a frame."""
