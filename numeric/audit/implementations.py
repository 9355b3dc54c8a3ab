"""The audit of a user's own implementation of the model, at the points where implementations tend to break."""

import html
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain, count, islice, zip_longest
from typing import Any

import numpy as np

from derive.measures.definitions import RESULT_KEYS, SOURCE_KEYS
from derive.support.errors import Fault, InputError, nearest, quietly, quoted
from derive.support.waiting import waiting
from numeric import input_keys
from numeric.audit.measures import CHECKING_DIGITS, Miss, worst_miss
from numeric.audit.regions import Regions
from numeric.audit.zeros import find_zeros, switching_rates
from numeric.backends.arguments import numbers_of
from numeric.backends.reference import settle
from numeric.evaluator import evaluate
from numeric.model import Model, ModelOrPath, as_model, require_two_states
from numeric.results import entries

Changes = dict[str, float]

_ZEROS = 3
_POSITIONS = 30
# Relative distances from a zero of η, or from another threshold, in the order in which they are tried.
_OFFSETS = (0, 1e-8, -1e-12, 1e-4, -1e-6, 1e-15, -1e-10, -1e-2, 1e-14, -1e-8, 1e-6, -1e-4)


@dataclass(frozen=True)
class Trial:
    """One call: the model with `changes`, named as for `--set`. It has a `miss`, or else it `raised`."""

    family: str
    changes: Changes
    miss: Miss | None
    raised: str = ""

    @property
    def failed(self) -> bool:
        return self.miss is None or self.miss.broken


@dataclass(frozen=True)
class ImplementationAudit:
    trials: list[Trial]

    @property
    def failures(self) -> list[Trial]:
        """The trials that raised, or broke the promise that hedgepoint's evaluators keep."""
        return [trial for trial in self.trials if trial.failed]

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def findings(self) -> list[str]:
        """A sentence for each family of points."""
        families = dict.fromkeys(trial.family for trial in self.trials)
        return [_sentence([trial for trial in self.trials if trial.family == family]) for family in families]

    def __str__(self) -> str:
        return "\n".join(self.findings)

    def _repr_html_(self) -> str:
        return "".join(f"<p>{html.escape(own)}</p>" for own in self.findings)


@waiting("auditing the implementation")
def audit_implementation(
    function: Callable[[Model], Any],
    model: ModelOrPath,
    points: int = 80,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
) -> ImplementationAudit:
    """Compare your own implementation with the high-precision reference, on variations of a model.

    Args:
        function: Takes a `Model`, and returns any of the result keys, as a mapping or as attributes.
        model: The model to vary, or its file's path. It must have a steady state.
        points: The number of variations.
        seed: The seed that picks them.
        progress: Called with the number of variations done, and the number in all.

    Returns:
        An `ImplementationAudit`, with all the `trials`, the `failures` among them, and whether it `passed`.

    Raises:
        InputError: If an argument is bad, or the model has no steady state.

    Example:
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> def rounded(model):
        ...     return {"profit": round(hp.evaluate(model).profit, 3)}
        >>> hp.audit_implementation(hp.evaluate, model, points=3).passed
        True
        >>> hp.audit_implementation(rounded, model, points=3).passed
        False
    """
    model = as_model(model)
    require_two_states(model)
    if not callable(function):
        raise InputError(Fault("function", f"{quoted(function)} cannot be called", "Pass a function of a Model."))
    if not (isinstance(points, int) and points >= 1):
        raise InputError(Fault("points", f"must be a whole number from 1 up, not {quoted(points)}"))
    evaluate(model, "numpy")  # which refuses a model with no steady state
    trials: list[Trial] = []
    with quietly():
        for family, changes in islice(_variations(model, seed), 20 * points):
            try:
                varied = input_keys.changed(model, changes)
                plain = replace(varied, measures={}) if varied.measures else varied
                evaluate(plain, "numpy")
                reference = settle(plain, CHECKING_DIGITS).flat()
            except InputError:
                continue
            try:
                with np.errstate(all="ignore"):
                    answer = function(varied)
            except Exception as error:
                trials.append(Trial(family, changes, None, f"{type(error).__name__}: {error}"))
            else:
                trials.append(Trial(family, changes, worst_miss(varied, _values(answer, varied), reference)))
            if progress:
                progress(len(trials), points)
            if len(trials) == points:
                break
    return ImplementationAudit(trials)


def _variations(model: Model, seed: int) -> Iterator[tuple[str, Changes]]:
    """The model itself, then the families in turn."""
    families = {
        "η near zero": _near_zero(model),
        "large exponents": _large_exponents(model),
        "coinciding thresholds": _coinciding(model),
        "nearby models": _nearby(model, np.random.default_rng(seed)),
    }
    turns = (zip(families, turn, strict=True) for turn in zip_longest(*families.values()))
    return chain([("as given", {})], (pair for turn in turns for pair in turn if pair[1]))


def _near_zero(model: Model) -> Iterator[Changes]:
    regions = Regions(model, "numpy")
    zeros = [
        zero for key in ("source.0.capacity", switching_rates(model)[1]) for zero in find_zeros(regions, key, _ZEROS)
    ]
    return ({zero.key: zero.value * (1 + offset)} for offset in _OFFSETS for zero in zeros)


def _large_exponents(model: Model) -> Iterator[Changes]:
    """η is proportional to the switching rates together. Raising one alone decides its sign."""
    first, second = switching_rates(model)
    for factor in (1e4, 1e2, 1e6, 1e3, 10, 1e5):
        for keys in ((first, second), (first,), (second,)):
            yield {key: input_keys.get(model, key) * factor for key in keys}


def _coinciding(model: Model) -> Iterator[Changes]:
    """Move each threshold onto 0, a breakpoint or another threshold, and then to just beside it."""
    own = {key: input_keys.get(model, key) for key in input_keys.keys(model) if key.startswith("policy.")}
    marks = [0.0, *own.values(), *numbers_of(model).get("breakpoints", ())]
    targets = [mark for mark in dict.fromkeys(marks) if math.isfinite(mark)][:_POSITIONS]
    pairs = [
        (key, mark)
        for shift in range(len(targets))
        for place, key in enumerate(own)
        if (mark := targets[(place + shift) % len(targets)]) != own[key]
    ]
    return ({key: mark + offset * max(1, abs(mark))} for offset in _OFFSETS for key, mark in pairs)


def _nearby(model: Model, random: np.random.Generator) -> Iterator[Changes]:
    keys = [key for key in input_keys.keys(model) if key.startswith("demand.") or key.endswith((".capacity", "_rate"))]
    return ({key: input_keys.get(model, key) * random.uniform(0.8, 1.25) for key in keys} for _ in count())


def _values(answer: Any, model: Model) -> dict[str, float]:
    given = (
        answer
        if isinstance(answer, Mapping)
        else {key: getattr(answer, key) for key in RESULT_KEYS if hasattr(answer, key)}
    )
    values: dict[str, float] = {}
    for key in (key for key in RESULT_KEYS if key in given):
        shape = (len(model.sources),) if key in SOURCE_KEYS else ()
        try:
            values |= entries(key, np.asarray(given[key], float).reshape(shape).tolist())
        except (TypeError, ValueError):
            wanted = "a number for each source" if shape else "a number"
            raise InputError(Fault("function", f"returned {quoted(given[key])} for {key}, not {wanted}")) from None
    if not values:
        fix = next(filter(None, (nearest(str(key), RESULT_KEYS) for key in given)), "Return such as {'profit': 1.9}.")
        raise InputError(Fault("function", f"returned {quoted(answer)}, which holds no result key", fix))
    return values


def _sentence(trials: list[Trial]) -> str:
    failed = [trial for trial in trials if trial.failed]
    worst = max(failed or trials, key=lambda trial: trial.miss.relative_error if trial.miss else math.inf)
    place = ", ".join(f"{key} = {value!r}" for key, value in worst.changes.items()) or "the model's own numbers"
    if miss := worst.miss:
        outcome = f"{miss.measure} is off by {miss.relative_error:.1e}, where {miss.allowed_error:.1e} is allowed"
    else:
        outcome = f"it raises {worst.raised}"
    return f"{worst.family}: {len(failed)} of {len(trials)} points fail. At {place}, {outcome}."
