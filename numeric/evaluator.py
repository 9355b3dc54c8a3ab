"""The evaluator: a model's generated programs behind one callable object."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from codegen.spec import FLOAT64_ROUNDING, Status, Task
from derive.formula.tokens import canonical
from derive.measures.definitions import RESULT_KEYS, SOURCE_KEYS
from derive.support.errors import Fault, InputError, nearest
from derive.support.waiting import waiting
from numeric.backends.arguments import locate, numbers_of, renamed, sizes_of, spec_of
from numeric.backends.backend import Backend
from numeric.backends.batch import as_array
from numeric.backends.c_backend import CBackend
from numeric.backends.chain.arguments import STRUCTURE, assembled, parts_by_name, with_parts
from numeric.backends.chain.drifts import drifts_of, regions_of
from numeric.backends.chain.shaped import defection_at
from numeric.backends.chain.slopes import slopes
from numeric.backends.deferred import Deferred
from numeric.backends.one_row import OneRow
from numeric.backends.options import BackendOptions
from numeric.backends.outcomes import (
    refuse_unsolved,
    warn_of_held_backlogs,
    warn_of_missing_slopes,
    warn_of_trouble,
    warn_of_unsure_slopes,
)
from numeric.backends.override_checks import REMARKS, OverrideChecks, remarked
from numeric.backends.override_help import OwnDoc, overrides_text
from numeric.model import ModelOrPath, as_model, as_typed
from numeric.quantiles import densities, quantiles
from numeric.results import ChainRegion, Region, Regions, Results


class Evaluator:
    """A model's generated programs. Call it for the steady state, with any number overridden by an array.

    It pickles, and `compile` is the usual way to make one. `help` on one lists its own overrides.

    Args:
        model: The model, or its file's path. It fixes the shape of the programs and gives each number its default.
        backend: "c", "numpy" or "mpmath". By default C, but NumPy answers a little work if C is not compiled yet.
        digits: The number of correct digits, for results in mpmath numbers.
        threads: Threads for a large batch. By default $HEDGEPOINT_THREADS, or else every core.

    Raises:
        InputError: If an argument is bad, or the backend is not available.

    Example:
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> evaluator = hp.Evaluator(model, backend="numpy")
        >>> print(evaluator.backend, f"{evaluator().profit:.4f}")
        numpy 1.6746
    """

    def __init__(
        self, model: ModelOrPath, backend: str | None = None, digits: int | None = None, threads: int | None = None
    ) -> None:
        model = as_model(model)
        self.model, self._options = model, BackendOptions(backend, digits, threads)
        self._spec, self._sizes = spec_of(model), sizes_of(model)
        self._programs: dict[tuple[Task, bool], Backend] = {}
        self._measures = self._spec.measure_outputs
        numbers = numbers_of(model, as_typed if digits else float)
        self._numbers = {name: np.array(own, object if digits else float) for name, own in numbers.items()}
        self._use(self._program("results", with_measures=True))
        self._threads = 1 if self._main.target == "mpmath" else self._options.thread_count()

    @property
    def backend(self) -> str:
        """The backend's name. If the default has put off compiling, asking for this compiles.

        Returns:
            "c", "numpy" or "mpmath".

        Example:
            >>> import hedgepoint as hp
            >>> hp.compile(hp.init("starter.toml")[0], "numpy").backend
            'numpy'
        """
        if (final := self._main.final()) is not self._main:
            self._use(final)
        return self._main.target

    def __reduce__(self) -> tuple[Any, ...]:
        return Evaluator, (self.model, *astuple(self._options))

    def __repr__(self) -> str:
        return f"<Evaluator of {self.model.file or 'a model'} on {self._main.target}>"

    def __call__(self, only: Sequence[str] | str | None = None, **overrides: Any) -> Results:
        """The steady state of the model, or of a batch of its variations.

        Args:
            only: The result keys, or names of the model's measures, to keep. By default, all.
            **overrides: Numbers or arrays, which broadcast. `demand_high`, `demand_low`, `high_to_low`, `low_to_high`,
                `holding_cost`, `backlog_cost`, `step_width` and each entry of `parameters={...}` have one value for a
                row. `capacity`, `unit_profit`, `z_low` and `z_high` have a last axis over sources, and `levels` and
                `breakpoints` one over steps. An unreliable plant has `demand_rate`, `failure_rate`, `repair_rate`,
                `z_up` and `z_down`. A chain has `demand_rates`, the matrix `switching`, a `z_NAME` for each row of its
                policy, and `failure_rate` and `repair_rate` by source.

        Returns:
            The `Results`. A row that a model file would refuse, or that has no steady state, is NaN, and a warning says
            why.

        Raises:
            InputError: If a name is not known, the shapes do not fit, or there is no policy.

        Example:
            >>> import hedgepoint as hp
            >>> model = hp.load(hp.init("starter.toml")[0])
            >>> evaluator = hp.compile(model)
            >>> print(evaluator(only="profit", holding_cost=[0.1, 0.2]).profit.round(4))
            [1.6746 1.534 ]
        """
        return self._results(self._named(overrides) if overrides else overrides, only)

    def at(self, values: Mapping[str, Any], only: Sequence[str] | str | None = None) -> Results:
        """As a call, but with the overrides named as for `--set`.

        Args:
            values: Numbers or arrays, which broadcast, under names such as `source.0.capacity`.
            only: The result keys, or names of the model's measures, to keep. By default, all.

        Returns:
            The `Results`. A row with bad input or no steady state is NaN, and a warning says why.

        Raises:
            InputError: If a name is not a number of the model.

        Example:
            >>> import hedgepoint as hp
            >>> model = hp.load(hp.init("starter.toml")[0])
            >>> print(hp.compile(model).at({"source.plant.capacity": [0.6, 0.9]}).profit.round(4))
            [1.6746 1.8701]
        """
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
        return self._results(self._check(columns), only)

    def jacobian(self, of: Sequence[str] | str | None = None, **overrides: Any) -> dict[str, dict[str, Any]]:
        """The derivatives of the results, from the evaluator's own program. At a kink they are one side's.

        For a chain of many states they come from differences.

        Args:
            of: The result keys, or names of the model's measures, to differentiate. By default all, and then the
                measures are named as in `measures.deep`.
            **overrides: As for a call.

        Returns:
            `jacobian[measure][input]`, with inputs named as overrides are. Each has the batch's shape, then any axis of
            the measure, then any of the input.

        Example:
            >>> import hedgepoint as hp
            >>> model = hp.load(hp.init("starter.toml")[0])
            >>> slopes = hp.compile(model).jacobian("profit")["profit"]
            >>> print(f"{slopes['holding_cost']:.4f}", slopes["capacity"].round(4))
            -1.4064 [0.6155 0.    ]
        """
        chosen, values = self._chosen(of, "of"), self._named(overrides)
        warn_of_held_backlogs(self.model)
        if self._spec.chain:
            return self._by_differences(chosen, values)
        if list(chosen) == ["profit"]:
            return {"profit": self._slopes("profit_gradient", values)}
        count = len(self.model.sources)
        weights = {f"weight_of_{key}": np.zeros(count) if key in SOURCE_KEYS else 0.0 for key in RESULT_KEYS}
        weights |= {f"weight_of_{output}": 0.0 for output in self._measures.values()}
        jacobian = {}
        for key, output in chosen.items():
            units = np.eye(count) if key in SOURCE_KEYS else [1.0]
            own = None if key in RESULT_KEYS else key
            rows = [self._slopes("gradient", values | weights | {f"weight_of_{output}": unit}, own) for unit in units]
            jacobian[key] = self._by_source(rows) if key in SOURCE_KEYS else rows[0]
        return jacobian

    def cdf(self, x: Any, **overrides: Any) -> Any:
        """The distribution function of the surplus, with the masses at the two levels.

        Args:
            x: The surplus, a number or an array. It broadcasts with the overrides.
            **overrides: As for a call.

        Returns:
            P(surplus ≤ x).

        Example:
            >>> import hedgepoint as hp
            >>> model = hp.load(hp.init("starter.toml")[0])
            >>> print(hp.compile(model).cdf([-2, -1.5, 0, 4]).round(4))
            [0.     0.3728 0.5092 1.    ]
        """
        return self._checked("cdf", self._named(overrides) | {"point": x})["cdf"]

    def quantile(self, p: Any, **overrides: Any) -> Any:
        """The inverse of `cdf`.

        Args:
            p: A probability, or an array of them. It broadcasts with the overrides.
            **overrides: As for a call.

        Returns:
            The least x with P(surplus ≤ x) ≥ p. It is a level if p falls within that level's mass, and the lower level
            for p = 0.

        Raises:
            InputError: If p is outside [0, 1].

        Example:
            >>> import hedgepoint as hp
            >>> model = hp.load(hp.init("starter.toml")[0])
            >>> print(hp.compile(model).quantile([0.1, 0.5, 0.9]).round(4))
            [-1.5    -0.1148  4.    ]
        """
        values, digits = self._named(overrides), self._options.digits
        shares, epsilon = as_array("p", p, None, bool(digits))[..., 0].astype(float), FLOAT64_ROUNDING
        if (outside := (shares < 0) | (shares > 1)).any():
            raise InputError(Fault("p", f"must be from 0 to 1, not {shares[outside][0]:g}", "Write 95 % as 0.95."))
        anywhere = self._checked("cdf", values | {"point": 0 * shares})
        if digits:
            from codegen.runtime.mpmath_runtime import arithmetic

            mp = arithmetic(digits + 3)
            shares, epsilon = np.vectorize(lambda own: mp.mpf(str(own)), [object])(np.asarray(p, object)), 8 * mp.eps
        with np.errstate(all="ignore"):
            found = quantiles(shares, anywhere, lambda x: self._run("cdf", values | {"point": x}), epsilon)
        return found if np.ndim(found) else np.asarray(found).item()

    def densities(self, x: Any, **overrides: Any) -> tuple[Any, ...]:
        """The stationary densities of the surplus.

        Args:
            x: The surplus, a number or an array. It broadcasts with the overrides.
            **overrides: As for a call.

        Returns:
            f_L and f_H at x, or one for each state of a chain. They are 0 outside the levels, and omit the masses.

        Example:
            >>> import hedgepoint as hp
            >>> model = hp.load(hp.init("starter.toml")[0])
            >>> low, high = hp.compile(model).densities([1, 5])
            >>> print(low.round(4), high.round(4))
            [0.0539 0.    ] [0.018 0.   ]
        """
        return densities(
            self._checked("cdf" if self._spec.chain else "densities", self._named(overrides) | {"point": x})
        )

    def defection(self, x: Any, **overrides: Any) -> Any:
        """B, as the evaluator sees it. It needs no policy.

        Args:
            x: The surplus, a number or an array. It broadcasts with the overrides.
            **overrides: As for a call.

        Returns:
            The share of customers who leave at x.

        Example:
            >>> import hedgepoint as hp
            >>> model = hp.load(hp.init("starter.toml")[0])
            >>> print(hp.compile(model).defection([1, -0.5, -10]))
            [0.  0.2 0.7]
        """
        if self._spec.chain:
            program = self._options.load(self._spec.of_defection(), self._sizes)
            return defection_at(program, self._numbers | self._named(overrides), x)[()]
        unused = dict.fromkeys(self._spec.rule_names, 0.0)
        return self._run("defection", unused | self._named(overrides) | {"point": x})["defection"]

    def regions(self) -> list[Region] | list[ChainRegion]:
        """The model's own regions: the intervals between its levels that no threshold or breakpoint divides.

        Returns:
            From the top down, each region's `top`, `bottom`, `drift_low`, `drift_high`, `eta`, `exponent` (∫η),
            `probability_low` and `probability_high`. A chain's have `top`, `bottom`, `drifts` and `mean_drift`.

        Example:
            >>> import hedgepoint as hp
            >>> model = hp.load(hp.init("starter.toml")[0])
            >>> [(region.top, region.bottom) for region in hp.compile(model).regions()]
            [(4.0, 0.0), (0.0, -1.0), (-1.0, -1.5)]
        """
        if self._spec.chain:
            return Regions(self._chain_regions(), [state.name for state in self.model.chain_states])
        outputs = self._checked("regions", {})
        columns = (outputs[field.name].tolist() for field in fields(Region))
        regions = [Region(*row) for row in zip(*columns, strict=True)]
        visited = [region for region in regions if region.top > region.bottom and outputs["status"] == 0]
        return Regions(visited, [state.name for state in self.model.states])

    def solved(self) -> Results:
        """The model's own steady state, with an error where a call would give NaN.

        Returns:
            The `Results`.

        Raises:
            InputError: If the model has no policy, or no steady state.

        Example:
            >>> import hedgepoint as hp
            >>> model = hp.load(hp.init("starter.toml")[0])
            >>> print(f"{hp.compile(model).solved().profit:.4f}")
            1.6746
        """
        outputs = self._run("results", {}, with_measures=True)
        refuse_unsolved(self.model, outputs)
        warn_of_trouble(self.model, outputs, self._measures, self._options.digits)
        return Results(outputs, measures=self._measures, aim=self._spec.promise)

    def _chain_regions(self) -> list[ChainRegion]:
        levels = self._checked("results", {})
        defection = Evaluator(self.model).defection if self._main.target == "mpmath" else self.defection
        drifts = drifts_of(self._spec.without_measures(), self._numbers, self._sizes["end_count"], defection)
        return (
            []
            if drifts is None or levels["status"]
            else regions_of(drifts, float(levels["lower_level"]), float(levels["upper_level"]))
        )

    def _help(self) -> str:
        return overrides_text(self.model, self._numbers, self._main.inputs)

    __doc__ = OwnDoc(__doc__, _help)

    @cached_property
    def _check(self) -> OverrideChecks:
        return OverrideChecks(self.model, self._numbers, self._main.inputs, self._main.typed)

    def _named(self, overrides: Mapping[str, Any]) -> dict[str, Any]:
        lengths = self._main.inputs
        if not self._spec.chain:
            return self._check(renamed(self.model, overrides, lengths))
        parts = parts_by_name(self.model, self._sizes["end_count"])
        known = {name: own for name, own in lengths.items() if name not in STRUCTURE}
        known |= dict.fromkeys(parts, len(self.model.sources) * self._sizes["end_count"])
        return self._check(assembled(parts, renamed(self.model, overrides, known), self._numbers, lengths))

    def _chosen(self, names: Sequence[str] | str | None, argument: str) -> dict[str, str]:
        """The output that holds each of these results. A measure goes by its name, with or without `measures.`."""
        outputs = {key: key for key in RESULT_KEYS} | {f"measures.{name}": own for name, own in self._measures.items()}
        names = list(outputs) if names is None else [names] if isinstance(names, str) else names
        outputs |= self._measures
        for name in names:
            if canonical(str(name)) not in outputs:
                raise InputError(Fault(argument, f"{name!r} is not a result key", nearest(str(name), outputs)))
        return {name: outputs[canonical(name)] for name in names}

    def _results(self, values: Mapping[str, Any], only: Sequence[str] | str | None) -> Results:
        keys, measures = RESULT_KEYS, self._measures
        if only is not None:
            chosen = self._chosen(only, "only").values()
            keys = tuple(key for key in chosen if key in RESULT_KEYS)
            measures = {name: output for name, output in measures.items() if output in chosen}
        outputs = self._one_row(values) if self._one_row and REMARKS not in values else None
        if outputs is None or (self._spec.formula and outputs["status"] == Status.IMPRECISE):
            unwanted = {*RESULT_KEYS, *self._measures.values()} - {*keys, *measures.values()}
            wanted = [name for name in self._main.outputs if name.removesuffix("_error") not in unwanted]
            outputs = self._run("results", values, wanted, with_measures=True)
        elif not (self._spec.smooth or measures or outputs["status"]):
            return Results(outputs, keys)
        warn_of_trouble(self.model, outputs, measures, self._options.digits)
        return Results(outputs, keys, measures, self._spec.promise)

    def _slopes(self, task: Task, values: Mapping[str, Any], measure: str | None = None) -> dict[str, Any]:
        outputs = self._run(task, values, with_measures=bool(measure))
        warn_of_trouble(self.model, outputs)
        if measure:
            warn_of_missing_slopes(self.model, outputs, measure)
        return self._by_parameter({name[3:]: value for name, value in outputs.items() if name.startswith("by_")})

    def _by_differences(self, chosen: Mapping[str, str], values: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
        """A chain's Jacobian, in float64 whatever the backend."""
        warn_of_trouble(self.model, self._run("results", values, ["status", "bad_point"], with_measures=True))
        program = self._main if self._main.target != "mpmath" else BackendOptions().load(self._spec, self._sizes)
        solve = partial(program.run, wanted=list(chosen.values()), threads=self._threads)
        noise = self._spec.promise / 10 if self._spec.smooth else 4 * FLOAT64_ROUNDING
        found, unsure = slopes(solve, program.inputs, {**self._numbers, **values}, noise)
        warn_of_unsure_slopes(self.model, unsure)
        parts = parts_by_name(self.model, self._sizes["end_count"])
        return {key: self._by_parameter(with_parts(found[output], parts)) for key, output in chosen.items()}

    def _by_parameter(self, slopes: dict[str, Any]) -> dict[str, Any]:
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

    def _run(
        self, task: Task, values: Mapping[str, Any], wanted: Sequence[str] | None = None, with_measures: bool = False
    ) -> dict[str, Any]:
        values = {**self._numbers, **values}
        if any(name not in values for name in self._spec.rule_names):
            fix = "Add a [policy] section, or let `run` or `optimize` find the best one."
            raise InputError(Fault("policy", "is missing", fix, self.model.file))
        outputs = remarked(self._program(task, with_measures).run(values, wanted, self._threads), values)
        if isinstance(self._main, Deferred) and self._main.is_spent:
            self._use(self._main.final())
        return {name: array if array.ndim else array.item() for name, array in outputs.items()}

    def _use(self, program: Backend) -> None:
        self._main = self._programs["results", True] = program
        self._one_row = OneRow(program, self._numbers) if isinstance(program, CBackend) else None

    def _program(self, task: Task, with_measures: bool) -> Backend:
        if (task, with_measures) not in self._programs:
            spec = replace(self._spec if with_measures else self._spec.without_measures(), task=task)
            try:
                with waiting("preparing the evaluator"):  # its stages may each be short
                    self._programs[task, with_measures] = self._options.load(spec, self._sizes)
            except InputError as error:  # what only SymPy can find wrong with a measure
                raise (
                    error.in_file(self.model.file) if error.faults[0].key.startswith("measures.") else error
                ) from None
        return self._programs[task, with_measures]


def backend_in_use(evaluator: Evaluator) -> str:
    """The name of the backend that answers the evaluator's calls so far. Unlike `backend`, this compiles nothing."""
    return evaluator._main.target


def compile(
    model: ModelOrPath, backend: str | None = None, digits: int | None = None, threads: int | None = None
) -> Evaluator:
    """Generate an evaluator for the model, or load it from the cache.

    Args:
        model: The model, or its file's path. It fixes the shape of the programs and gives each number its default.
        backend: "c", "numpy" or "mpmath". By default C, but NumPy answers a little work if C is not compiled yet.
        digits: With this, typed decimals are read exactly, and results are mpmath numbers with that many correct
            digits.
        threads: Threads for a large batch. By default $HEDGEPOINT_THREADS, or else every core.

    Returns:
        An `Evaluator`.

    Raises:
        InputError: If an argument is bad, or the backend is not available.

    Example:
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> evaluator = hp.compile(model)
        >>> print(evaluator(demand_high=[1.4, 1.5, 1.6]).profit.round(4))
        [1.6161 1.6746 1.7334]
    """
    return Evaluator(model, backend, digits, threads)


def evaluate(model: ModelOrPath, backend: str | None = None, digits: int | None = None) -> Results:
    """The steady state of one model.

    Args:
        model: A model with a policy, or its file's path.
        backend: "c", "numpy" or "mpmath". By default C, but NumPy answers a little work if C is not compiled yet.
        digits: With this, typed decimals are read exactly, and results are mpmath numbers with that many correct
            digits.

    Returns:
        The `Results`.

    Raises:
        InputError: If the model has no policy, or no steady state.

    Example:
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> results = hp.evaluate(model)
        >>> print(f"{results.profit:.4f} between {results.lower_level} and {results.upper_level}")
        1.6746 between -1.5 and 4.0
    """
    return Evaluator(model, backend, digits).solved()
