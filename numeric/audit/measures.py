"""Each measure against its reference, with its condition number."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from codegen.spec import FLOAT64_ROUNDING, PROMISED_ACCURACY
from derive.support.errors import InputError, quietly
from numeric import input_keys
from numeric.audit.verdicts import Verdict, allowed_error, judge
from numeric.backends.arguments import spec_of
from numeric.backends.reference import relative_error, settle
from numeric.model import MarkovDemand, Model
from numeric.studies.sensitivity import Sensitivity, sensitivity

REFERENCE_DIGITS = 30
# Enough to measure an error of one rounding.
CHECKING_DIGITS = 18
# A smaller relative change is not taken for the effect of a tie.
SMALLEST_JUMP = 1e-8
_STEP = 2.0**-36


@dataclass(frozen=True)
class Measure:
    """One number, audited. The reference is None where it is infinite or undefined."""

    value: float
    reference: str | None
    relative_error: float
    condition: float
    driver: str | None  # the input with the largest share of the condition number
    allowed_error: float
    verdict: Verdict


@dataclass(frozen=True)
class Miss:
    """The measure that is furthest from its promise at one point."""

    measure: str
    relative_error: float
    allowed_error: float
    largest_error: float  # of any measure there
    broken: bool


def audit_measures(model: Model, values: Mapping[str, float], reference: Mapping[str, Any]) -> dict[str, Measure]:
    """The values, named as in `source_rate.0`, against their references."""
    slopes, measures = _slopes(model, values), {}
    for name, value in values.items():
        quadrature = _quadrature(model, name)
        shares = {key: abs(share) for key, share in slopes.elasticities(name).items() if share}
        if is_own(name) and math.isnan(sum(shares.values())):
            shares = {}  # it has no derivatives, so conditioning excuses nothing
        elif slopes.values[name] and not math.isfinite(sum(shares.values())):
            shares = {key: _share_by_differences(model, key, name, reference[name]) for key in shares}
        error, condition = relative_error(float(value), reference[name]), math.fsum(shares.values())
        measures[name] = Measure(
            float(value),
            decimal_text(reference[name]),
            error,
            condition,
            max(shares, key=shares.__getitem__, default=None),
            allowed_error(condition, quadrature),
            judge(error, condition, quadrature),
        )
    return measures | {name: replace(measures[name], verdict=Verdict.TIE) for name in _across_a_tie(model, measures)}


def worst_miss(model: Model, values: Mapping[str, float], reference: Mapping[str, Any]) -> Miss:
    """The same in brief. A condition number is computed only where the error needs one to excuse it."""
    errors = {name: relative_error(float(value), reference[name]) for name, value in values.items()}
    allowed, broken = {name: allowed_error(1, _quadrature(model, name)) for name in errors}, []
    if doubtful := {name: values[name] for name, error in errors.items() if error > allowed[name]}:
        measures = audit_measures(model, doubtful, reference)
        allowed |= {name: own.allowed_error for name, own in measures.items()}
        broken = [name for name, own in measures.items() if own.verdict == Verdict.BAD_FORMULA]
    name = max(broken or errors, key=lambda name: errors[name] / allowed[name])
    return Miss(name, errors[name], allowed[name], max(errors.values()), bool(broken))


def demand_keys(model: Model) -> list[str]:
    """The `--set` names of the demand's rates."""
    if isinstance(model.demand, MarkovDemand):
        return [f"demand.rates.{place}" for place in range(len(model.demand.rates))]
    return ["demand.rate"] if model.unreliable else ["demand.high", "demand.low"]


def is_own(name: str) -> bool:
    """Whether this names one of the model's own measures."""
    return name.startswith("measures.")


def decimal_text(number: Any) -> str | None:
    """A reference, written out with all its digits."""
    if not number:
        return "0." + "0" * REFERENCE_DIGITS
    if not number.context.isfinite(number):
        return None
    return str(number.context.nstr(number, REFERENCE_DIGITS, strip_zeros=False, min_fixed=-4))


def _across_a_tie(model: Model, measures: Mapping[str, Measure]) -> set[str]:
    """The measures that are far off, but right for a demand that differs by two roundings.

    A drift can lie so near the limit of what counts as zero that float64 and the reference fall on either side.
    """
    far = {name: own for name, own in measures.items() if own.verdict == Verdict.BAD_FORMULA}
    far = {name: own for name, own in far.items() if own.relative_error > SMALLEST_JUMP}
    demands, found = demand_keys(model), set[str]()
    for factor in (1 - 2 * FLOAT64_ROUNDING, 1 + 2 * FLOAT64_ROUNDING) if far else ():
        with quietly(), suppress(InputError):
            moved = input_keys.changed(model, {key: input_keys.get(model, key) * factor for key in demands})
            reference = settle(moved, CHECKING_DIGITS).flat()
            found |= {
                name for name, own in far.items() if relative_error(own.value, reference[name]) <= own.allowed_error
            }
    return found


def _share_by_differences(model: Model, key: str, name: str, reference: Any) -> float:
    """An input's share of a condition number, where its slope overflows. The gentler side avoids any tie."""
    changes = []
    for step in (-_STEP, _STEP):
        with quietly(), suppress(InputError):
            moved = input_keys.changed(model, {key: input_keys.get(model, key) * (1 + step)})
            changes.append(abs(settle(moved, CHECKING_DIGITS).flat()[name] - reference))
    return float(min(changes, default=0) / abs(reference * _STEP)) if reference else 0.0


def _slopes(model: Model, values: Mapping[str, float]) -> Sensitivity:
    # One Jacobian does not repay the half minute that its C can take to compile.
    with quietly():
        return sensitivity(
            model,
            list(dict.fromkeys(name if is_own(name) else name.split(".")[0] for name in values)),
            None if model.is_chain else "numpy",
        )


def _quadrature(model: Model, name: str) -> float:
    return PROMISED_ACCURACY if spec_of(model).smooth or is_own(name) else 0.0
