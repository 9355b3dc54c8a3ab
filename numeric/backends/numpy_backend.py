"""The NumPy backend."""

from collections.abc import Mapping

import numpy as np

from codegen.spec import Spec
from codegen.toolchain.cache import folder
from numeric.backends.backend import Arrays, Backend, executed, generated


class NumpyBackend(Backend):
    target = "numpy"
    # Temporaries of this many numbers stay in the processor's cache, and still dwarf the cost of a call.
    block_regions = 50_000

    def __init__(self, spec: Spec, sizes: Mapping[str, int], extra_bits: int = 0) -> None:
        super().__init__(spec, sizes, shared=not extra_bits)  # more bits need the decimals as they were typed
        self._solve = executed(self.source)["solve"]
        if extra_bits:
            from numeric.backends.precise import in_numpy

            self._solve = in_numpy(self.source, generated(spec, "mpmath", str(folder()))[0], extra_bits)

    def with_extra_bits(self, bits: int) -> Backend:
        return NumpyBackend(self.spec, self.sizes, bits)

    def run_block(self, inputs: Arrays, outputs: Arrays, rows: int) -> None:
        inputs = self.with_literals(inputs)
        columns = {name: array[:, 0] if self.arguments[name] is None else array.T for name, array in inputs.items()}
        # Both sides of every choice are computed, and the side not taken may overflow.
        with np.errstate(all="ignore"):
            results = self._solve(**self.sizes, **{name: np.ascontiguousarray(own) for name, own in columns.items()})
        for name, array in outputs.items():
            np.add(results[name], 0.0, out=array)  # which also turns −0 into 0
