"""`python -m training.trials.peers DATA`: other packages, each called as its manual shows."""

import warnings
from dataclasses import fields
from functools import partial
from pathlib import Path

import click
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast.evaluation import evaluate_waves
from ecgfast.waves import POINTS, Waves
from training.data import load, load_noise
from training.scenes.strip import Array
from training.trials import beats, waves

_NEUROKIT_POINTS = (
    *("P_Onsets", "P_Peaks", "P_Offsets"),
    *("R_Onsets", "R_Offsets"),
    *("T_Onsets", "T_Peaks", "T_Offsets"),
)


def sleepecg_beats(lead: NDArray[np.float64], fs: float) -> ArrayLike:
    import sleepecg

    return np.asarray(sleepecg.detect_heartbeats(lead, fs))


def neurokit2_beats(lead: NDArray[np.float64], fs: float) -> ArrayLike:
    import neurokit2

    cleaned = neurokit2.ecg_clean(lead, sampling_rate=fs)
    return np.asarray(neurokit2.ecg_findpeaks(cleaned, sampling_rate=fs)["ECG_R_Peaks"])


def xqrs_beats(lead: NDArray[np.float64], fs: float) -> ArrayLike:
    from wfdb import processing

    return np.asarray(processing.xqrs_detect(lead, fs, verbose=False))


def _on_first_lead(detect: beats.Detector, signal: Array, fs: float) -> ArrayLike:
    with warnings.catch_warnings(action="ignore"):
        try:
            return detect(signal[:, 0].astype(np.float64), fs)
        except (IndexError, ValueError):  # how some of them say that they found nothing
            return []


def _neurokit2_waves(lead: Array, fs: float, marks: NDArray[np.int64]) -> Waves:
    """Its prominence method. It cleans the lead in its own way, and is given ecgfast's beats."""
    import neurokit2

    found = {}
    if len(marks) > 1:  # it fails without an RR interval
        cleaned = neurokit2.ecg_clean(lead, fs)
        _, found = neurokit2.ecg_delineate(cleaned, marks, fs, method="prominence")
    columns: dict[str, Array] = {field.name: np.empty(0) for field in fields(Waves)}
    for ours, theirs in zip(POINTS, _NEUROKIT_POINTS, strict=True):
        points = np.array(found.get(f"ECG_{theirs}", []), np.float64)
        # It leaves out the points that fall on or before the first sample.
        columns[ours] = np.pad(points, (len(marks) - len(points), 0), constant_values=np.nan)
    return Waves(**columns)


@click.command()
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(data: Path) -> None:
    """Put the peers through the trials of the beat detector and of the wave network."""
    warnings.filterwarnings("ignore", module="neurokit2")
    recordings, noise = load(data, *beats.DATABASES), load_noise(data, held_out=True)
    for peer in sleepecg_beats, neurokit2_beats, xqrs_beats:
        trials = (trial for it in recordings for trial in beats.trials_of(it, noise))
        in_one_lead = (trial for trial in trials if trial[1].signal.shape[1] == 1)
        click.echo(
            "\n".join([peer.__name__, *beats.table(partial(_on_first_lead, peer), in_one_lead)])
        )
    for name in "ludb", "qtdb":
        errors = evaluate_waves(data / name, method=_neurokit2_waves)
        click.echo("\n".join([f"NeuroKit2, {name}, each lead alone", *waves.table(errors)]))


if __name__ == "__main__":
    main()
