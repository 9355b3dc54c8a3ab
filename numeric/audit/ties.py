"""Results that hang on a tie: they jump when an input moves by little more than rounding, whatever their slopes say."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from codegen.spec import TIE_TOLERANCE, Status
from numeric import input_keys
from numeric.audit.measures import SMALLEST_JUMP, Measure, demand_keys
from numeric.backends.arguments import numbers_of
from numeric.evaluator import Evaluator
from numeric.model import Model
from numeric.results import entries, with_measures

# Enough to leave a tie through an input that makes up only a part of the drift.
NUDGE = 64 * TIE_TOLERANCE
# A jump is this many times what the condition number accounts for.
_SURPRISE = 1000


@dataclass(frozen=True)
class Tie:
    """With `input` at `value`, these measures jump to these values. If none is listed, the steady state is lost."""

    input: str
    value: float
    jumps: dict[str, float]


def find_ties(evaluator: Evaluator, measures: Mapping[str, Measure]) -> list[Tie]:
    """Nudge each input both ways."""
    ties = []
    for keys in _groups(evaluator.model):
        values = input_keys.get(evaluator.model, keys[0]) * np.array([1 - NUDGE, 1 + NUDGE])
        results = evaluator.at(dict.fromkeys(keys, values))
        for row, value in enumerate(values.tolist()):
            moved = dict(
                entry for key, own in with_measures(results).items() for entry in entries(key, own[row].tolist())
            )
            jumps = {name: own for name, own in moved.items() if _jumped(measures[name], own)}
            if jumps and results.status[row] != Status.BAD_INPUT:
                ties.append(Tie(" = ".join(keys), value, {} if results.status[row] else jumps))
    return ties


def _groups(model: Model) -> list[list[str]]:
    """What to move together. Positions that are exactly equal were rounded alike, so rounding decides nothing there."""
    positions: dict[float, list[str]] = {}
    groups, edges = [], set(numbers_of(model).get("breakpoints", ()))
    for key in input_keys.keys(model):
        value = input_keys.get(model, key)
        if value == 0 or math.isinf(value):
            continue
        if key.startswith("policy.") and value not in edges:
            positions.setdefault(value, []).append(key)
        elif key in demand_keys(model) or key.endswith(".capacity"):
            groups.append([key])
    return groups + list(positions.values())


def _jumped(measure: Measure, moved: float) -> bool:
    if not (math.isfinite(measure.value) and math.isfinite(moved)):
        return repr(measure.value) != repr(moved)
    explained = _SURPRISE * NUDGE * measure.condition if measure.value else 0
    return abs(moved - measure.value) > max(max(SMALLEST_JUMP, explained) * abs(measure.value), 2.0**-1022)
