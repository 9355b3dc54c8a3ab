"""The evaluator: a model's generated programs behind one callable object."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, fields, replace
from typing import Any

import numpy as np

from codegen.spec import RESULT_KEYS, SOURCE_KEYS, Task
from derive.support.errors import Fault, InputError, nearest
from numeric.backends.arguments import locate, numbers_of, renamed, sizes_of, spec_of
from numeric.backends.backend import Backend
from numeric.backends.c_backend import CBackend
from numeric.backends.choice import Choice
from numeric.backends.one_row import OneRow
from numeric.backends.outcomes import refuse_unsolved, warn_of_trouble
from numeric.model import Model, as_typed, require_model
from numeric.results import Region, Results


class Evaluator:
    """Call it for the model's steady state. Any number can be overridden with an array, and they broadcast."""

    def __init__(
        self, model: Model, backend: str | None = None, digits: int | None = None, threads: int | None = None
    ) -> None:
        require_model(model)
        self.model, self._choice = model, Choice(backend, digits, threads)
        self._spec, self._sizes = spec_of(model), sizes_of(model)
        self._programs: dict[Task, Backend] = {}
        self._main = self._program("results")
        self.backend: str = self._main.target
        self._threads = 1 if self.backend == "mpmath" else self._choice.thread_count()
        numbers = numbers_of(model, as_typed if digits else float)
        self._numbers = {name: np.array(own, object if digits else float) for name, own in numbers.items()}
        self._one_row = OneRow(self._main, self._numbers) if isinstance(self._main, CBackend) else None

    def __reduce__(self) -> tuple[Any, ...]:
        return Evaluator, (self.model, *astuple(self._choice))

    def __repr__(self) -> str:
        return f"<Evaluator of {self.model.file or 'a model'} on {self.backend}>"

    def __call__(self, only: Sequence[str] | str | None = None, **overrides: Any) -> Results:
        """The results, or `only` some of them. A row with no steady state is NaN, and a warning says why."""
        return self._results(self._named(overrides) if overrides else overrides, only)

    def at(self, values: Mapping[str, Any], only: Sequence[str] | str | None = None) -> Results:
        """The same, with overrides named as for `--set`."""
        columns: dict[str, Any] = {}
        for key, value in values.items():
            name, place = locate(self.model, key)
            if place is None:
                columns[name] = value
            else:
                columns.setdefault(name, list(self._numbers[name]))[place] = value
        for name, own in columns.items():
            if self._main.inputs[name] is not None:
                columns[name] = np.stack(np.broadcast_arrays(*own), axis=-1)
        return self._results(columns, only)

    def jacobian(self, of: Sequence[str] | str | None = None, **overrides: Any) -> dict[str, dict[str, Any]]:
        """`jacobian()[measure][input]`: the batch's shape, then any axis of the measure, then any of the input."""
        keys, values = _keys(of, "of"), self._named(overrides)
        if keys == ("profit",):
            return {"profit": self._slopes("profit_gradient", values)}
        count = len(self.model.sources)
        weights = {f"weight_of_{key}": np.zeros(count) if key in SOURCE_KEYS else 0.0 for key in RESULT_KEYS}
        jacobian = {}
        for key in keys:
            units = np.eye(count) if key in SOURCE_KEYS else [1.0]
            rows = [self._slopes("gradient", values | weights | {f"weight_of_{key}": unit}) for unit in units]
            jacobian[key] = self._by_source(rows) if key in SOURCE_KEYS else rows[0]
        return jacobian

    def densities(self, x: Any, **overrides: Any) -> tuple[Any, Any]:
        """f_L and f_H at x: 0 outside the levels, and without the masses at them."""
        outputs = self._checked("densities", self._named(overrides) | {"point": x})
        return outputs["low"], outputs["high"]

    def defection(self, x: Any, **overrides: Any) -> Any:
        """B at x, as the evaluator sees it."""
        unused = dict.fromkeys(self._spec.rule_names, 0.0)
        return self._run("defection", unused | self._named(overrides) | {"point": x})["defection"]

    def regions(self) -> list[Region]:
        """The model's own regions between its levels, from the top down."""
        outputs = self._checked("regions", {})
        columns = (outputs[field.name].tolist() for field in fields(Region))
        regions = [Region(*row) for row in zip(*columns, strict=True)]
        return [region for region in regions if region.top > region.bottom and outputs["status"] == 0]

    def solved(self) -> Results:
        """The model's own results. It raises `InputError` where a call would give NaN."""
        outputs = self._run("results", {})
        refuse_unsolved(self.model, outputs)
        warn_of_trouble(self.model, outputs)
        return Results(outputs)

    def _named(self, overrides: Mapping[str, Any]) -> dict[str, Any]:
        return renamed(self.model, overrides, self._main.inputs)

    def _results(self, values: Mapping[str, Any], only: Sequence[str] | str | None) -> Results:
        keys = RESULT_KEYS if only is None else _keys(only, "only")
        outputs = self._one_row(values) if self._one_row else None
        if outputs is None:
            wanted = [name for name in self._main.outputs if name in keys or name not in RESULT_KEYS]
            outputs = self._run("results", values, wanted)
        elif not (self._spec.smooth or outputs["status"]):
            return Results(outputs, keys)
        warn_of_trouble(self.model, outputs)
        return Results(outputs, keys)

    def _slopes(self, task: Task, values: Mapping[str, Any]) -> dict[str, Any]:
        outputs = self._checked(task, values)
        slopes = {name.removeprefix("by_"): value for name, value in outputs.items() if name.startswith("by_")}
        if names := self._spec.parameters:
            slopes["parameters"] = {name: slopes.pop(f"parameter_{place}") for place, name in enumerate(names)}
        return slopes

    def _by_source(self, rows: list[dict[str, Any]]) -> dict[str, Any]:
        axis = np.ndim(rows[0]["holding_cost"])

        def stacked(parts: list[Any]) -> Any:
            if isinstance(parts[0], dict):
                return {name: stacked([part[name] for part in parts]) for name in parts[0]}
            return np.stack(parts, axis)

        return dict(stacked(rows))

    def _checked(self, task: Task, values: Mapping[str, Any]) -> dict[str, Any]:
        outputs = self._run(task, values)
        warn_of_trouble(self.model, outputs)
        return outputs

    def _run(self, task: Task, values: Mapping[str, Any], wanted: Sequence[str] | None = None) -> dict[str, Any]:
        values = {**self._numbers, **values}
        if any(name not in values for name in self._spec.rule_names):
            fix = "Add a [policy] section, or let `run` or `optimize` find the best one."
            raise InputError(Fault("policy", "is missing", fix, self.model.file))
        outputs = self._program(task).run(values, wanted, self._threads)
        return {name: array if array.ndim else array.item() for name, array in outputs.items()}

    def _program(self, task: Task) -> Backend:
        if task not in self._programs:
            self._programs[task] = self._choice.load(replace(self._spec, task=task), self._sizes)
        return self._programs[task]


def compile(
    model: Model, backend: str | None = None, digits: int | None = None, threads: int | None = None
) -> Evaluator:
    """An evaluator for the model, by default on the fastest backend there is.

    With `digits`, typed decimals are read exactly, and results are mpmath numbers with that many correct digits.
    `threads` is for large batches: by default $HEDGEPOINT_THREADS, or else every core.
    """
    return Evaluator(model, backend, digits, threads)


def evaluate(model: Model, backend: str | None = None, digits: int | None = None) -> Results:
    """The model's steady state. It raises `InputError` if there is none."""
    return Evaluator(model, backend, digits).solved()


def _keys(chosen: Sequence[str] | str | None, argument: str) -> tuple[str, ...]:
    keys = RESULT_KEYS if chosen is None else (chosen,) if isinstance(chosen, str) else tuple(chosen)
    for key in keys:
        if key not in RESULT_KEYS:
            raise InputError(Fault(argument, f"{key!r} is not a result key", nearest(str(key), RESULT_KEYS)))
    return keys
