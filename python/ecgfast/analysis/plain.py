"""Figures as Python's own values, which `json` can write."""

from collections.abc import Mapping
from math import isfinite
from typing import Any

from ecgfast.analysis.schema import columns_of

_DECIMALS = 3


def plain_row(figures: Mapping[str, Any], row: type) -> dict[str, Any]:
    """The fields of `row`, a class of the schema, in Python's own types and with None for NaN."""
    plain: dict[str, Any] = {}
    for name, kind, _, _ in columns_of(row):
        if (value := figures[name]) is None:
            plain[name] = None
        elif kind is float:
            plain[name] = round(float(value), _DECIMALS) if isfinite(value) else None
        elif kind is int:
            plain[name] = int(value) if isfinite(value) else None
        else:
            plain[name] = None if value == "" else kind(value)
    return plain
