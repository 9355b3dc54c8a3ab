"""Run many programs on each target. A row is a dict of inputs, and gives a dict of outputs."""

import ctypes

import numpy as np

from codegen.products import print_programs
from codegen.runtime.mpmath_runtime import Arithmetic
from codegen.targets.printing import given_sizes
from codegen.toolchain.compiler import load_library

TARGETS = ("c", "numpy", "mpmath")


class Column(ctypes.Structure):
    _fields_ = (("data", ctypes.c_void_p), ("row_step", ctypes.c_ssize_t), ("item_step", ctypes.c_ssize_t))


class Runner:
    """`programs` by name, printed as one module. `sizes` gives the length of each axis that the caller sizes."""

    def __init__(self, programs, target, sizes):
        self.programs, self.target, self.sizes = programs, target, sizes
        source = print_programs(programs, target)
        if target == "c":
            exported = "".join(f"void *address_of_{name} = (void *){name};\n" for name in programs)
            self.library = load_library(source + exported)
        else:
            self.module = {}
            exec(source, self.module)

    def __call__(self, name, rows):
        program = self.programs[name]
        sizes = [self.sizes[str(size)] for size in given_sizes(program)]
        return getattr(self, f"_{self.target}")(name, program, sizes, rows)

    def _mpmath(self, name, program, sizes, rows):
        mp = Arithmetic(30)

        def converted(value):
            return list(map(converted, value)) if isinstance(value, list) else mp.mpf(value)

        found = (self.module[name](mp, *sizes, *(converted(row[str(own)]) for own in program.inputs)) for row in rows)
        return [{key: np.array(value, float) for key, value in outputs.items()} for outputs in found]

    def _numpy(self, name, program, sizes, rows):
        found = self.module[name](*sizes, *_arrays(program, rows))
        shapes = {key: (*self._shape(program, own), len(rows)) for key, own in program.outputs.items()}
        return _by_row({key: np.broadcast_to(found[key], shape) for key, shape in shapes.items()}, rows)

    def _c(self, name, program, sizes, rows):
        def columns(arrays):
            each = [Column(own.ctypes.data, int(own.shape[-1] > 1), own.shape[-1]) for own in arrays]
            return (Column * len(each))(*each)

        inputs = _arrays(program, rows)
        found = {key: np.full((*self._shape(program, own), len(rows)), np.nan) for key, own in program.outputs.items()}
        address = ctypes.c_void_p.in_dll(self.library, f"address_of_{name}").value
        function = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_void_p] * 3, ctypes.c_ssize_t)(address)
        assert not function(
            (ctypes.c_ssize_t * len(sizes))(*sizes), columns(inputs), columns(found.values()), len(rows)
        )
        return _by_row(found, rows)

    def _shape(self, program, symbol):
        lengths = (program.sizes[axis.size] or axis.size for axis in program.axes[symbol])
        return tuple(int(length.subs(self.sizes)) for length in lengths)


def _arrays(program, rows):
    """Each input with the rows as its last axis, which has length 1 where they all agree."""
    columns = ([row[str(own)] for row in rows] for own in program.inputs)
    return [np.array(own[:1] if own.count(own[0]) == len(own) else own, float).T.copy() for own in columns]


def _by_row(arrays, rows):
    return [{key: array[..., place] for key, array in arrays.items()} for place in range(len(rows))]
