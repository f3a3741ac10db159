"""Figures as Python's own values, which `json` can write."""

import math
from collections.abc import Mapping
from typing import Any

from ecgfast.analysis.schema import columns_of
from ecgfast.analysis.series import Columns

_DECIMALS = 3


def plain_rows(columns: Columns, row: type) -> list[dict[str, Any]]:
    lists = [column.tolist() for column in columns.values()]
    rows = (dict(zip(columns, values, strict=True)) for values in zip(*lists, strict=True))
    return [plain_row(figures, row) for figures in rows]


def plain_row(figures: Mapping[str, Any], row: type) -> dict[str, Any]:
    """The fields of `row`, a class of the schema, in Python's own types and with None for NaN."""
    plain: dict[str, Any] = {}
    for name, kind, _, _ in columns_of(row):
        value = figures[name]
        if value in (None, "") or (kind in (int, float) and not math.isfinite(value)):
            plain[name] = None
        else:
            plain[name] = round(float(value), _DECIMALS) if kind is float else kind(value)
    return plain
