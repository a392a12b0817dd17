"""Results as plain data: what `to_dict()` and `to_frame()` are built from."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import date
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from epimodels.language import Message

Array: TypeAlias = NDArray[Any]
# A pandas data frame. Loading pandas takes longer than most commands do, so it waits until one is asked for.
Frame: TypeAlias = Any
Record: TypeAlias = dict[str, Any]


def plain(value: object) -> Any:
    """Fit for strict JSON: arrays become lists, dates ISO text, and NaN and infinity None."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, complex):
        return plain([value.real, value.imag])
    if isinstance(value, date | Message):
        return value.isoformat() if isinstance(value, date) else str(value)
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if is_dataclass(value):
        return record(**{field.name: getattr(value, field.name) for field in fields(value)})
    return value


def record(**items: object) -> Record:
    return {name: plain(item) for name, item in items.items()}


def frame(data: object, index: str | list[str] | None = None) -> Frame:
    """From columns by name, or from rows that are mappings. `index` names columns; dates become pandas'."""
    import pandas as pd

    table = pd.DataFrame(data)
    for name in table.columns:
        if len(table) and all(isinstance(value, date) for value in table[name]):
            table[name] = pd.to_datetime(table[name])
    return table.set_index(index) if index else table


def read_only(array: Array) -> Array:
    """For an array that a cache hands to every caller."""
    array.flags.writeable = False
    return array
