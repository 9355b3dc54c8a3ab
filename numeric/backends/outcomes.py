"""Telling the user about rows that were not solved, or not solved well."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from codegen.spec import PROMISED_ACCURACY, REASONS, Status
from derive.support.errors import Fault, HedgepointWarning, InputError
from numeric.model import Model

_REMEDIES = {
    Status.BAD_INPUT: ("", ""),
    Status.NEVER_RISES: ("policy", "Give a source a threshold above -inf, or add capacity."),
    Status.NO_RETURN: ("policy", "Let a source run at every backlog."),
    Status.ENDLESS_BACKLOG: ("defection", "Add capacity, use more sources, or let B rise higher."),
    Status.ENDLESS_INVENTORY: ("policy", "Give every source a finite threshold."),
    Status.B_OUT_OF_RANGE: ("defection.formula", "Bound the formula with min and max, or change its parameters."),
}


def refuse_unsolved(model: Model, outputs: Mapping[str, Any]) -> None:
    """Raise if the one row has no steady state."""
    if status := Status(int(outputs["status"])):
        key, fix = _REMEDIES[status]
        raise InputError(Fault(key, _reason(status, outputs, ()), fix, model.file))


def warn_of_trouble(model: Model, outputs: Mapping[str, Any]) -> None:
    """One warning for each kind of trouble in the batch."""
    statuses, messages = np.asarray(outputs["status"]), []
    if statuses.any():
        reasons = [
            _rows(statuses == status) + _reason(status, outputs, _first(statuses == status))
            for status in list(Status)[1:]
            if (statuses == status).any()
        ]
        messages.append(f"the results are NaN: {'; '.join(reasons)}")
    if (coarse := np.asarray(outputs.get("error_estimate", 0) > PROMISED_ACCURACY)).any():
        worst = float(np.max(np.asarray(outputs["error_estimate"])[coarse]))
        cause = f"the relative error may be as large as {worst:.0e}, above the {PROMISED_ACCURACY:.0e} aimed for"
        messages.append(f"{_rows(coarse)}{cause}; the mpmath backend can do better")
    if (uneven := np.asarray(outputs.get("not_monotone", 0))).any():
        messages.append(f"{_rows(uneven > 0)}B is not monotone: somewhere a longer backlog turns fewer customers away")
    for message in messages:
        warnings.warn(f"{model.file}: {message}" if model.file else message, HedgepointWarning, stacklevel=4)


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
