"""Telling the user about rows that were not solved, or not solved well."""

import math
import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from codegen.spec import PROMISED_ACCURACY, REASONS, Status
from derive.support.errors import Fault, HedgepointWarning, InputError
from numeric.backends.arguments import spec_of
from numeric.model import Model, Table
from numeric.tables.troubles import NOT_MONOTONE, measure_troubles, rounded_up

_REMEDIES = {
    Status.BAD_INPUT: ("", ""),
    Status.NEVER_RISES: ("policy", "Give a source a threshold above -inf, or add capacity."),
    Status.NO_RETURN: ("policy", "Let a source run at every backlog."),
    Status.ENDLESS_BACKLOG: ("defection", "Add capacity, use more sources, or let B rise higher."),
    Status.ENDLESS_INVENTORY: ("policy", "Give every source a finite threshold."),
    Status.B_OUT_OF_RANGE: ("defection.formula", "Bound the formula with min and max, or change its parameters."),
    Status.IMPRECISE: ("defection.formula", "Write it so that no huge terms cancel, as with expm1, log1p and erfc."),
    Status.TOO_STEEP: ("defection.formula", ""),
}


def refuse_unsolved(model: Model, outputs: Mapping[str, Any]) -> None:
    """Raise if the one row has no steady state."""
    if status := Status(int(outputs["status"])):
        key, fix = _REMEDIES[status]
        raise InputError(Fault(key, _reason(status, outputs, ()), fix, model.file))


def warn_of_trouble(
    model: Model, outputs: Mapping[str, Any], measures: Mapping[str, str] | None = None, digits: int | None = None
) -> None:
    """One warning for each kind of trouble in the batch. `measures` names the outputs of the model's own."""
    statuses, messages = np.asarray(outputs["status"]), []
    aim = spec_of(model).promise if "error_estimate" in outputs else PROMISED_ACCURACY
    if statuses.any():
        refusals = np.asarray(outputs.get("refusal", ""))
        reasons = [_rows(refusals == cause) + cause for cause in dict.fromkeys(refusals[refusals != ""])]
        for status in list(Status)[1:]:
            if (rows := (statuses == status) & (refusals == "")).any():
                reasons.append(_rows(rows) + _reason(status, outputs, _first(rows)))
        messages.append(f"the results are NaN: {'; '.join(reasons)}")
    if (coarse := np.asarray(outputs.get("error_estimate", 0) > aim)).any():
        worst = float(np.max(np.asarray(outputs["error_estimate"])[coarse]))
        cause = f"the relative error may be as large as {rounded_up(worst)}, above the {aim:.0e} aimed for"
        messages.append(f"{_rows(coarse)}{cause}" + "; the mpmath backend can do better" * (not model.is_chain))
    if (uneven := np.asarray(outputs.get("not_monotone", 0))).any():
        messages.append(f"{_rows(uneven > 0)}{NOT_MONOTONE}")
    for name, output in (measures or {}).items():
        value, error = np.asarray(outputs[output]), np.asarray(outputs[f"{output}_error"])
        for trouble, rows in measure_troubles(value, error, statuses == 0, digits, aim).items():
            if rows.any():
                first, off = float(value[_first(rows)]), float(error[_first(rows)])
                amount = f" ({first:.6g} may be off by {rounded_up(off)})" if math.isfinite(first + off) else ""
                messages.append(f"measures.{name}: {_rows(rows)}{trouble}{amount}")
    for message in messages:
        _warn(model, message)


def warn_of_missing_slopes(model: Model, outputs: Mapping[str, Any], measure: str) -> None:
    """Say why a gradient of this measure is NaN in rows that were solved."""
    if (missing := np.isnan(np.asarray(outputs["by_holding_cost"], float)) & (outputs["status"] == 0)).any():
        cause = "it has no finite value, or it holds floor, ceil or a comparison that cannot be solved for x"
        name = measure.removeprefix("measures.")
        _warn(model, f"measures.{name}: {_rows(missing)}its derivatives are NaN, since {cause}")


def warn_of_unsure_slopes(model: Model, inputs: Collection[str]) -> None:
    """Name the inputs, if any, by which a chain's differences did not settle."""
    if inputs:
        cause = "the model is very near a tie or the limit of stability"
        _warn(model, f"some derivatives by {', '.join(sorted(inputs))} may not have 4 right digits, since {cause}")


def _warn(model: Model, message: str) -> None:
    warnings.warn(f"{model.file}: {message}" if model.file else message, HedgepointWarning, stacklevel=5)


def _reason(status: Status, outputs: Mapping[str, Any], row: tuple[int, ...]) -> str:
    if status != Status.B_OUT_OF_RANGE:
        return REASONS[status]
    point = float(np.asarray(outputs["bad_point"])[row])
    return f"{REASONS[status]}: " + ("just below x = 0" if point > -1e-200 else f"at x = {point:.6g}")


def _first(rows: Any) -> tuple[int, ...]:
    return tuple(map(int, np.unravel_index(rows.argmax(), rows.shape)))


def _rows(rows: Any) -> str:
    if not rows.ndim:
        return ""
    return f"in {np.count_nonzero(rows)} of {rows.size} rows (the first is {', '.join(map(str, _first(rows)))}), "


def warn_of_held_backlogs(model: Model) -> None:
    """For a caller that varies the plant's capacity: a table that was given in lead times does not follow it."""
    if isinstance(model.defection, Table) and model.defection.from_lead_times:
        cause = (
            "its lead times became backlogs at the model's own capacity, and those stay fixed as the capacity varies"
        )
        fix = "To have them follow it, load the model again with --set, or give B as a formula in lead_time."
        warnings.warn(str(Fault("defection.table", cause, fix, model.file)), HedgepointWarning, stacklevel=3)
