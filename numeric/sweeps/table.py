"""A sweep held in memory, as arrays shaped like its grid."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike

from derive.support.errors import Fault, HedgepointWarning, InputError, nearest
from derive.support.escaping import markdown_text
from derive.support.markdown import markdown_table
from derive.support.waiting import waiting
from numeric.model import ModelOrPath, as_model
from numeric.sweeps.plan import MAX_HELD, Plan, Vary
from numeric.sweeps.solving import solve
from numeric.tables.frames import by_row, data_frame, refuse_as_array

if TYPE_CHECKING:
    from pandas import DataFrame


class Sweep(Mapping[str, np.ndarray]):
    """The varied inputs, the result keys, `reason` and `warning`, each with an axis for each entry of `vary`.

    Source keys have a last axis over sources. An optimized sweep also has `policy`, `upper_bound`, `gap`, and each
    threshold by its name, as in `policy.high.1`; that is NaN where the source runs in bands. The model's own
    measures are named as in `measures.deep`, and `measures` has them by their names alone.
    """

    def __init__(self, plan: Plan, columns: dict[str, np.ndarray]) -> None:
        self._names = plan.names
        self._columns = {key: column.reshape(plan.shape + column.shape[1:]) for key, column in columns.items()}

    def __getitem__(self, key: str) -> np.ndarray:
        if key not in self._columns:
            raise KeyError(f"{key} is not in this sweep. {nearest(str(key), self._columns)}".strip())
        return self._columns[key]

    def __getattr__(self, key: str) -> np.ndarray:
        if key.startswith("_") or key not in self._columns:
            raise AttributeError(key)
        return self._columns[key]

    @property
    def measures(self) -> dict[str, np.ndarray]:
        """The model's own measures, by name."""
        return {key.removeprefix("measures."): own for key, own in self.items() if key.startswith("measures.")}

    def to_frame(self) -> "DataFrame":
        """A pandas DataFrame with the rows and columns of `hedgepoint sweep`'s CSV file. It needs pandas."""
        return data_frame(by_row(self._columns))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return refuse_as_array(self, dtype)

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __repr__(self) -> str:
        return f"<Sweep of shape {self['profit'].shape} over {', '.join(self._names)}>"

    def _repr_markdown_(self) -> str:
        keys = [*self._names, "profit", "service_level", "fill_rate", "inventory", "backlog"]
        rows = zip(*(self[key].flat[:20] for key in keys), strict=True)
        table = markdown_table(list(map(markdown_text, keys)), ([f"{value:.6g}" for value in row] for row in rows))
        more = [f"\nThe first 20 of {self['profit'].size:,} points."] * (self["profit"].size > 20)
        return "\n".join([table, *more])


@waiting("sweeping")
def sweep(
    model: ModelOrPath,
    vary: Vary,
    optimize: bool = False,
    thresholds_only: bool = False,
    insensitive: bool = False,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Sweep:
    """Solve the model at every point of a grid, with its own policy or with each point's best.

    Args:
        model: The model to vary, or its file's path.
        vary: The values of each axis, by a name as `--set` has it, or `cv`. Names in a tuple move together along one
            axis, and take a tuple of values for each point.
        optimize: Whether to find each point's best policy.
        thresholds_only: As for `hedgepoint.optimize`. It implies `optimize`.
        insensitive: The same.
        scheduler: The address of a Dask scheduler to do the work. By default it is done on this machine's cores.
        progress: Called with the number of points done, and the number in all.

    Returns:
        A `Sweep`, which maps the varied names and the result keys to arrays with an axis for each entry of `vary`. A
        point with no steady state is NaN, and has a `reason`. `to_frame()` gives a pandas table.

    Raises:
        InputError: If a name is not known, or the grid is too large to keep in memory.

    Example:
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> study = hp.sweep(model, {"source.0.capacity": [0.6, 0.9], "demand.high": [1.4, 1.5, 1.6]})
        >>> print(study.profit.round(3))
        [[1.616 1.675 1.733]
         [1.856 1.87  1.925]]
    """
    plan = Plan.checked(as_model(model), vary, optimize, thresholds_only, insensitive)
    if plan.size > MAX_HELD:
        fix = f"Up to {MAX_HELD:,} are kept in memory; `hedgepoint sweep --out` streams more to a file."
        raise InputError(Fault("vary", f"makes {plan.size:,} points", fix))
    columns: dict[str, Any] = {}
    done = 0
    with closing(plan.run(solve, scheduler=scheduler)) as answers:
        for answer in answers:
            columns = columns or {
                key: np.empty((plan.size, *part.shape[1:]), part.dtype) for key, part in answer.items()
            }
            start, done = done, done + len(answer["reason"])
            for key, part in answer.items():
                columns[key][start:done] = part
            if progress:
                progress(done, plan.size)
    for key in ("reason", "warning"):
        if (remarks := columns[key][columns[key] != ""]).size:
            warnings.warn(summary(key, remarks.size, plan.size, remarks[0]), HedgepointWarning, stacklevel=3)
    return Sweep(plan, columns)


def summary(key: str, count: int, total: int, first: str) -> str:
    """One line about the points whose `reason` or `warning` is not empty."""
    what = "could not be solved" if key == "reason" else "came with a warning"
    return f"{count:,} of {total:,} points {what}; see `{key}`. The first: {first}"
