"""A table that grows in place."""

from typing import Any

import numpy as np

from ecgfast.analysis.series import Columns


class GrowingColumns:
    """Columns that grow in place. Thousands of parts, joined at the end, would leave their memory
    in holes that the system never gets back."""

    def __init__(self) -> None:
        self._bytes: dict[str, bytearray] = {}
        self._kinds: dict[str, tuple[np.dtype[Any], tuple[int, ...]]] = {}

    def append(self, rows: Columns) -> None:
        """Every call has the same columns, of the same types."""
        for name, values in rows.items():
            self._kinds[name] = values.dtype, values.shape[1:]
            self._bytes.setdefault(name, bytearray()).extend(values.tobytes())

    def columns(self) -> Columns:
        """All the rows. None can be appended after this."""
        return {
            name: np.frombuffer(self._bytes[name], dtype).reshape(-1, *shape)
            for name, (dtype, shape) in self._kinds.items()
        }
