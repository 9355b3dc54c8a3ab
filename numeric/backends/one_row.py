"""The fast path for one row in C: the numbers packed end to end, with no broadcasting and no arrays."""

import ctypes
import math
from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import Any

import numpy as np

from numeric.backends.c_backend import CBackend


class OneRow:
    """Evaluates one row, with `numbers` as the defaults. An input that `numbers` lacks must be given in each call."""

    def __init__(self, backend: CBackend, numbers: Mapping[str, Any]) -> None:
        self._inputs, self._outputs = _places(backend.arguments), _places(backend.outputs)
        self._missing = backend.inputs.keys() - numbers.keys()
        self._row = np.full(_offsets(backend.arguments)[-1], math.nan)
        for name, value in {**numbers, **backend.literals}.items():
            self._row[self._inputs[name]] = value
        offsets = [*_offsets(backend.arguments)[:-1], *_offsets(backend.outputs)[:-1]]
        plan = [len(backend.arguments), len(backend.outputs), *offsets, *backend.sizes.values()]
        self._plan, self._runs = np.array(plan, np.intp).tobytes(), [own.run_one for own in backend.libraries]
        self._results = ctypes.c_double * _offsets(backend.outputs)[-1]

    def __call__(self, values: Mapping[str, Any]) -> Mapping[str, Any] | None:
        """The outputs, or None if an input is missing or is not a plain number or list for one row."""
        if self._missing and not self._missing <= values.keys():
            return None
        row = self._row.copy() if values else self._row
        for name, value in values.items():
            place = self._inputs[name]
            if isinstance(place, int):
                fits = isinstance(value, float | int)
            elif isinstance(value, np.ndarray):
                fits = value.shape == (place.stop - place.start,) and value.dtype.kind in "fi"
            else:
                fits = isinstance(value, list | tuple) and len(value) == place.stop - place.start
                fits = fits and all(isinstance(entry, float | int) for entry in value)
            if not fits:
                return None
            row[place] = value
        results = self._results()
        for run in self._runs:
            if run(self._plan, row.tobytes(), results):
                raise MemoryError("the evaluator's workspace does not fit")
            if not results[0]:  # the status
                break
        return _LazyOutputs(results, self._outputs)


class _LazyOutputs(Mapping[str, Any]):
    """One row's outputs, each converted only when it is asked for."""

    def __init__(self, numbers: Any, places: dict[str, int | slice]) -> None:
        self._numbers, self._places = numbers, places

    def __getitem__(self, name: str) -> Any:
        place = self._places[name]
        return self._numbers[place] if isinstance(place, int) else np.array(self._numbers[place])

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)


def _offsets(lengths: Mapping[str, int | None]) -> list[int]:
    return list(accumulate((1 if length is None else length for length in lengths.values()), initial=0))


def _places(lengths: Mapping[str, int | None]) -> dict[str, int | slice]:
    starts = zip(lengths.items(), _offsets(lengths), strict=False)
    return {name: start if length is None else slice(start, start + length) for (name, length), start in starts}
