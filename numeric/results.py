"""What evaluators return."""

import html
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from codegen.spec import REASONS, RESULT_KEYS, SOURCE_KEYS, Status


class Results(Mapping[str, Any]):
    """The result keys, as attributes and as a mapping. Each has the batch's shape, and a source's an axis more."""

    __slots__ = ("_keys", "_values")

    def __init__(self, values: Mapping[str, Any], keys: Sequence[str] = RESULT_KEYS) -> None:
        self._values, self._keys = values, keys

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
        return [*self._keys, "status", "reason", "error_estimate"]

    def __reduce__(self) -> tuple[Any, ...]:
        return Results, ({name: _portable(value) for name, value in self._values.items()}, self._keys)

    def flat(self) -> dict[str, Any]:
        """One row's numbers, a source's under a name such as `source_rate.0`."""
        return dict(entry for key, value in self.items() for entry in entries(key, value))

    @property
    def status(self) -> Any:
        """0 where a row was solved."""
        status = self._values["status"]
        return status if isinstance(status, np.ndarray) else int(status)

    @property
    def reason(self) -> Any:
        """Why each row was not solved, or empty text."""
        return np.array([REASONS[status] for status in Status], object)[self.status]

    @property
    def error_estimate(self) -> Any:
        """For a smooth B, a bound on the relative error of the measures. Steps need no quadrature, and get 0."""
        return self._values.get("error_estimate", np.zeros(np.shape(self.status))[()])

    def __repr__(self) -> str:
        return f"Results({', '.join(f'{key}={value!s}' for key, value in self.items())})"

    def _repr_html_(self) -> str:
        def shown(value: Any) -> str:
            return html.escape(np.array2string(np.asarray(value), precision=8, threshold=12, separator=", "))

        rows = "".join(f"<tr><th>{key}</th><td>{shown(value)}</td></tr>" for key, value in self.items())
        return f"<table>{rows}</table>"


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
