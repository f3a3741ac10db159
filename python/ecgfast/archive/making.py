"""Writes an archive, and keeps it only if it proves to hold what it should."""

from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from ecgfast.archive.planning import Contents
from ecgfast.archive.proving import prove
from ecgfast.archive.reading import Archive
from ecgfast.archive.storing import store
from ecgfast.errors import EcgfastError, FormatError


def make_archive(
    plans: Iterable[Contents], file: BinaryIO, threads: int
) -> dict[str, float | None]:
    """Writes the first of `plans` that passes its proof to `file`, which is on a disk.

    Gives the worst lead's `prdn`, `prd` and `max_error_uv`.
    """
    path, fault = Path(file.name), ""
    for plan in plans:
        file.seek(0)
        file.truncate()
        try:
            reached = store(plan, file, threads)
        except (ArithmeticError, LookupError, ValueError) as error:
            # A file that its model stumbles over can still be kept as plain bytes.
            if isinstance(error, EcgfastError) or not plan.manifest.modelled:
                raise
            continue
        file.flush()
        try:
            prove(Archive(path, threads=threads), plan)
        except FormatError as error:
            fault = str(error).removeprefix(f"{path}: ")
        else:
            return reached
    raise FormatError(f"its archive failed its proof ({fault}), so none was written")
