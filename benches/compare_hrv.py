"""Compares heart rate variability with MIT-BIH's reference labels, and with NeuroKit2's formulas.

python -m benches.compare_hrv data/mitdb [WORK]

With WORK, the folder of the folds' weights, no record is analysed by a model that has seen it.
"""

import sys
import warnings
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import wfdb

import ecgfast
from ecgfast._core.figures import variability
from ecgfast.evaluation.database import BEAT_SYMBOLS, find_records
from training.data import fold_of, without_fold

NORMAL_SYMBOLS = ("N", "L", "R")
SINUS = {"(N", "(SBR"}
NOT_SINUS = {"(AFIB", "(AFL", "(P"}  # fibrillation, flutter, pacing
SIMULATED_S = 3600
CLOSE_PERCENT = 10


def reference(record):
    """A record's rhythm labels, and its intervals in ms: NaN unless between two normal beats."""
    labels = wfdb.rdann(str(record), "atr")
    is_beat = np.isin(labels.symbol, BEAT_SYMBOLS)
    normal = np.isin(labels.symbol, NORMAL_SYMBOLS)[is_beat]
    rr_ms = np.diff(labels.sample[is_beat]) * 1000 / labels.fs
    nn_ms = np.where(normal[1:] & normal[:-1], rr_ms, np.nan)
    rhythms = {note.rstrip("\0") for note in labels.aux_note if note.startswith("(")}
    return rhythms, nn_ms


def differences_from_reference(record, nn_ms):
    """By how many percent the SDNN and RMSSD of the whole product differ from the labels'."""
    summary = ecgfast.analyze(record).summary
    ours = np.array([summary["sdnn_ms"], summary["rmssd_ms"]], dtype=float)
    truth = np.nanstd(nn_ms, ddof=1), np.sqrt(np.nanmean(np.diff(nn_ms) ** 2))
    return 100 * (ours / truth - 1)


def compare_with_labels(database, work=None):
    groups = {"only sinus rhythm": [], "no fibrillation, flutter or pacing": []}
    print("record   SDNN %  RMSSD %  rhythms")
    for record in find_records(database):
        rhythms, nn_ms = reference(record)
        if rhythms & NOT_SINUS:
            continue
        with without_fold(Path(work), fold_of(record)) if work else nullcontext():
            sdnn, rmssd = differences_from_reference(record, nn_ms)
        print(f"{record.name:6} {sdnn:+8.2f} {rmssd:+8.2f}  {' '.join(sorted(rhythms))}")
        for rows, belongs in zip(groups.values(), (rhythms <= SINUS, True), strict=True):
            if belongs:
                rows.append(np.nan_to_num([abs(sdnn), abs(rmssd)], nan=np.inf))  # null is a miss
    for name, rows in groups.items():
        sdnn, rmssd = np.median(rows, axis=0)
        print(f"Median of {len(rows)} records with {name}: SDNN {sdnn:.2f}%, RMSSD {rmssd:.2f}%")
        sdnn, rmssd = np.sum(np.array(rows) <= CLOSE_PERCENT, axis=0)
        print(f"  Within {CLOSE_PERCENT}%: SDNN in {sdnn}, RMSSD in {rmssd}")


def by_each_package(beats, fs):
    """Each package's measures of the intervals between `beats`, by the summary's names."""
    with warnings.catch_warnings(action="ignore"):  # the peers warn freely
        import neurokit2

        times_s, rr_ms = beats[1:] / fs, np.diff(beats) * 1000 / fs
        time = neurokit2.hrv_time(beats, sampling_rate=fs).iloc[0]
        power = neurokit2.hrv_frequency(beats, fs, interpolation_rate=4, normalize=False).iloc[0]
    return {
        "ecgfast": variability(times_s, rr_ms, rr_ms.size),
        "NeuroKit2": {
            "sdnn_ms": time["HRV_SDNN"],
            "sdann_ms": time["HRV_SDANN5"],
            "rmssd_ms": time["HRV_RMSSD"],
            "pnn50_percent": time["HRV_pNN50"],
            "lf_ms2": power["HRV_LF"],
            "hf_ms2": power["HRV_HF"],
        },
    }


def compare_with_peer():
    ecg = ecgfast.simulate(SIMULATED_S, fs=250, variability=2, noise=0)
    ours, theirs = by_each_package(ecg.beats, ecg.fs).values()
    print("On the same simulated hour   ecgfast  NeuroKit2")
    for name, value in theirs.items():
        print(f"{name:26} {ours[name]:9.3f} {value:10.3f}")


if __name__ == "__main__":
    compare_with_peer()
    if len(sys.argv) > 1:
        compare_with_labels(*sys.argv[1:3])
