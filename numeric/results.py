"""What evaluators return."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from codegen.spec import PROMISED_ACCURACY, REASONS, Status
from derive.measures.definitions import RESULT_KEYS, SOURCE_KEYS
from derive.support.html_table import html_table
from numeric.tables.frames import by_row, data_frame, refuse_as_array
from numeric.tables.troubles import row_warnings

if TYPE_CHECKING:
    from pandas import DataFrame


class Results(Mapping[str, Any]):
    """The measures of a steady state, by result key: as attributes, and as a mapping. An `Evaluator` returns it.

    Each has the batch's shape. Those that begin with `source_` have a last axis over the sources.

    Args:
        values: The evaluator's outputs, by name.
        keys: The result keys to show.
        measures: For each of the model's own measures, the output that holds it.
        aim: The relative error above which a row has a warning.

    Example:
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> results = hp.evaluate(model)
        >>> print(f"{results.profit:.4f}", results["source_rate"].round(4))
        1.6746 [0.5305 0.1118]
        >>> list(results)[:3]
        ['profit', 'throughput', 'service_level']
    """

    __slots__ = ("_aim", "_keys", "_measures", "_values")

    def __init__(
        self,
        values: Mapping[str, Any],
        keys: Sequence[str] = RESULT_KEYS,
        measures: Mapping[str, str] | None = None,
        aim: float = PROMISED_ACCURACY,
    ) -> None:
        self._values, self._keys, self._measures, self._aim = values, keys, measures or {}, aim

    def __getitem__(self, key: str) -> Any:
        if key not in self._keys:
            raise KeyError(key)
        return self._values[key]

    def __getattr__(self, key: str) -> Any:
        if key in RESULT_KEYS and key in self._keys:
            return self._values[key]
        raise AttributeError(
            f"{key} was not asked for in `only`" if key in RESULT_KEYS else f"there is no result {key!r}"
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def __dir__(self) -> list[str]:
        return [*self._keys, "status", "reason", "error_estimate", "measures", "measure_errors", "flat", "to_frame"]

    def __reduce__(self) -> tuple[Any, ...]:
        values = {name: _portable(value) for name, value in self._values.items()}
        return Results, (values, self._keys, self._measures, self._aim)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return refuse_as_array(self, dtype)

    def to_frame(self) -> "DataFrame":
        """The results as a pandas table, with the columns of a sweep's CSV file.

        Returns:
            A `DataFrame` with a row for each model, the batch's last axis changing fastest. Its columns are named as by
            `flat`, and end in `reason` and `warning`.

        Raises:
            ImportError: If pandas is not installed.

        Example:
            >>> import hedgepoint as hp
            >>> evaluator = hp.compile(hp.init("starter.toml")[0])
            >>> print(evaluator(holding_cost=[0.1, 0.2]).to_frame()[["profit", "source_rate.1"]].round(4))
               profit  source_rate.1
            0  1.6746         0.1118
            1  1.5340         0.1118
        """
        return data_frame(by_row(as_arrays(self)))

    def flat(self) -> dict[str, Any]:
        """The results of one model, with no arrays among them.

        Returns:
            Each number by its key. A source's has its position too, as in `source_rate.0`, and the model's own
            measures are named as in `measures.deep`.

        Example:
            >>> import hedgepoint as hp
            >>> model = hp.load(hp.init("starter.toml")[0])
            >>> print(f"{hp.evaluate(model).flat()['source_rate.1']:.4f}")
            0.1118
        """
        return dict(entry for key, value in with_measures(self).items() for entry in entries(key, value))

    @property
    def measures(self) -> dict[str, Any]:
        """The model's own measures.

        Returns:
            Each by its name, in the batch's shape. One that diverges or has no value is NaN, and a warning says so.

        Example:
            >>> import hedgepoint as hp
            >>> model = hp.load(hp.init("starter.toml")[0], {"measures.deep": "probability(backlog > 0.75)"})
            >>> print(f"{hp.evaluate(model).measures['deep']:.4f}")
            0.4478
        """
        return {name: self._values[output] for name, output in self._measures.items()}

    @property
    def measure_errors(self) -> dict[str, Any]:
        """How far each of the model's own measures may be off.

        Returns:
            By name, an estimate of the absolute error. It is infinite where the measure diverges.

        Example:
            >>> import hedgepoint as hp
            >>> model = hp.load(hp.init("starter.toml")[0], {"measures.root": "mean(sqrt(backlog))"})
            >>> print(hp.evaluate(model).measure_errors["root"] < 1e-10)
            True
        """
        return {name: self._values[f"{output}_error"] for name, output in self._measures.items()}

    @property
    def status(self) -> Any:
        """Whether each row was solved.

        Returns:
            An integer, or for a batch an array of them: 0 where the row was solved. `reason` explains the others.

        Example:
            >>> import hedgepoint as hp
            >>> model = hp.load(hp.init("starter.toml")[0])
            >>> print(hp.compile(model)(holding_cost=[0.1, 0.2]).status)
            [0 0]
        """
        status = self._values["status"]
        return status if isinstance(status, np.ndarray) else int(status)

    @property
    def reason(self) -> Any:
        """Why each row was not solved.

        Returns:
            Text, or for a batch an array of it. It is empty where the row was solved.

        Example:
            >>> import warnings
            >>> import hedgepoint as hp
            >>> model = hp.load(hp.init("starter.toml")[0])
            >>> with warnings.catch_warnings(action="ignore", category=hp.HedgepointWarning):
            ...     results = hp.compile(model)(holding_cost=[0.1, -1])
            >>> [reason.partition(" (")[0] for reason in results.reason]
            ['', 'an input is NaN or out of range']
        """
        reasons = np.full(max(Status) + 1, "", object)
        reasons[list(REASONS)] = list(REASONS.values())
        if "refusal" not in self._values:
            return reasons[self.status]
        refusal = np.asarray(self._values["refusal"], object)
        return np.where(refusal != "", refusal, reasons[self.status])[()]

    @property
    def error_estimate(self) -> Any:
        """The quadrature's error.

        Returns:
            For each row of a smooth B, a bound on the relative error of the measures. Steps need no quadrature, and get
            0.

        Example:
            >>> import hedgepoint as hp
            >>> model = hp.load(hp.init("sigmoid.toml", example="sigmoid")[0])
            >>> print(0 < hp.evaluate(model).error_estimate < 1e-10)
            True
        """
        return self._values.get("error_estimate", np.zeros(np.shape(self.status))[()])

    def __repr__(self) -> str:
        return f"Results({', '.join(f'{key}={value!s}' for key, value in with_measures(self).items())})"

    def _repr_html_(self) -> str:
        def shown(value: Any) -> str:
            return np.array2string(np.asarray(value), precision=8, threshold=12, separator=", ")

        return html_table((), [(key, shown(own)) for key, own in with_measures(self).items()], most=None)


def with_measures(results: Results) -> dict[str, Any]:
    """The result keys, and then the model's own measures, named as in `measures.deep`."""
    return {**results, **{f"measures.{name}": value for name, value in results.measures.items()}}


def as_arrays(results: Results) -> dict[str, np.ndarray]:
    """What `with_measures` gives, and then each row's `reason` and `warning`."""
    arrays = {key: np.asarray(value) for key, value in with_measures(results).items()}
    warning = row_warnings(results._values, results._measures, results._aim)
    return arrays | {"reason": np.asarray(results.reason, object), "warning": warning}


def entries(key: str, value: Any) -> list[tuple[str, Any]]:
    """A result key's value as named entries: itself, or one for each source."""
    return [(f"{key}.{place}", own) for place, own in enumerate(value)] if key in SOURCE_KEYS else [(key, value)]


def _portable(value: Any) -> Any:
    """A number of a private mpmath context does not pickle, so it moves, unrounded, to mpmath's own."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        return np.frompyfunc(_portable, 1, 1)(value)
    if hasattr(value, "_mpf_"):
        import mpmath

        return mpmath.mp.make_mpf(value._mpf_)
    return value


@dataclass(frozen=True)
class Region:
    """A stretch between the levels. For a smooth B, drifts and η are taken at its middle, or 1 into an endless one."""

    top: float
    bottom: float
    drift_low: float
    drift_high: float
    eta: float
    exponent: float  # ∫η dx, which for steps is η·width
    probability_low: float
    probability_high: float


@dataclass(frozen=True)
class ChainRegion:
    """The same for a chain, with a drift for each state. For a formula of B they are those at its middle."""

    top: float
    bottom: float
    drifts: tuple[float, ...]
    mean_drift: float


AnyRegion = TypeVar("AnyRegion", Region, ChainRegion)


class Regions(list[AnyRegion]):
    """A list of regions, which a notebook shows as a table. `states` names the drifts."""

    def __init__(self, regions: Iterable[AnyRegion] = (), states: Sequence[str] = ("low", "high")) -> None:
        self.extend(regions)
        self.states = states

    def _repr_html_(self) -> str:
        header: list[str] = ["top", "bottom", *(f"drift, {name}" for name in self.states)]
        if self and isinstance(self[0], Region):
            header += ["η", "∫η", *(f"probability, {name}" for name in self.states)]
        else:
            header += ["mean drift"]
        return html_table(header, (np.hstack(astuple(region)).tolist() for region in self))
