"""BIDS's physiological recordings: `_physio.tsv.gz` without titles, and JSON that describes it."""

import json
from pathlib import Path
from typing import Any

from ecgfast.errors import FormatError
from ecgfast.io import limits, registry
from ecgfast.io.read_options import ReadOptions
from ecgfast.io.table import text
from ecgfast.io.table.titles import Title
from ecgfast.source import Source

_SUFFIX = "physio.json"
_MAX_LEVELS = 4  # the data type's folder, the session's, the subject's and the data set's


def open_source(path: Path, options: ReadOptions) -> Source:
    """The recording in `path`. Without its JSON, it is plain text."""
    sidecars = _sidecars(path)
    if not sidecars:
        try:
            return text.open_source(path, options)
        except FormatError as error:
            if options.fs or "--fs" not in str(error):
                raise
            raise FormatError(
                f"its rate and columns are in {registry.stem(path)}.json, which is missing; put "
                "that beside it, or give the rate with --fs (fs= in Python)"
            ) from None
    described = _described(sidecars)
    source = text.open_source(path, options, titles=_titles(described), stated_fs=_rate(described))
    source.format = "BIDS"
    source.files = (path, *(sidecar for sidecar in sidecars if sidecar.parent == path.parent))
    return source


def holds_recording(path: Path) -> bool:
    """Whether the file is not an eye tracker's, which BIDS names alike."""
    try:
        return bool(_described(_sidecars(path)).get("PhysioType") != "eyetrack")
    except FormatError:
        return True


def _sidecars(path: Path) -> list[Path]:
    """The JSON files that apply to `path`, the most specific last.

    By BIDS's inheritance principle, they lie beside or above it and have only parts of its name.
    """
    parts = set(registry.stem(path).split("_"))
    found: list[Path] = []
    for folder in [path.parent, *path.absolute().parents[1:_MAX_LEVELS]]:
        fitting = (p for p in folder.glob(f"*{_SUFFIX}") if set(p.stem.split("_")) <= parts)
        found[:0] = sorted(fitting, key=lambda sidecar: len(sidecar.name))
        if (folder / "dataset_description.json").exists():
            return found
    # Outside a data set nothing is inherited, but a part of one may have been copied.
    own = [sidecar for sidecar in found if sidecar.parent == path.parent]
    return own or found


def _described(sidecars: list[Path]) -> dict[str, Any]:
    described: dict[str, Any] = {}
    for sidecar in sidecars:
        with sidecar.open("rb") as file:
            content = file.read(limits.MAX_HEADER_BYTES)
        try:
            described |= json.loads(content)
        except (ValueError, TypeError, RecursionError):
            raise FormatError(f"{sidecar.name}, which describes it, is not a JSON object") from None
    return described


def _rate(described: dict[str, Any]) -> float | None:
    try:
        rate = described.get("SamplingFrequency")
        return None if rate is None else float(rate)
    except (TypeError, ValueError, OverflowError):
        raise FormatError("the SamplingFrequency in its JSON is not a number") from None


def _titles(described: dict[str, Any]) -> list[Title]:
    names = described.get("Columns", [])
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise FormatError("the Columns in its JSON are not a list of names")
    entries = (described.get(name) for name in names)
    units = (entry.get("Units") if isinstance(entry, dict) else None for entry in entries)
    return [
        Title(name, unit if isinstance(unit, str) else "")
        for name, unit in zip(names, units, strict=True)
    ]
