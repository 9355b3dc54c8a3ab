"""The C backend."""

import ctypes
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import accumulate
from typing import Any

import numpy as np

from codegen.compiler import find_compiler, load_library
from codegen.spec import Spec
from numeric.backends.kernel import Arrays, Kernel

_ENTRY_POINTS = """
int run_block(const ptrdiff_t *sizes, const column *columns, ptrdiff_t inputs, ptrdiff_t rows)
{
    return solve(sizes, columns, columns + inputs, rows);
}

/* One row, packed end to end. The plan holds the two counts, each column's offset, then the sizes. */
int run_one(const ptrdiff_t *plan, double *row, double *results)
{
    const ptrdiff_t inputs = plan[0], count = inputs + plan[1];
    column columns[count];
    for (ptrdiff_t place = 0; place < count; place++)
        columns[place] = (column){(place < inputs ? row : results) + plan[2 + place], 0, 1};
    return solve(plan + 2 + count, columns, columns + inputs, 1);
}
"""


class CKernel(Kernel):
    target = "c"
    block_regions = 300_000
    lanes = 8

    def __init__(self, spec: Spec, sizes: Mapping[str, int]) -> None:
        find_compiler()
        super().__init__(spec, sizes)
        library = _library(self.source)
        self._run_block, self._run_one = library.run_block, library.run_one

        starts, ends = (_offsets(lengths) for lengths in (self.inputs, self.outputs))
        plan = [len(self.inputs), len(self.outputs), *starts[:-1], *ends[:-1], *self.sizes.values()]
        self._plan = np.array(plan, np.intp).tobytes()
        self._results = ctypes.c_double * ends[-1]
        self._places = dict(zip(self.outputs, zip(ends, self.outputs.values(), strict=False), strict=True))

    def run_block(self, inputs: Arrays, outputs: Arrays, rows: int) -> None:
        columns = []
        for array in inputs.values():
            columns.append((array.ctypes.data, array.strides[0] // 8 * (len(array) > 1), array.strides[1] // 8))
        for name in self.outputs:
            output = outputs.get(name)
            columns.append((0, 0, 0) if output is None else (output.ctypes.data, 1, output.strides[0] // 8))
        sizes, packed = (np.array(numbers, np.intp).tobytes() for numbers in (list(self.sizes.values()), columns))
        if self._run_block(sizes, packed, ctypes.c_ssize_t(len(inputs)), ctypes.c_ssize_t(rows)):
            raise MemoryError("the evaluator's workspace does not fit")

    def run_one(self, row: Any) -> Mapping[str, Any]:
        results = self._results()
        if self._run_one(self._plan, row.tobytes(), results):
            raise MemoryError("the evaluator's workspace does not fit")
        return _Unpacking(results, self._places)


class _Unpacking(Mapping[str, Any]):
    """One row's outputs, each converted only when it is asked for."""

    def __init__(self, numbers: Any, places: dict[str, tuple[int, int | None]]) -> None:
        self._numbers, self._places = numbers, places

    def __getitem__(self, name: str) -> Any:
        start, length = self._places[name]
        return self._numbers[start] if length is None else np.array(self._numbers[start : start + length])

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)


def _offsets(lengths: Mapping[str, int | None]) -> list[int]:
    return list(accumulate((1 if length is None else length for length in lengths.values()), initial=0))


@lru_cache(maxsize=256)
def _library(source: str) -> ctypes.CDLL:
    return load_library(source + _ENTRY_POINTS)
