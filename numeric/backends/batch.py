"""Broadcasting: many arrays of different shapes, seen as rows and handed out a block at a time."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from derive.support.errors import Fault, InputError


class Batch:
    """`lengths` gives the last axis of each input that is a list. No input is ever copied whole."""

    def __init__(self, values: Mapping[str, Any], lengths: Mapping[str, int | None], exact: bool = False) -> None:
        arrays = {name: as_array(name, values[name], length, exact) for name, length in lengths.items()}
        shapes = {name: array.shape[:-1] for name, array in arrays.items()}
        try:
            self.shape: tuple[int, ...] = np.broadcast_shapes(*shapes.values())
        except ValueError:
            listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
            raise InputError(Fault("", f"the batches do not broadcast together: {listed}")) from None
        self.rows = math.prod(self.shape)
        self._type = object if exact else float
        self._arrays = {}
        for name, array in arrays.items():
            if math.prod(shapes[name]) == 1:
                self._arrays[name] = array.reshape(1, array.shape[-1])
            elif shapes[name] == self.shape and array.flags.c_contiguous:
                self._arrays[name] = array.reshape(self.rows, array.shape[-1])
            else:
                self._arrays[name] = np.broadcast_to(array, (*self.shape, array.shape[-1]))

    def block(self, start: int, stop: int) -> dict[str, NDArray[Any]]:
        """Each input with shape (rows, length), or (1, length) where all rows share it."""
        block = {}
        for name, array in self._arrays.items():
            if array.ndim > 2:
                array = array[np.unravel_index(np.arange(start, stop), self.shape)]
            elif len(array) > 1:
                array = array[start:stop]
            block[name] = np.require(array, self._type, "A")
        return block


def as_array(name: str, value: Any, length: int | None, exact: bool) -> NDArray[Any]:
    """An input as an array with a last axis of this length, or of 1 for a number."""
    try:
        array = np.asarray(value, object if exact else None)
        if array.dtype.kind not in "fiub" and not (exact and all(float(entry) is not None for entry in array.flat)):
            if array.dtype.kind != "O":
                raise TypeError
            array = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(Fault(name, "is not a real number or a regular array of them")) from None
    if length is None:
        return array[..., None]
    if array.ndim and array.shape[-1] not in (1, length):
        cause = f"has a last axis of length {array.shape[-1]}, and the model needs {length}"
        raise InputError(Fault(name, cause, f"Give shape (..., {length}): the last axis is not a batch."))
    return np.broadcast_to(array, (*array.shape[:-1], length))
