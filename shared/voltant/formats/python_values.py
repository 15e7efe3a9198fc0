"""What a Python program may give as a cell, made into what a workbook or a message could hold."""

from collections.abc import Mapping
from datetime import date, datetime, timedelta
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from os import PathLike, fspath
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np

_DEEPEST = 4  # no cell or setting nests further, and a list may hold itself


def plain_value(value: object, depth: int = 0) -> object:
    """What numpy and pandas count as missing becomes None. An unknown type is left for its reader to refuse."""
    if depth > _DEEPEST:
        return "..."
    if isinstance(value, np.ndarray):
        value = list(value) if value.ndim else value[()]
    if isinstance(value, set | frozenset):
        value = sorted(value, key=str)
    if isinstance(value, list | tuple):
        return [plain_value(item, depth + 1) for item in value]
    if isinstance(value, Mapping):
        return {key: plain_value(item, depth + 1) for key, item in value.items()}
    return _plain_scalar(value)


def _plain_scalar(value: object) -> object:
    if isinstance(value, Enum):
        value = value.value
    if isinstance(value, np.generic):
        value = _from_numpy(value)
    if isinstance(value, Decimal | Fraction):
        value = float(value)
    if _is_missing(value):
        return None
    if isinstance(value, datetime):
        return datetime.combine(value.date(), value.timetz())
    if isinstance(value, timedelta):
        return timedelta(seconds=value.total_seconds())
    if isinstance(value, UUID | ZoneInfo):
        return str(value)
    if isinstance(value, PathLike):
        return fspath(value)
    return value


def _from_numpy(value: np.generic) -> object:
    if isinstance(value, np.datetime64 | np.timedelta64) and np.datetime_data(value.dtype)[0] == "ns":
        return value.astype(f"{value.dtype.char}8[us]").item()  # nanoseconds would come out as a bare number
    return value.item()


def _is_missing(value: object) -> bool:
    """NaN and NaT differ from themselves. The NA of pandas will not say, and is known by its type."""
    return type(value).__name__ == "NAType" or (isinstance(value, float | date) and value != value)
