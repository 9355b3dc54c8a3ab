"""The default backend until its C is compiled: NumPy, for as long as the work is too little to be worth the wait."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping
from functools import cached_property

from numpy.typing import ArrayLike

from codegen.spec import Spec
from numeric.backends.backend import Arrays, Backend, most_regions
from numeric.backends.numpy_backend import NumpyBackend

# Work is counted in regions of two states, and not timed, so that a script does the same each time.
_ALLOWANCE = 40_000
_PER_CALL = 200
_MOST_PER_ROW = 200  # NumPy is at its best along a long table
_PER_STATE = 10  # a chain's region costs this much for each of its states

_work_done: Counter[Spec] = Counter()


class Deferred(NumpyBackend):
    """Runs in NumPy until this process has given the program its allowance of work, and then on `compiled()`."""

    def __init__(self, spec: Spec, sizes: Mapping[str, int], compiled: Callable[[], Backend]) -> None:
        super().__init__(spec, sizes)
        self._compile = compiled
        regions = most_regions(sizes)
        self._per_row = regions * _PER_STATE * sizes["state_count"] if spec.chain else min(regions, _MOST_PER_ROW)

    @property
    def is_spent(self) -> bool:
        """Whether further work goes to `final()`."""
        return _work_done[self.served] > _ALLOWANCE

    def final(self) -> Backend:
        return self._compiled

    def run(self, values: Mapping[str, ArrayLike], wanted: Collection[str] | None = None, threads: int = 1) -> Arrays:
        _work_done[self.served] += _PER_CALL + self._per_row * self.batch(values).rows
        return (self.final().run if self.is_spent else super().run)(values, wanted, threads)

    @cached_property
    def _compiled(self) -> Backend:
        return self._compile()
