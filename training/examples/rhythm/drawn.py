"""Examples with no patient in them: simulated rhythms, torsade, a dying heart and bad signals."""

from typing import Any

import numpy as np

import ecgfast
from ecgfast._core.rhythm import MARKS
from ecgfast.simulation import Simulation
from training.examples.rhythm.inputs import (
    FRAMES_A_SECOND,
    Example,
    Form,
    example_of,
    noise_example,
)
from training.examples.rhythm.labels import Weights, weights_of
from training.scenes.dice import Dice
from training.scenes.drawn_waves import lay
from training.scenes.painting.wide_loops import torsade
from training.scenes.spoiling.artifacts import spoil
from training.scenes.spoiling.impostors import restless_pulse
from training.scenes.spoiling.noises import Noise
from training.scenes.strip import Wave
from training.scenes.strips.drawn_hearts import wide_complexes

_FS = 128
_OF_EPISODE = {
    "paced": "paced",
    "ventricular_run": "ventricular",
    "flutter": "flutter",
    "junctional": "junctional",
    "wenckebach": "wenckebach",
    "second_degree_block": "second_degree_block",
    "complete_block": "complete_block",
}


def steady_example(dice: Dice, noise: Noise, form: Form) -> Example:
    """One rhythm with the ideal waves of `ecgfast.simulate`, as a signal generator's are."""
    seconds, fast = form.seconds, dice.uniform(120, 250)
    choices: list[tuple[str, dict[str, Any]]] = [
        ("sinus", {"heart_rate": dice.uniform(45, 150)}),
        ("sinus ~supraventricular", {"heart_rate": fast}),
        ("supraventricular ~sinus", {"episodes": [("supraventricular_run", 0, seconds, fast)]}),
        ("flutter", {"episodes": [("flutter", 0, seconds, dice.choice([72, 100, 145]))]}),
        ("af", {"rhythm": "fibrillation", "heart_rate": dice.uniform(45, 190)}),
        ("af asystole", {"rhythm": "fibrillation", "pauses": [(3, seconds - 5)]}),
        ("vf", {"episodes": [("vf", 0, seconds)]}),
    ]
    (names, options), fs = dice.choice(choices), dice.choice([128, 250])
    signal = _simulated(dice, form, fs, **options)[0]
    return _spoilt(dice, noise, signal, fs, _throughout(names, form))


def episode_example(dice: Dice, noise: Noise, form: Form) -> Example:
    """Such a rhythm or a pause, with its onset or its end in view."""
    kind, rate = dice.choice([*_OF_EPISODE, "pause"]), dice.uniform(55, 90)
    start_s, labels = dice.uniform(2, form.seconds / 2), _throughout("sinus", form)
    if kind == "pause":
        length_s = dice.uniform(2.5, form.seconds / 2)
        signal, _ = _simulated(dice, form, _FS, heart_rate=rate, pauses=[(start_s, length_s)])
        _name(labels, "asystole", start_s + 0.6, start_s + length_s - 0.4)
    else:
        episodes = [(kind, start_s, min(dice.uniform(3, form.seconds), form.seconds - start_s))]
        signal, made = _simulated(dice, form, _FS, heart_rate=rate, episodes=episodes)
        for _, start, stop in made.episodes:
            _name(labels, _OF_EPISODE[kind], start / _FS, stop / _FS)
    return _spoilt(dice, noise, signal, _FS, labels)


def torsade_example(dice: Dice, noise: Noise, form: Form) -> Example:
    """Torsade de pointes, which the databases call flutter: its axis turns from lead to lead."""
    signal, labels = _simulated(dice, form, _FS)[0], _throughout("sinus", form)
    first = max(dice.randrange(-len(labels) // 2, len(labels) // 3), 0)
    last = min(dice.randrange(2 * len(labels) // 3, 3 * len(labels) // 2), len(labels))
    inside = slice(first * _FS // FRAMES_A_SECOND, last * _FS // FRAMES_A_SECOND)
    signal[:, inside] = torsade(dice, form.leads, inside.stop - inside.start, _FS)
    labels[first:last] = weights_of("vf")
    return _spoilt(dice, noise, signal, _FS, labels)


def dying_example(dice: Dice, noise: Noise, form: Form) -> Example:
    """Very wide complexes that falter, and then stop."""
    drawn = wide_complexes(dice, 4, form.leads, 1.3)
    fs, mark = drawn.fs, drawn.beats[len(drawn.beats) // 2]
    beat = drawn.signal[max(mark - round(0.45 * fs), 0) :][: round(1.15 * fs)]
    beat = (beat - np.linspace(beat[0], beat[-1], len(beat))) / np.ptp(beat, axis=0)
    intervals_s = dice.uniform(0.8, 1.8) * (1 + dice.arrays.poisson(0.2, 40))
    starts_s = np.cumsum(intervals_s * dice.arrays.lognormal(0, dice.uniform(0, 0.12), 40)) - 1
    starts_s = starts_s[starts_s < max(dice.uniform(0.4, 1.1) * form.seconds, starts_s[1])]
    signal = dice.log_uniform(0.001, 0.01) * dice.white((round(form.seconds * fs), form.leads))
    lay(signal, beat[None], starts_s * fs, dice, dice.arrays.lognormal(0, 0.1, len(starts_s)))
    labels = _throughout("ventricular complete_block junctional ~af ~sinus ~asystole", form)
    _name(labels, "asystole", starts_s[-1] + 1.4, form.seconds + 1)
    return _spoilt(dice, noise, signal.T.astype(np.float64), fs, labels)


def loose_lead_example(dice: Dice, noise: Noise, form: Form) -> Example:
    """An electrode comes away with a smooth swing. Later on, nothing tells it from asystole."""
    signal, labels = _simulated(dice, form, _FS)[0], _throughout("sinus", form)
    start_s = dice.uniform(2, 0.7 * form.seconds)
    times_s = np.arange(signal.shape[1] - round(start_s * _FS)) / _FS
    for lead in signal:
        swing = np.cos(dice.uniform(0, 16) * times_s + dice.uniform(0, 1)) * dice.sign()
        swing *= dice.uniform(1.5, 6) * np.exp(-times_s / dice.log_uniform(0.2, 1))
        lead[-len(times_s) :] = swing + dice.log_uniform(0.001, 0.03) * dice.white(len(times_s))
    _name(labels, "noise ~asystole", start_s, form.seconds + 1)
    labels[round(start_s * FRAMES_A_SECOND) :][: 3 * FRAMES_A_SECOND] = weights_of("noise")
    return _spoilt(dice, noise, signal, _FS, labels)


def restless_pulse_example(dice: Dice, noise: Noise, form: Form) -> Example:
    lead = restless_pulse(dice, form.seconds * _FS, _FS)
    return noise_example(dice, np.outer(dice.signs(form.leads), lead), _FS)


def _simulated(dice: Dice, form: Form, fs: int, **options: Any) -> tuple[Wave, Simulation]:
    hiss, seed = dice.log_uniform(0.002, 0.04), dice.getrandbits(30)
    made = ecgfast.simulate(form.seconds, fs=fs, leads=4, noise=hiss, seed=seed, **options)
    signal = made.signal.T[dice.sample(range(4), form.leads)].astype(np.float64)
    return signal / np.ptp(signal, axis=1, keepdims=True), made


def _throughout(names: str, form: Form) -> Weights:
    return np.tile(weights_of(names), (form.seconds * FRAMES_A_SECOND, 1))


def _name(labels: Weights, names: str, start_s: float, stop_s: float) -> None:
    """Within a second of the span, the rhythm may be either."""
    times_s = (np.arange(len(labels)) + 0.5) / FRAMES_A_SECOND
    inside_s = np.minimum(times_s - start_s, stop_s - times_s)
    labels[inside_s > -1] = np.maximum(labels[inside_s > -1], weights_of(names))
    labels[inside_s > 0] = weights_of(names)


def _spoilt(dice: Dice, noise: Noise, signal: Wave, fs: float, labels: Weights) -> Example:
    harm = spoil(dice, noise, signal, fs, 0.1, is_fast=False) if dice.odds(0.5) else 0 * signal
    return example_of(signal, fs, labels, np.full((2 * len(labels), len(MARKS)), -1), harm, None)
