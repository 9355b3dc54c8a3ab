"""Solving one batch of a sweep's points. Whatever goes wrong with a point is told in its own row."""

import threading
import warnings
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from derive.measures.definitions import RESULT_KEYS, SOURCE_KEYS
from derive.support.errors import HedgepointWarning, InputError, quietly
from numeric.backends.options import compiling_at_once
from numeric.evaluator import compile
from numeric.input_keys import changed
from numeric.model import Model
from numeric.results import as_arrays, with_measures
from numeric.sweeps.variability import CV, RATES, switching_rates
from numeric.tables.frames import Columns

REMARKS = ("reason", "warning")

_ONE_AT_A_TIME = threading.Lock()  # a Dask worker has threads, and the warning filters belong to the process


@dataclass(frozen=True)
class Search:
    """The policies among which the best is found."""

    thresholds_only: bool
    insensitive: bool


@dataclass(frozen=True, eq=False)
class Batch:
    """Some points, with all that it takes to solve them on another machine."""

    model: Model
    values: Columns
    search: Search | None


def solve(batch: Batch) -> Columns:
    """The batch's rows, by column."""
    model, values, columns = batch.model, dict(batch.values), unsolved(batch)
    if CV in values:
        values |= switching_rates(model, values)
        del values[CV]
        columns["reason"][np.isnan(values[RATES[0]])] = "cv: must be above 0, with demand.high above demand.low"
    rows = np.flatnonzero(columns["reason"] == "")
    with _ONE_AT_A_TIME, quietly(), compiling_at_once():
        _mark_invalid(model, values, rows, columns["reason"])
        rows = np.flatnonzero(columns["reason"] == "")
        if batch.search:
            for row in rows.tolist():
                _optimize(replace(model, policy=None), _point(values, row), batch.search, columns, row)
        elif rows.size:
            _evaluate(model, values, rows, columns)
    return columns


def unsolved(batch: Batch) -> Columns:
    """The batch's columns, in their order, with no results in them yet."""
    count, sources = len(next(iter(batch.values.values()))), len(batch.model.sources)
    columns = dict(batch.values)
    columns |= {key: np.full((count, sources) if key in SOURCE_KEYS else count, np.nan) for key in RESULT_KEYS}
    columns |= {f"measures.{name}": np.full(count, np.nan) for name in batch.model.measures}
    if batch.search:
        rules = [name for names in rule_names(batch.model).values() for name in names]
        columns |= {key: np.full(count, np.nan) for key in ("upper_bound", "gap", *rules)}
        columns["policy"] = np.full(count, None)
    return columns | {key: np.full(count, "", object) for key in REMARKS}


def rule_names(model: Model) -> dict[str, list[str]]:
    """The `--set` names of the policy's entries, by state."""
    states = model.chain_states if model.is_chain else model.states
    return {state.name: [f"policy.{state.name}.{i}" for i in range(len(model.sources))] for state in states}


def _mark_invalid(model: Model, values: Columns, rows: np.ndarray, reasons: np.ndarray) -> None:
    """Give a reason to each point that is not a valid model.

    Building a model for every point would be slow. But the rules on numbers are linear inequalities, so a box of points
    is valid if its corners are; only the number of steps, which must be whole, needs each of its values tried.
    """
    if len(rows) > 2 ** len(values):
        ends = (np.unique(own[rows]) for own in values.values())
        tried = [own if key == "defection.steps" else {own[0], own[-1]} for key, own in zip(values, ends, strict=True)]
        if any(_fault(model, dict(zip(values, corner, strict=True))) for corner in product(*tried)):
            for half in np.array_split(rows, 2):
                _mark_invalid(model, values, half, reasons)
    else:
        reasons[rows] = [_fault(model, _point(values, row)) for row in rows]


def _fault(model: Model, point: dict[str, float]) -> str:
    try:
        changed(model, point)
    except InputError as error:
        return _told(error)
    return ""


def _evaluate(model: Model, values: Columns, rows: np.ndarray, columns: Columns) -> None:
    """One call for each form of model: the number of steps changes it, and so can the ends of bands, which merge."""
    formal = [key for key in values if key == "defection.steps" or (key.startswith("policy.") and key.count(".") > 2)]
    groups = [rows]
    if formal:
        _, form = np.unique([values[key][rows] for key in formal], axis=1, return_inverse=True)
        groups = [rows[form.ravel() == index] for index in range(form.max() + 1)]
    for group in groups:
        formed = changed(model, {key: values[key][group[0]] for key in formal})
        results = compile(formed, threads=1).at({key: own[group] for key, own in values.items() if key not in formal})
        for key, column in as_arrays(results).items():
            columns[key][group] = column


def _optimize(model: Model, point: dict[str, float], search: Search, columns: Columns, row: int) -> None:
    from numeric.optimizer import optimize

    with warnings.catch_warnings(record=True, action="always", category=HedgepointWarning) as caught:
        try:
            best = optimize(changed(model, point), search.insensitive, search.thresholds_only)
        except (ValueError, ArithmeticError, RuntimeError) as error:
            columns["reason"][row] = _told(error) if isinstance(error, InputError) else f"the search failed: {error!r}"
            return
    found = {**with_measures(best.results), "upper_bound": best.upper_bound, "gap": best.gap, "policy": best.policy}
    names = [name for own in rule_names(model).values() for name in own]
    found |= {name: rule for name, rule in zip(names, best.policy.rules, strict=True) if isinstance(rule, float)}
    messages = [str(warning.message).removeprefix(f"{model.file}: ") for warning in caught]
    messages += [note.partition(". ")[0] for note in best.notes if note.startswith("No policy attains")]
    for key, value in (found | {"warning": "; ".join(dict.fromkeys(messages))}).items():
        columns[key][row] = value


def _point(values: Columns, row: int) -> dict[str, float]:
    return {key: float(own[row]) for key, own in values.items()}


def _told(error: InputError) -> str:
    return "; ".join(str(replace(fault, file="", fix="")) for fault in error.faults)
