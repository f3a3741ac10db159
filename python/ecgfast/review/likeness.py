"""Compares beats by their shape in all leads, from the P wave to the ST segment."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast import _core
from ecgfast.analysis.series import Flags, Integers
from ecgfast.record import Record
from ecgfast.review.families import spread

Profiles = NDArray[np.float32]

_SAMPLED = 300  # beats that stand for all
_BLOCK_VALUES = 1 << 20  # read at a time
_SKIPPED_S = 20  # a longer gap between two beats is not read
_ROUNDS = 5


def unlikeness(record: Record, samples: Integers) -> NDArray[np.float32]:
    """How far each of some beats lies from their median."""
    return _unlikeness(record, samples.tobytes())


@lru_cache(maxsize=1)  # it reads all the signal, and a relabelling changes nothing of it
def _unlikeness(record: Record, marks: bytes) -> NDArray[np.float32]:
    samples = np.frombuffer(marks, np.int64)
    median = np.median(_profiles(record, samples), axis=0, keepdims=True)
    return _distances(record, samples, median)[:, 0]


def lesser_shape(record: Record, samples: Integers) -> Flags:
    """Sorts some beats into two shapes, and says which have the rarer one."""
    profiles = _profiles(record, samples)
    offsets = profiles - np.median(profiles, axis=0)
    # One artifact must not decide along which line the beats differ most.
    sizes = np.linalg.norm(offsets, axis=1, keepdims=True)
    offsets *= np.minimum(np.quantile(sizes, 0.95) / np.maximum(sizes, 1e-9), 1)
    along = np.linalg.svd(offsets - offsets.mean(axis=0), full_matrices=False).U[:, 0]
    side = along > 0
    if side.all() or not side.any():
        return np.zeros(samples.size, np.bool_)
    for _ in range(_ROUNDS):
        side = along > (along[side].mean() + along[~side].mean()) / 2
    templates = np.stack([np.median(profiles[half], axis=0) for half in (side, ~side)])
    second: Flags = _distances(record, samples, templates).argmin(axis=1) == 1
    return second if second.mean() < 0.5 else ~second


def _profiles(record: Record, samples: Integers) -> Profiles:
    return _of_each(record, spread(samples, _SAMPLED), _core.likeness.profiles)


def _distances(record: Record, samples: Integers, templates: Profiles) -> NDArray[np.float32]:
    flat = templates.astype(np.float32).ravel()
    return _of_each(record, samples, partial(_core.likeness.distances, templates=flat))


def _of_each(
    record: Record, samples: Integers, kernel: Callable[[NDArray[Any], float, Integers], Profiles]
) -> Profiles:
    """A row for each beat, of which there must be one."""
    reach = math.ceil(_core.likeness.CONTEXT_S * record.fs) + 1
    is_cut = np.diff(samples // (_BLOCK_VALUES // len(record.leads))) > 0
    is_cut |= np.diff(samples) > _SKIPPED_S * record.fs
    parts = []
    for marks in np.split(samples, np.flatnonzero(is_cut) + 1):
        first = max(int(marks[0]) - reach, 0)
        signal = record.signal(first, int(marks[-1]) + reach, dtype=np.float32)
        parts.append(kernel(signal, record.fs, marks - first))
    return np.concatenate(parts).reshape(samples.size, -1)
