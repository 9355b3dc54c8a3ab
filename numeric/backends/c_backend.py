"""The C backend."""

import ctypes
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from codegen.products import is_generated
from codegen.spec import Spec
from codegen.toolchain.cache import folder
from codegen.toolchain.compiler import find_compiler, is_built, load_library
from numeric.backends.backend import Arrays, Backend, generated, run_rows, shared_spec
from numeric.backends.numpy_backend import NumpyBackend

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
    return run_block(plan + 2 + count, columns, inputs, 1);
}
"""
# Up to this many sources, the one-pass program is compiled for their number, so that its loops over them unroll.
_MOST_UNROLLED = 4
_INLINED = "\n#ifdef __GNUC__\n__attribute__((flatten))\n#endif"  # or `solve` would not see that number


class _Build(NamedTuple):
    """One library, from a generated program. `sources` is their number if it serves no other, and else 0."""

    program: str
    sources: int = 0

    def recipe(self) -> tuple[str, tuple[str, ...]]:
        """The whole source, and the compiler's further flags."""
        if not self.sources:
            return self.program + _ENTRY_POINTS, ()
        known = f"solve((const ptrdiff_t[]){{{self.sources}, sizes[1]}},"
        return self.program + _INLINED + _ENTRY_POINTS.replace("solve(sizes,", known), ("-O3",)


_in_memory: set[tuple[Spec, int]] = set()  # each spec that has been loaded, with the number of sources


class CBackend(Backend):
    """Of its `libraries`, the last is the general program. Any other solves the rows whose status it leaves at 0."""

    target = "c"
    block_regions = 600_000
    lanes = 8
    least_groups = 16  # each call sets up a workspace, which for a large model costs as much as several rows

    def __init__(self, spec: Spec, sizes: Mapping[str, int]) -> None:
        find_compiler()
        super().__init__(spec, sizes, shared=True)
        self.libraries = [_library(build) for build in (*_one_pass(spec, sizes), _Build(self.source))]
        _in_memory.add((self.served, sizes.get("source_count", 0)))

    def with_extra_bits(self, bits: int) -> Backend:
        return NumpyBackend(self.spec, self.sizes, bits)

    def run_block(self, inputs: Arrays, outputs: Arrays, rows: int) -> None:
        general = partial(self._call, self.libraries[-1])
        if len(self.libraries) == 1:
            return general(inputs, outputs, rows)
        outputs = {"status": np.empty((1, rows))} | outputs
        self._call(self.libraries[0], inputs, outputs, rows)
        left = np.flatnonzero(outputs["status"][0] != 0)
        if len(left) == rows:
            general(inputs, outputs, rows)
        elif len(left):
            run_rows(general, inputs, outputs, left)

    def _call(self, library: ctypes.CDLL, inputs: Arrays, outputs: Arrays, rows: int) -> None:
        columns, inputs = [], self.with_literals(inputs)
        for array in inputs.values():
            columns.append((array.ctypes.data, array.strides[0] // 8 * (len(array) > 1), array.strides[1] // 8))
        for name in self.outputs:
            output = outputs.get(name)
            columns.append((0, 0, 0) if output is None else (output.ctypes.data, 1, output.strides[0] // 8))
        sizes, packed = (np.array(numbers, np.intp).tobytes() for numbers in (list(self.sizes.values()), columns))
        if library.run_block(sizes, packed, ctypes.c_ssize_t(len(inputs)), ctypes.c_ssize_t(rows)):
            raise MemoryError("the evaluator's workspace does not fit")


def is_compiled(spec: Spec, sizes: Mapping[str, int]) -> bool:
    """Whether `CBackend` would load at once, with nothing to generate or compile."""
    spec = shared_spec(spec)[0]
    if (spec, sizes.get("source_count", 0)) in _in_memory:  # reading the cache would take longer than a row
        return True
    if not all(is_generated(own, "c") for own in {spec, replace(spec, one_pass=spec.can_march)}):
        return False
    builds = (*_one_pass(spec, sizes), _Build(generated(spec, "c", str(folder()))[0]))
    return all(is_built(*build.recipe()) for build in builds)


def _one_pass(spec: Spec, sizes: Mapping[str, int]) -> list[_Build]:
    """The one-pass program, if the spec has one."""
    if not spec.can_march:
        return []
    count = sizes["source_count"] if spec.task == "results" else 0
    return [_Build(generated(replace(spec, one_pass=True), "c", str(folder()))[0], count * (count <= _MOST_UNROLLED))]


@lru_cache(maxsize=256)
def _library(build: _Build) -> ctypes.CDLL:
    return load_library(*build.recipe())
