"""The public databases: one loader for each, and one rule for patients and folds."""

from training.data.databases import load, load_noise
from training.data.folds import FOLDS, fold_of, fold_weights, patient_of, without_fold
from training.data.recording import Recording

__all__ = [
    "FOLDS",
    "Recording",
    "fold_of",
    "fold_weights",
    "load",
    "load_noise",
    "patient_of",
    "without_fold",
]
