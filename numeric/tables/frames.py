"""The columns of a sweep's CSV file, and the same for pandas."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike

if TYPE_CHECKING:
    from pandas import DataFrame

Columns = dict[str, np.ndarray]


def flat(columns: Mapping[str, np.ndarray]) -> Columns:
    """One value a cell: a column for each source, and each rule of the policy whole, be it a threshold or bands."""
    cells: Columns = {}
    for key, column in columns.items():
        if column.ndim == 2:
            cells |= {f"{key}.{index}": part for index, part in enumerate(column.T)}
        elif key != "policy":
            cells[key] = column
    names = [key for key in columns if key.startswith("policy.")]
    for row, policy in enumerate(columns.get("policy", ())):
        for name, rule in zip(names, policy.rules, strict=True) if policy and policy.banded else ():
            if isinstance(rule, tuple):
                cells[name] = cells[name].astype(object, copy=False)
                cells[name][row] = str([list(band) for band in rule])
    return cells


def by_row(arrays: Mapping[str, np.ndarray]) -> Columns:
    """The `flat` columns of arrays that start with the axes of a batch, as `reason` does. The last changes fastest."""
    axes, rows = arrays["reason"].ndim, arrays["reason"].size
    return flat({key: array.reshape(rows, *array.shape[axes:]) for key, array in arrays.items()})


def data_frame(columns: Columns) -> "DataFrame":
    """A copy of the columns, in pandas."""
    try:
        import pandas
    except ImportError as error:
        raise ImportError("to_frame() needs pandas. Install it with `pip install pandas`.", name="pandas") from error
    return pandas.DataFrame(columns)


def refuse_as_array(mapping: Mapping[str, object], dtype: DTypeLike | None) -> np.ndarray:
    """A mapping's `__array__`. `pandas.DataFrame` tries that first, and without one takes only the keys.

    An array of objects may still hold the mapping as one entry.
    """
    if dtype is None or np.dtype(dtype) != object:
        kind = type(mapping).__name__
        raise TypeError(f"{kind} is not an array or a table. Call its to_frame() for a DataFrame, or index it by key.")
    return np.fromiter([mapping], object).reshape(())
