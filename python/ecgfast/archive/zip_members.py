"""What a zip file holds besides the samples of its recording, which is all that a bound keeps."""

import zipfile
from pathlib import Path

from ecgfast.archive.manifest import is_header
from ecgfast.io import limits
from ecgfast.io.registry import identify


def has_other_members(path: Path) -> bool:
    """Whether it is a zip file of more than one file, or than a WFDB header with its `.dat`."""
    names = sorted(name.lower() for name in _names(path))
    return len(names) > 1 and names != [names[0][:-4] + suffix for suffix in (".dat", ".hea")]


def zipped_header(path: Path) -> bytes:
    """The WFDB header in a zip file; empty if there is none."""
    for name in filter(is_header, _names(path)):
        with zipfile.ZipFile(path) as packed, packed.open(name) as header:
            return header.read(limits.MAX_HEADER_BYTES)
    return b""


def _names(path: Path) -> list[str]:
    if (format := identify(path)) is None or format.name != "zip":
        return []
    with zipfile.ZipFile(path) as packed:
        return [member.filename for member in packed.infolist() if not member.is_dir()]
