"""The trained models. Each is a module of this package, with the names that `Model` lists."""

import importlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, cast

LEARNS_FROM: dict[str, tuple[str, ...]] = {
    "beats": (),
    "quality": ("beats",),
    "waves": ("beats",),
    "classes": ("beats",),
    "rhythm": ("beats",),
}
"""Each model, after those whose output it is shown in training."""


@dataclass(frozen=True)
class Job:
    """
    Attributes:
        data: Holds a folder for each database.
        work: Holds a folder for each model, with its folds' weights and whatever it keeps.
        folds: For each fit, the fold that it must not see; None for the weights that ship.
    """

    data: Path
    work: Path
    seed: int
    folds: tuple[int | None, ...]


class Model(Protocol):
    @property
    def DATABASES(self) -> tuple[str, ...]:
        """Those that it learns from."""

    def fit(self, job: Job) -> Iterator[bytes]:
        """A weights file for each of `job.folds`. The package runs on the newest weights."""

    def validate(self, job: Job) -> Iterator[str]:
        """Lines of figures, each patient scored by the weights of `data.without_fold`."""


def named(name: str) -> Model:
    return cast(Model, importlib.import_module(f"{__name__}.{name}"))
