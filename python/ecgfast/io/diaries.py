"""Tells a patient's diary from a recording, and finds the one that belongs to a recording."""

import os
from pathlib import Path

from ecgfast.io.registry import stem

# Not every disk ignores case. `compress` makes an archive of a diary.
_SPELLINGS = (".diary.csv", ".Diary.csv", ".diary.CSV", ".DIARY.CSV")
_SUFFIXES = (*_SPELLINGS, *(f"{suffix}.ecgz" for suffix in _SPELLINGS))


def is_diary(path: Path) -> bool:
    """Whether `path` is named as a diary is. The archive of one is no diary, but an archive."""
    return path.name.lower().endswith(_SUFFIXES[0])


def diary_beside(recording: Path) -> Path | None:
    """The diary of the recording with this main file, or else the archive of that diary."""
    name = str(recording.with_name(stem(recording) or recording.name))
    return next((Path(name + end) for end in _SUFFIXES if os.path.lexists(name + end)), None)
