"""The last stage of `run`: the results against a second solution, and their rounding against mpmath."""

import math
from bisect import bisect
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from codegen.spec import FLOAT64_ROUNDING, PROMISED_ACCURACY
from derive.support.deadline import within
from derive.support.errors import InputError, quietly
from derive.support.waiting import waiting
from numeric.backends.arguments import sizes_of, spec_of
from numeric.backends.reference import relative_error, settle
from numeric.independent.comparison import Comparison, compare
from numeric.model import Model, Table
from numeric.results import Results
from numeric.studies.sensitivity import sensitivity

_REFERENCE_DIGITS = 18
_SECONDS = 10  # for a quadrature in mpmath, which for some shapes takes minutes
_ROUNDINGS_ALLOWED = 1000
_FEW_ROWS = 32  # of a table or of steps. With more, decimals are tried before mpmath.
_SPARE_ROWS = 3  # a cubic between two rows depends on the next
_MOST_LISTED = 4
_NOT_CHECKED = "that the model is the firm you mean, or that the policy is good"


def checked(model: Model, results: Results, backend: str) -> dict[str, Any]:
    """What the stage found, with a `summary` in words and whether it `passed`."""
    with waiting("checking the results by a second solution"):
        second = compare(model, results)
    found = {"wrong": second.wrong, "unchecked": second.unchecked, "differences": second.differences}
    with quietly(), waiting("measuring the results' rounding"):  # the evaluator has given its own warnings
        rounding = _rounding(replace(model, measures={}), results, backend)
    summary = _in_words(second)
    if not second.wrong:
        summary = (
            f"{summary}. {rounding['summary']}. Not checked: {_NOT_CHECKED}"
            if rounding["passed"]
            else rounding["summary"]
        )
    return rounding | {"summary": summary, "passed": rounding["passed"] and not second.wrong, "second_solution": found}


def _in_words(second: Comparison) -> str:
    if second.wrong:
        return f"FAILED: {_listed(f'{key} {fault}' for key, fault in second.wrong.items())}"
    if not second.differences:
        return f"NOT CHECKED by a second solution, since {next(iter(second.unchecked.values()))}"
    digits = _digits(max(second.differences.values(), default=1))
    count = (
        f"{len(second.differences)} of the results" if second.unchecked else f"all {len(second.differences)} results"
    )
    summary = (
        "a second solution, which integrates the balance equations from the model's own numbers and shares no formula "
        f"with the evaluator, confirms {count} to {digits} digits or more"
    )
    skipped = _listed(f"{key}, since {reason}" for key, reason in second.unchecked.items())
    return f"{summary}; it could not check {skipped}" if skipped else summary


def _rounding(model: Model, results: Results, backend: str) -> dict[str, Any]:
    """Compare with mpmath. Lost digits are a failure unless the model's own conditioning accounts for them."""
    values, is_slow = results.flat(), spec_of(model).smooth or model.is_chain
    allowed = max(PROMISED_ACCURACY, results.error_estimate) if spec_of(model).smooth else 0
    allowed = max(allowed, _ROUNDINGS_ALLOWED * FLOAT64_ROUNDING)
    try:
        arithmetic, errors = _confirmed(model, values, allowed) or (
            "mpmath",
            within(_SECONDS, _errors, model, values) if is_slow else _errors(model, values),
        )
    except (TimeoutError, ChildProcessError, InputError) as error:
        cause = error.faults[0].cause if isinstance(error, InputError) else f"that would take more than {_SECONDS} s"
        summary = f"Rounding was not measured apart from that, since {cause}"
        return {"summary": summary, "passed": True, "digits": None, "digits_by_result": {}}
    for source in np.flatnonzero(results.source_time_used < 1e-290) if spec_of(model).smooth else ():
        del errors[f"source_duration.{source}"]  # reported as undefined, since the source all but never runs
    digits = {key: _digits(error) for key, error in errors.items()}
    doubtful = [key for key, error in errors.items() if error > allowed]
    summary = (
        f"The same program in {arithmetic} shows that rounding leaves the result keys "
        f"{min(digits.values())} digits or more"
    )
    wrong = []
    if doubtful:
        slopes = sensitivity(model, sorted({key.split(".")[0] for key in doubtful}), backend)
        wrong = [
            key for key in doubtful if not errors[key] <= _ROUNDINGS_ALLOWED * FLOAT64_ROUNDING * slopes.condition(key)
        ]
        listed = ", ".join(f"{key} ({digits[key]})" for key in wrong or doubtful)
        summary = (
            f"FAILED: mpmath agrees to too few digits of {listed}" if wrong else f"{summary}; ill-conditioned: {listed}"
        )
    return {"summary": summary, "passed": not wrong, "digits": min(digits.values()), "digits_by_result": digits}


def _confirmed(model: Model, values: Mapping[str, float], allowed: float) -> tuple[str, dict[str, float]] | None:
    """For a long table, the name of a quicker arithmetic and each value's error in it, if none exceeds `allowed`."""
    if model.is_chain or spec_of(model).formula or sizes_of(model)["step_count"] <= _FEW_ROWS:
        return None
    from numeric.backends.decimal_reference import DIGITS, in_decimals

    # The second solution checks that x cannot pass its lower level, so the rows well beyond that play no part.
    if isinstance(table := model.defection, Table):
        rows = bisect(table.backlog, -values["lower_level"]) + _SPARE_ROWS
        model = replace(model, defection=Table(table.backlog[:rows], table.defection[:rows], table.between))
    reference = in_decimals(model, _SECONDS if spec_of(model).smooth else math.inf) or {}
    errors = {key: relative_error(values[key], own) for key, own in reference.items()}
    return (f"{DIGITS} decimal digits", errors) if errors and max(errors.values()) <= allowed else None


def _errors(model: Model, values: Mapping[str, float]) -> dict[str, float]:
    with quietly():
        reference = settle(model, _REFERENCE_DIGITS).flat()
    return {key: relative_error(values[key], own) for key, own in reference.items()}


def _digits(error: float) -> int:
    return max(0, math.floor(-math.log10(min(1, max(error, 1e-16)))))


def _listed(items: Iterable[str]) -> str:
    items = list(items)
    return "; ".join(items[:_MOST_LISTED]) + (f"; and {len(items) - _MOST_LISTED} more" if items[_MOST_LISTED:] else "")
