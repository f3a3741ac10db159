"""Turns whatever goes wrong with a file into one error that names it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ecgfast.errors import ArgumentError, EcgfastError, FormatError
from ecgfast.source import named_file_errors


@contextmanager
def reporting_damage(format: str) -> Iterator[None]:
    """A library's own words are dropped, since they may quote a patient's details."""
    try:
        yield
    except (EcgfastError, ImportError, MemoryError, PermissionError, FileNotFoundError):
        raise
    except Exception:
        raise FormatError(f"it is damaged or cut short, or is not {format}") from None


@contextmanager
def naming_errors(path: Path) -> Iterator[None]:
    """Puts the file's name before the errors of the block."""
    try:
        with named_file_errors(path):
            yield
    except (FormatError, ArgumentError) as error:
        if str(error).startswith(str(path)):
            raise
        raise type(error)(f"{path}: {error}") from None
