"""A recording whose samples are the rows of a table."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from datetime import datetime, time
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.io import limits
from ecgfast.io.table.decimals import fit_decimals, scale_of, whole_numbers
from ecgfast.io.table.sampling import Sampling
from ecgfast.source import Decimals, RecordedChannel, Scale, Source


class TableSource(Source):
    """A recording with a row of numbers for each sample that is not in a gap."""

    def __init__(
        self,
        format: str,
        path: Path,
        titles: Sequence[tuple[str, str | None]],
        n_rows: int,
        sampling: Sampling,
        start: datetime | time | None = None,
    ) -> None:
        self.format = format
        self.files = (path,)
        self.start = start or sampling.start
        self._n_rows = n_rows
        self._resumes = np.append(0, sampling.resumes)
        self._missing = np.append(0, sampling.missing)
        n_samples = n_rows + int(self._missing[-1])
        self.channels = tuple(RecordedChannel(*title, sampling.fs, n_samples) for title in titles)
        if start is None and sampling.is_utc:
            limits.warn_of_utc(path, n_samples / sampling.fs)

    @abstractmethod
    def _rows(self, channels: Sequence[int], first: int, last: int) -> list[NDArray[Any]]:
        """The values of each of `channels` in a range of rows; NaN, never infinity, for none."""

    @cached_property
    def decimals(self) -> Mapping[int, Decimals]:
        """Finding them takes a pass over the table."""
        read = partial(self._rows, range(len(self.channels)))
        return dict(enumerate(fit_decimals(read, self._n_rows)))

    @cached_property
    def scales(self) -> tuple[Scale, ...]:
        return tuple(map(scale_of, self.decimals.values()))

    def digital(self, channels: Sequence[int], start: int, stop: int) -> NDArray[Any]:
        values = np.empty((stop - start, len(channels)))
        self.physical(channels, start, [1.0] * len(channels), values)
        return whole_numbers(values, [self.scales[channel] for channel in channels])

    def physical(
        self, channels: Sequence[int], start: int, divisors: Sequence[float], out: NDArray[Any]
    ) -> None:
        first, last = self._row_at(start), self._row_at(start + len(out))
        places: slice | NDArray[np.int64] = slice(None)
        if last - first < len(out):
            rows = np.arange(first, last)
            places = rows + self._missing[self._resumes.searchsorted(rows, "right") - 1] - start
            out.fill(np.nan)
        with np.errstate(over="ignore", invalid="ignore"):
            for column, values in enumerate(self._rows(channels, first, last)):
                divisor = np.float64(divisors[column])
                out[places, column] = values if divisor == 1 else values / divisor

    def held(self, channel: int) -> NDArray[np.int64]:
        rows = np.column_stack([self._resumes, np.append(self._resumes[1:], self._n_rows)])
        spans: NDArray[np.int64] = rows + self._missing[:, np.newaxis]
        return spans

    def _row_at(self, sample: int) -> int:
        """The first row at or after `sample`."""
        stretch = int((self._resumes + self._missing).searchsorted(sample, "right")) - 1
        end = self._resumes[stretch + 1] if stretch + 1 < len(self._resumes) else self._n_rows
        return int(min(sample - self._missing[stretch], end))
