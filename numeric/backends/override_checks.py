"""The rules of a model file that tie one number to another, applied to an evaluator's overrides.

Generated code checks each number's own range. A row that breaks a rule here gets NaN as an input, so that every program
treats it as it does any other bad row.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from derive.formula.syntax import names, parse, parse_measure
from derive.measures.vocabulary import split_names
from numeric.backends.arguments import sizes_of, spec_of
from numeric.backends.batch import Batch, as_array
from numeric.backends.outcomes import warn_of_held_backlogs
from numeric.inputs.chains import DIAGONAL_TOLERANCE
from numeric.model import Demand, Formula, MarkovDemand, Model, Staircase, Steps, Table

Floats = NDArray[np.float64]
Rows = NDArray[np.bool_]
Values = Mapping[str, object]

REMARKS = "remarks"  # among the values: further outputs, each with an entry for a row

# Numbers that are equal in the model may cross by this share of the largest, as finite differences need them to.
_NUDGE = 1e-3
_SHORT = 100  # up to this length, a row is checked sooner as a list than as an array


class _Rule(NamedTuple):
    inputs: tuple[str, ...]
    cause: str  # empty for a B that is not monotone, which is solved with a warning
    broken: Callable[..., Rows]  # takes each input as an array with a last axis
    holds: Callable[[Values], bool] | None = None  # a quick test that passes a single row, and is never too lenient


class OverrideChecks:
    """`numbers` are the model's own inputs, `lengths` their last axes, and `exact` says that they are as typed."""

    def __init__(
        self, model: Model, numbers: Mapping[str, NDArray[np.generic]], lengths: Mapping[str, int | None], exact: bool
    ) -> None:
        self._numbers, self._lengths, self._exact = numbers, lengths, exact
        self._model, self._has_lead_times = (
            model,
            isinstance(model.defection, Table) and model.defection.from_lead_times,
        )
        self._ends = sizes_of(model).get("end_count", 1)
        self._banded = spec_of(model).rule_names if self._ends > 1 else ()
        self._rules = [*_rules(model), *(_of_bands(name, self._ends) for name in self._banded)]
        self._by_input: dict[str, list[_Rule]] = {}
        for rule in self._rules:
            for name in rule.inputs:
                self._by_input.setdefault(name, []).append(rule)

    def __call__(self, values: dict[str, Any]) -> dict[str, Any]:
        """The values, under the program's names, ready to run. They are left as they are if nothing is amiss."""
        if self._has_lead_times and "capacity" in values and "breakpoints" not in values:
            plant = self._array(values, "capacity")[..., 0].astype(float)
            if (plant != float(self._model.sources[0].capacity)).any():
                warn_of_held_backlogs(self._model)
        for name in values:
            for rule in self._by_input.get(name, ()):
                if not (rule.holds and rule.holds(values)):
                    return self._marked(values)
        return values

    def _marked(self, values: Values) -> dict[str, object]:
        remarks: dict[str, NDArray[np.generic]] = {}
        changes: dict[str, object] = {}
        for rule in (own for own in self._rules if not values.keys().isdisjoint(own.inputs)):
            arrays = [self._array(values, name) for name in rule.inputs]
            if len(arrays) > 1:
                self._require_one_shape(values)
            with np.errstate(all="ignore"):
                rows = rule.broken(*(own.astype(float, copy=False) for own in arrays))
            if rule.inputs[0] in self._banded and (merged := _merged(arrays[0], self._ends)) is not None:
                changes[rule.inputs[0]] = merged
            if rows.any():
                self._require_one_shape(values)
                if rule.cause:
                    remarks["refusal"] = np.where(rows, np.array(rule.cause, object), remarks.get("refusal", ""))
                else:
                    remarks["not_monotone"] = rows
        if "refusal" in remarks:
            cost = self._array(values, "holding_cost")[..., 0]
            changes["holding_cost"] = np.where(remarks["refusal"] != "", math.nan, cost)
        return {**values, **changes, **({REMARKS: remarks} if remarks else {})}

    def _array(self, values: Values, name: str) -> NDArray[np.generic]:
        given = values[name] if name in values else self._numbers[name]
        return as_array(name, given, self._lengths[name], self._exact)

    def _require_one_shape(self, values: Values) -> None:
        Batch(values, {name: self._lengths[name] for name in values}, self._exact)


def remarked(outputs: dict[str, NDArray[np.generic]], values: Values) -> dict[str, NDArray[np.generic]]:
    """A program's outputs, with what the checks of these values found: `refusal` as text, and `not_monotone`."""
    if not isinstance(remarks := values.get(REMARKS), dict):
        return outputs
    statuses, found = outputs["status"], dict(outputs)
    if "refusal" in remarks:
        found["refusal"] = np.broadcast_to(remarks["refusal"], statuses.shape)
    if "not_monotone" in remarks:
        found["not_monotone"] = np.asarray(remarks["not_monotone"] & (statuses == 0))
    return found


def _of_one_row(name: str, holds: Callable[[list[float]], bool]) -> Callable[[Values], bool]:
    """A rule's quick test, from a test of one row as a list. It fails for an input that is anything else."""

    def quick(values: Values) -> bool:
        row = values[name]
        if isinstance(row, np.ndarray) and row.size <= _SHORT:
            row = row.tolist()
        try:
            return isinstance(row, (list, tuple)) and isinstance(row[0], (float, int)) and holds(list(row))
        except (IndexError, TypeError, ValueError):
            return False

    return quick


def _rules(model: Model) -> Iterator[_Rule]:
    demand, defection = model.demand, model.defection
    profits = [source.unit_profit for source in model.sources]
    yield _Rule(
        ("unit_profit",),
        "unit_profit rises from one source to the next, and the sources must be listed by falling unit profit",
        _crossing(profits, np.greater),
        _of_one_row("unit_profit", lambda row: sorted(row, reverse=True) == row),
    )
    if isinstance(demand, Demand):
        yield _of_two_rates(demand, model.is_chain)
    if isinstance(demand, MarkovDemand):
        cause = "switching has an entry on its diagonal that is neither 0 nor minus the rest of its row"
        yield _Rule(("switching",), cause, _has_bad_diagonal)
    if model.is_chain:
        reliable = [source.failure_rate is None for source in model.sources]
        cause = "failure_rate is not 0 for a source that the model has as reliable"
        yield _Rule(("failure_rate",), cause, lambda rates: (rates[..., reliable] > 0).any(axis=-1))
    if isinstance(defection, Steps | Table):
        levels = defection.levels if isinstance(defection, Steps) else defection.defection
        yield _Rule(("levels",), "", _crossing(levels, np.less), _of_one_row("levels", lambda row: sorted(row) == row))
    if isinstance(defection, Table):
        yield _Rule(
            ("breakpoints",),
            "breakpoints gives the table two rows for one backlog",
            lambda points: (np.diff(points, prepend=0) == 0).any(axis=-1),
            _of_one_row("breakpoints", lambda row: len({0, *row}) > len(row)),
        )
    if _uses_lead_time(model):
        cause = "lead_time is backlog / plant capacity, and that capacity is 0"
        has_plant = _of_one_row("capacity", lambda row: row[0] != 0)
        yield _Rule(("capacity",), cause, lambda capacity: capacity[..., 0] == 0, has_plant)


def _of_two_rates(demand: Demand, is_chain: bool) -> _Rule:
    cause, slack = "demand_low is above demand_high", _NUDGE * demand.high * (demand.low == demand.high)
    if is_chain:
        return _Rule(("demand_rates",), cause, _crossing([demand.low, demand.high], np.less))

    def holds(values: Values) -> bool:
        low, high = values.get("demand_low", demand.low), values.get("demand_high", demand.high)
        return isinstance(low, (float, int)) and isinstance(high, (float, int)) and low <= high

    return _Rule(("demand_low", "demand_high"), cause, lambda low, high: (low - slack > high)[..., 0], holds)


def _crossing(own: Sequence[float], is_wrong: np.ufunc) -> Callable[[Floats], Rows]:
    """A test for the rows in which an entry `is_wrong` against the one before it. `own` are the model's entries."""

    def broken(entries: Floats) -> Rows:
        if not (wrong := is_wrong(entries[..., 1:], entries[..., :-1])).any():  # far sooner than by rows
            return np.zeros((), bool)
        slack = (np.diff(own) == 0) * _NUDGE * (max(map(abs, own)) or 1) * (1 if is_wrong is np.greater else -1)
        return np.asarray((wrong & is_wrong(entries[..., 1:], entries[..., :-1] + slack)).any(axis=-1))

    return broken


def _has_bad_diagonal(rates: Floats) -> Rows:
    side = math.isqrt(rates.shape[-1])
    if not (diagonal := rates[..., :: side + 1]).any():
        return np.zeros((), bool)
    others = np.where(np.eye(side, dtype=bool), 0, rates.reshape(*rates.shape[:-1], side, side)).sum(axis=-1)
    return np.asarray(((diagonal != 0) & ~(abs(diagonal + others) <= DIAGONAL_TOLERANCE * others)).any(axis=-1))


def _uses_lead_time(model: Model) -> bool:
    in_b = isinstance(model.defection, Formula | Staircase) and "lead_time" in names(parse(model.defection.formula))
    return in_b or any("lead_time" in split_names(parse_measure(text))[0] for text in model.measures.values())


def _of_bands(name: str, count: int) -> _Rule:
    """For an input with `count` ends for each rule of the policy: a band's top, its bottom, the next top, and so on."""

    def broken(ends: Floats) -> Rows:
        ends = ends.reshape(*ends.shape[:-1], ends.shape[-1] // count, count)
        wrong = ends[..., 1::2] > ends[..., :-1:2]
        return np.asarray(wrong.any(axis=(-2, -1)) if wrong.any() else False)

    def holds(row: Sequence[float]) -> bool:
        pairs = enumerate(pairwise(row), 1)
        return all(later < earlier or later == -math.inf or not place % count for place, (earlier, later) in pairs)

    return _Rule((name,), "a band of the policy has its bottom above its top", broken, _of_one_row(name, holds))


def _merged(given: NDArray[np.generic], count: int) -> NDArray[np.generic] | None:
    """The ends with bands merged where they touch, as a file's are, or None if no bands need it.

    An end that falls away becomes −∞. The others keep their places, so that derivatives still belong to them.
    """
    by_rule = given.reshape(*given.shape[:-1], given.shape[-1] // count, count)
    ends = by_rule.astype(float, copy=False)
    if not ((ends[..., 1:] >= ends[..., :-1]) & (ends[..., 1:] > -math.inf)).any():
        return None
    ends = np.concatenate([ends, np.full((*ends.shape[:-1], count % 2), -math.inf)], axis=-1)
    is_empty = ends[..., ::2] == ends[..., 1::2]
    tops, bottoms = (np.where(is_empty, -math.inf, ends[..., side::2]) for side in (0, 1))
    dropped = np.stack([_is_covered(tops, bottoms), _is_covered(-bottoms, -tops)], axis=-1) | is_empty[..., None]
    return np.where(dropped.reshape(ends.shape)[..., :count], -math.inf, by_rule).reshape(given.shape)


def _is_covered(tops: Floats, bottoms: Floats) -> Rows:
    """Whether each band's top lies in a band that starts no lower, and of equal ones comes first."""
    order = np.argsort(-tops, axis=-1, kind="stable")
    reached = np.minimum.accumulate(np.take_along_axis(bottoms, order, -1), axis=-1)
    covered = np.zeros(tops.shape, bool)
    np.put_along_axis(covered, order[..., 1:], np.take_along_axis(tops, order, -1)[..., 1:] >= reached[..., :-1], -1)
    return covered
