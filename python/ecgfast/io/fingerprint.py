"""The fingerprints by which results of layout 2 and corrections of version 1 know a signal."""

import hashlib
from collections import defaultdict

import numpy as np

from ecgfast.source import Source, named_file_errors

# A longer lead is known by its length and by this many windows, spread from its start to its end.
_WINDOWS = 32
_WINDOW_SAMPLES = 4096
_SEPARATOR = "-"


def lead_digests(fingerprint: str) -> list[str]:
    return fingerprint.split(_SEPARATOR)


def has_fingerprint(source: Source, fingerprint: str) -> bool:
    """Whether `source` holds the leads that `fingerprint` was made of, among any others."""
    return set(lead_digests(fingerprint)) <= set(channel_digests(source).values())


def channel_digests(source: Source) -> dict[int, str]:
    """The digest of each channel, from its values in the file's own unit."""
    alike = defaultdict(list)
    for number, channel in enumerate(source.channels):
        alike[channel.fs, channel.n_samples].append(number)
    digests: dict[int, str] = {}
    with named_file_errors(source.files[0]):
        for (_, n_samples), numbers in alike.items():
            hashes = [hashlib.sha256(str(n_samples).encode()) for _ in numbers]
            for start, length in _windows(n_samples):
                values = np.empty((length, len(numbers)), np.float32)
                source.physical(numbers, start, [1.0] * len(numbers), values)
                # NaN and zero each have several codes.
                values = np.where(np.isnan(values), np.float32(np.inf), values + np.float32(0))
                for digest, column in zip(hashes, values.T, strict=True):
                    digest.update(column.astype("<f4").tobytes())
            digests |= {n: each.hexdigest()[:16] for n, each in zip(numbers, hashes, strict=True)}
    return digests


def _windows(n_samples: int) -> list[tuple[int, int]]:
    if n_samples <= _WINDOWS * _WINDOW_SAMPLES:
        return [(0, n_samples)] if n_samples else []
    last = n_samples - _WINDOW_SAMPLES
    return [(last * number // (_WINDOWS - 1), _WINDOW_SAMPLES) for number in range(_WINDOWS)]
