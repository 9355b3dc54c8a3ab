"""The C backend."""

import ctypes
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from codegen.products import is_generated
from codegen.spec import Spec
from codegen.toolchain.cache import folder
from codegen.toolchain.compiler import find_compiler, is_built, load_library
from numeric.backends.backend import Arrays, Backend, generated, run_rows, shared_spec
from numeric.backends.numpy_backend import NumpyBackend

# The first output is the status. `march` leaves it at 0 in the rows that it has solved.
_ENTRY_POINTS = """
int run_block(const ptrdiff_t *sizes, const column *columns, ptrdiff_t inputs, ptrdiff_t rows, int marching)
{
    return (marching ? march : solve)(sizes, columns, columns + inputs, rows);
}

/* One row, packed end to end. The plan holds the two counts, each column's offset, then the sizes. */
int run_one(const ptrdiff_t *plan, double *row, double *results)
{
    const ptrdiff_t inputs = plan[0], count = inputs + plan[1];
    column columns[count];
    for (ptrdiff_t place = 0; place < count; place++)
        columns[place] = (column){(place < inputs ? row : results) + plan[2 + place], 0, 1};
    if (CAN_MARCH && !run_block(plan + 2 + count, columns, inputs, 1, 1) && results[0] == 0) return 0;
    return run_block(plan + 2 + count, columns, inputs, 1, 0);
}
"""


class CBackend(Backend):
    target = "c"
    block_regions = 600_000
    lanes = 8
    least_groups = 16  # each call sets up a workspace, which for a large model costs as much as several rows

    def __init__(self, spec: Spec, sizes: Mapping[str, int]) -> None:
        find_compiler()
        super().__init__(spec, sizes, shared=True)
        self.library = _library(self.source, spec.can_march)

    def with_extra_bits(self, bits: int) -> Backend:
        return NumpyBackend(self.spec, self.sizes, bits)

    def run_block(self, inputs: Arrays, outputs: Arrays, rows: int) -> None:
        if not self.spec.can_march:
            return self._call(inputs, outputs, rows)
        outputs = {"status": np.empty((1, rows))} | outputs
        self._call(inputs, outputs, rows, marching=True)
        left = np.flatnonzero(outputs["status"][0] != 0)
        if len(left) == rows:
            self._call(inputs, outputs, rows)
        elif len(left):
            run_rows(self._call, inputs, outputs, left)

    def _call(self, inputs: Arrays, outputs: Arrays, rows: int, marching: bool = False) -> None:
        columns = []
        for array in map(inputs.__getitem__, self.arguments):
            columns.append((array.ctypes.data, array.strides[0] // 8 * (len(array) > 1), array.strides[1] // 8))
        for name in self.outputs:
            output = outputs.get(name)
            columns.append((0, 0, 0) if output is None else (output.ctypes.data, 1, output.strides[0] // 8))
        sizes, packed = (np.array(numbers, np.intp).tobytes() for numbers in (list(self.sizes.values()), columns))
        if self.library.run_block(sizes, packed, ctypes.c_ssize_t(len(inputs)), ctypes.c_ssize_t(rows), marching):
            raise MemoryError("the evaluator's workspace does not fit")


def is_compiled(spec: Spec) -> bool:
    """Whether `CBackend` would load at once, with nothing to generate or compile."""
    shared = shared_spec(spec)[0]
    return is_generated(shared, "c") and is_built(_whole(generated(shared, "c", str(folder()))[0], spec.can_march))


@lru_cache(maxsize=256)
def _library(source: str, can_march: bool) -> ctypes.CDLL:
    return load_library(_whole(source, can_march))


def _whole(source: str, can_march: bool) -> str:
    choice = "#define CAN_MARCH 1" if can_march else "#define CAN_MARCH 0\n#define march solve"
    return f"{source}\n{choice}\n{_ENTRY_POINTS}"
