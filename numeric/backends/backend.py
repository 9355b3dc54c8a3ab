"""What the backends share: a generated program at given sizes, run over a batch in blocks."""

from collections.abc import Callable, Collection, Mapping
from contextlib import nullcontext
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from codegen.products import product, template
from codegen.spec import Spec, Status, Target
from codegen.toolchain.cache import folder
from derive.support.errors import InputError
from derive.support.waiting import waiting
from numeric.backends.batch import Batch

Arrays = dict[str, NDArray[Any]]
# Each is one small number a row, and is stored as such.
_CODES = ("status", "not_monotone")
# For each further attempt at a row that B's rounding spoils, and how many such rows run together.
_EXTRA_BITS, _PRECISE_ROWS = (256, 2048, 16384), 32


class Backend:
    """`inputs` and `outputs` give each one's length, or None for a number.

    With `shared`, the program is one that also serves other numbers in B's formula. It takes them as `literals`, which
    are among its `arguments` and not among the caller's `inputs`.
    """

    target: Target
    block_regions: ClassVar[int] = 0
    lanes: ClassVar[int] = 1
    least_groups: ClassVar[int] = 1
    result_type: type = float
    typed = False  # whether inputs are the decimals that were written, and not float64 values

    def __init__(self, spec: Spec, sizes: Mapping[str, int], shared: bool = False) -> None:
        self.served, self.literals = shared_spec(spec) if shared else (spec, {})
        try:
            self.source, description = generated(self.served, self.target, str(folder()))
        except InputError:  # SymPy may find a series only for the numbers themselves
            if not self.literals:
                raise
            self.served, self.literals = spec, {}
            self.source, description = generated(spec, self.target, str(folder()))
        self.spec, self.has_quadrature = spec, bool(description["QUADRATURE"])
        self.block_rows = self.rows_at_once(self.has_quadrature, sizes)
        self.sizes = {name: sizes[name] for name in description["SIZES"]}
        self.arguments: dict[str, int | None]
        self.outputs: dict[str, int | None]
        self.arguments, self.outputs = description["layout"](**self.sizes)
        self.inputs = {name: length for name, length in self.arguments.items() if name not in self.literals}
        self._precise: dict[int, Backend] = {}

    def run_block(self, inputs: Arrays, outputs: Arrays, rows: int) -> None:
        """Fill the outputs, each of shape (length, rows), from a block of a `Batch`."""
        raise NotImplementedError

    def with_extra_bits(self, bits: int) -> "Backend":
        """A backend for the same program, which evaluates B with this many bits more."""
        raise NotImplementedError

    def final(self) -> "Backend":
        """The backend that a large batch would get."""
        return self

    def _run_again(self, inputs: Arrays, outputs: Arrays) -> None:
        """Solve the rows of a block that B's rounding has spoiled, with ever more bits."""
        for bits in _EXTRA_BITS:
            if not (spoiled := np.flatnonzero(outputs["status"][0] == Status.IMPRECISE)).size:
                return
            with waiting("evaluating B in more precision"):
                if bits not in self._precise:
                    self._precise[bits] = self.with_extra_bits(bits)
                for rows in np.array_split(spoiled, -(-len(spoiled) // _PRECISE_ROWS)):
                    run_rows(self._precise[bits].run_block, inputs, outputs, rows)

    def with_literals(self, inputs: Arrays) -> Arrays:
        """A block's inputs and the literals, in the order of the program's arguments."""
        return {
            name: inputs[name] if name in inputs else np.full((1, 1), self.literals[name]) for name in self.arguments
        }

    def batch(self, values: Mapping[str, Any]) -> Batch:
        return Batch(values, self.inputs, exact=self.typed)

    def run(self, values: Mapping[str, Any], wanted: Collection[str] | None = None, threads: int = 1) -> Arrays:
        """The wanted outputs, in the shape to which the values broadcast."""
        batch = self.batch(values)
        lengths = {name: length for name, length in self.outputs.items() if wanted is None or name in wanted}
        counts = {name: 1 if length is None else length for name, length in lengths.items() if name not in _CODES}
        # One allocation, because the system hands out large ones in fewer, larger pages.
        memory: NDArray[Any] = np.empty((sum(counts.values()), batch.rows), self.result_type)
        outputs = dict(zip(counts, np.split(memory, np.cumsum(list(counts.values()), dtype=int)), strict=False))
        codes = {name: np.empty(batch.rows, np.int8) for name in _CODES if name in lengths}

        # Equal blocks, as many for each thread, so that none is left working alone.
        blocks = -(-batch.rows // self.block_rows)
        blocks = -(-blocks // threads) * threads if blocks > 1 else 1
        step = self.lanes * max(1, -(-batch.rows // (blocks * self.lanes)))

        def run_from(start: int) -> None:
            stop = min(start + step, batch.rows)
            block = {name: array[:, start:stop] for name, array in outputs.items()}
            block |= {name: np.empty((1, stop - start)) for name in codes}
            inputs = batch.block(start, stop)
            self.run_block(inputs, block, stop - start)
            if self.spec.formula and not self.spec.chain and "status" in block:
                self._run_again(inputs, block)
            for name, array in codes.items():
                array[start:stop] = block[name][0]

        starts = range(0, batch.rows, step)
        is_brief = self.target == "c" and len(starts) == 1 and not self.spec.chain  # so not worth a timer's thread
        with nullcontext() if is_brief else waiting(f"solving {batch.rows:,} model{'s' * (batch.rows != 1)}"):
            if min(threads, len(starts)) > 1:
                from concurrent.futures import ThreadPoolExecutor

                with ThreadPoolExecutor(threads) as pool:
                    list(pool.map(run_from, starts))
            else:
                for start in starts:
                    run_from(start)
        shapes = {name: batch.shape + (() if length is None else (length,)) for name, length in lengths.items()}
        return {name: array.T.reshape(shapes[name]) for name, array in (outputs | codes).items()}

    @classmethod
    def rows_at_once(cls, has_quadrature: bool, sizes: Mapping[str, int]) -> int:
        """How many rows make a block. A quadrature is about a dozen times the work for each region."""
        groups = cls.block_regions // (most_regions(sizes) * (12 if has_quadrature else 1) * cls.lanes)
        return cls.lanes * max(cls.least_groups, groups)


def most_regions(sizes: Mapping[str, int]) -> int:
    """How many regions a row of a two-state model can have."""
    return 2 + 2 * sizes.get("source_count", 0) * sizes.get("end_count", 1) + sizes.get("step_count", 0)


def run_rows(
    run: Callable[[Arrays, Arrays, int], None], inputs: Arrays, outputs: Arrays, rows: NDArray[np.intp]
) -> None:
    """Fill the outputs in some rows of a block, by a function like `run_block`."""
    found = {name: np.empty((len(array), len(rows)), array.dtype) for name, array in outputs.items()}
    run({name: array[rows] if len(array) > 1 else array for name, array in inputs.items()}, found, len(rows))
    for name, array in outputs.items():
        array[:, rows] = found[name]


def has_quadrature(spec: Spec) -> bool:
    """Whether the program integrates numerically: for a smooth B, or for a measure with no closed form."""
    return spec.smooth or bool(
        spec.measures and not spec.chain and generated(spec, "numpy", str(folder()))[1]["QUADRATURE"]
    )


@lru_cache(maxsize=256)
def generated(spec: Spec, target: Target, cache_folder: str) -> tuple[str, dict[str, Any]]:
    """A program's source and its description. The folder is in the key, so that a new cache means a fresh start."""
    source, signature = product(spec, target)
    return source, executed(signature)


shared_spec = lru_cache(maxsize=256)(template)


def executed_afresh(source: str) -> dict[str, Any]:
    """The names that generated Python defines. It comes from the printers, and holds none of a user's text."""
    names: dict[str, Any] = {}
    exec(compile(source, "<generated by hedgepoint>", "exec"), names)
    return names


executed = lru_cache(maxsize=256)(executed_afresh)  # shared, so a caller must not change it
