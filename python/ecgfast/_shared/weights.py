"""Lets cross-validation run the whole product on weights that have not seen a patient."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

substitutes: dict[str, bytes] = {}


def substitute(model: str) -> bytes | None:
    """The bytes of the weights file to use for `model`; None for the shipped one."""
    return substitutes.get(model)


@contextmanager
def substituted(weights: Mapping[str, bytes]) -> Iterator[None]:
    """Uses `weights`, by the name of their model, in every thread until the block ends."""
    before = dict(substitutes)
    substitutes.update(weights)
    try:
        yield
    finally:
        substitutes.clear()
        substitutes.update(before)
