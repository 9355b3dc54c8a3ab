"""What a sweep is to do: its grid, checked, and cut into batches."""

import math
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from derive.support.errors import Fault, InputError, quoted
from derive.support.input_limits import SWEEP_POINTS
from numeric.backends.outcomes import warn_of_held_backlogs
from numeric.input_keys import by_position, get
from numeric.model import MarkovDemand, Model
from numeric.sweeps.solving import Batch, Search
from numeric.sweeps.variability import CV, RATES
from numeric.sweeps.workers import Answer, on_all_cores

MAX_HELD = 10_000_000  # the values of one input, and the points of a sweep that is kept in memory

Vary = Mapping[Any, Iterable[Any]]  # a name with its values, or a tuple of names with a tuple of values for each point


@dataclass(frozen=True, eq=False)
class Plan:
    """Each of `axes` maps one name or more to their values. Points are counted with the last axis changing fastest."""

    model: Model
    axes: tuple[dict[str, np.ndarray], ...]
    search: Search | None  # how each point's policy is found, or None to keep the model's

    @classmethod
    def checked(cls, model: Model, vary: Vary, optimize: bool, thresholds_only: bool, insensitive: bool) -> Self:
        """The plan, or InputError with every fault of the request. A point's own faults are left for its row."""
        if not isinstance(vary, Mapping) or not vary:
            raise InputError(Fault("vary", "names no input", 'Give names with values, as in {"demand.high": [1, 2]}.'))
        search = Search(thresholds_only, insensitive) if optimize or thresholds_only or insensitive else None
        faults: list[Fault] = []
        plan = cls(model, tuple(_axis(names, values, faults) for names, values in vary.items()), search)
        names = plan.names
        for position, name in enumerate(names):
            faults += _faults_of(name, names[:position], plan)
        if model.policy is None and not search:
            faults.append(Fault("policy", "is missing", "Add a [policy] table, or optimize each point (--optimize)."))
        if not faults and plan.size > SWEEP_POINTS:
            faults.append(Fault("vary", f"makes {plan.size:,} points", f"A sweep may have {SWEEP_POINTS:,}."))
        if faults:
            raise InputError(*faults).in_file(model.file)
        if any(name != CV and by_position(model, name) == "source.0.capacity" for name in names):
            warn_of_held_backlogs(model)
        return plan

    @property
    def names(self) -> list[str]:
        """The inputs that vary."""
        return [name for axis in self.axes for name in axis]

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of points along each axis."""
        return tuple(len(next(iter(axis.values()))) for axis in self.axes)

    @property
    def size(self) -> int:
        """The number of points."""
        return math.prod(self.shape)

    def run(
        self, solve: Callable[[Batch], Answer], first: int = 0, scheduler: str | None = None
    ) -> Generator[Answer, None, None]:
        """What `solve` makes of each batch from point `first` on, in order."""
        step = 1 if self.search else min(max(self.size // 64, 16), 4096)
        starts = range(first, self.size, step)
        batches = self._batches(starts)
        if scheduler is None:
            return on_all_cores(solve, batches, len(starts))
        from numeric.sweeps.cluster import on_cluster

        return on_cluster(solve, batches, scheduler)

    def _batches(self, starts: range) -> Iterator[Batch]:
        for start in starts:
            indices = np.unravel_index(np.arange(start, min(start + starts.step, starts.stop)), self.shape)
            values = {name: axis[name][index] for axis, index in zip(self.axes, indices, strict=True) for name in axis}
            yield Batch(self.model, values, self.search)


def _axis(names: Any, values: Any, faults: list[Fault]) -> dict[str, np.ndarray]:
    together = tuple(map(str, names)) if isinstance(names, tuple) and names else (str(names),)
    try:
        if hasattr(values, "__len__") and len(values) > MAX_HELD:
            faults.append(Fault(", ".join(together), f"has {len(values):,} values", f"Give {MAX_HELD:,} at most."))
            return {}
        table = np.array(values if isinstance(values, np.ndarray | str) else list(values), float)
        table = table if isinstance(names, tuple) else table[:, None]
        if table.ndim == 2 and table.size and not np.isnan(table).any():
            return dict(zip(together, table.T, strict=True))
    except (TypeError, ValueError, IndexError):
        pass
    wanted = f"tuples of {len(together)} numbers" if isinstance(names, tuple) else "numbers"
    faults.append(Fault(", ".join(together), f"cannot take {quoted(values)}", f"Give a list of {wanted}."))
    return {}


def _faults_of(name: str, earlier: list[str], plan: Plan) -> tuple[Fault, ...]:
    if name in earlier:
        return (Fault(name, "is varied twice", "Give all its values at once."),)
    if name == CV and isinstance(plan.model.demand, MarkovDemand):
        return (Fault(CV, "is defined for a demand with two rates", "Vary an entry such as demand.switching.0.1."),)
    if name == CV and plan.model.unreliable:
        return (Fault(CV, "cannot vary, since the demand is constant", "Vary the plant's failure_rate instead."),)
    if name == CV and set(RATES) & set(plan.names):
        return (Fault(CV, "sets both switching rates, so neither can vary with it", "Vary cv or the rates."),)
    if name.startswith("policy.") and plan.search:
        return (Fault(name, "cannot vary while the policy is optimized", "Drop one of the two."),)
    try:
        if name != CV:
            get(plan.model, name)
    except InputError as error:
        return error.faults
    return ()
