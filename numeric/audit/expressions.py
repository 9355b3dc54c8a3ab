"""The audit of a user's expression, as it is written, over ranges of its variables; and its repair."""

import html
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from codegen.rewriting.certificate import Series, certify
from codegen.rewriting.errors.arithmetic import SMALLEST_NORMAL, Floats, Points, in_float64
from codegen.rewriting.errors.reference import ACCURATE, Ranges, Samples, true_value
from codegen.rewriting.errors.sampling import Sampler
from codegen.rewriting.search import SECONDS, best_form
from codegen.rewriting.series.polynomials import written_out
from codegen.rewriting.source import c_source, numpy_source
from codegen.runtime.mpmath_runtime import arithmetic
from derive.formula.syntax import names, parse
from derive.formula.tokens import canonical
from derive.formula.tree import Node
from derive.formula.tree_text import tree_text
from derive.support.errors import Fault, InputError, nearest, quoted
from derive.support.waiting import waiting
from numeric.audit.culprits import Culprit, find_culprit
from numeric.audit.measures import REFERENCE_DIGITS, decimal_text
from numeric.audit.verdicts import ROUNDINGS_PROMISED, Verdict, allowed_error, histogram

_MOST_SAMPLES = 10**6
Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Worst:
    """The sample with the largest error, among those that conditioning does not excuse if there are any."""

    input: dict[str, float]
    value: float
    reference: str | None
    ulps: float
    relative_error: float
    condition: float


@dataclass(frozen=True)
class FormAudit:
    """One way to write the expression.

    `largest_excess` is the largest error in units of ε × max(1, condition), and `unexcused` counts those above 100.
    """

    expression: str
    histogram: dict[str, int]
    unexcused: int
    largest_error: float
    worst: Worst
    ulps: Any = field(repr=False, compare=False)
    largest_excess: float = field(default=math.nan, kw_only=True)
    largest_absolute_error: float = field(default=math.nan, kw_only=True)


@dataclass(frozen=True)
class StableForm(FormAudit):
    """A better way to write it, also as a function in `numpy` and, if libm has all that it calls, in `c`.

    `proved` says that it equals the original on the ranges, but for the remainders of its `series`, and for the zeros
    of its `exceptions`, where it has a value only as a limit.
    """

    proved: bool
    series: tuple[Series, ...]
    exceptions: tuple[str, ...]
    numpy: str
    c: str | None


@dataclass(frozen=True)
class ExpressionAudit(FormAudit):
    """`points` holds the samples, an array a variable, without the `undefined` ones that have no real value."""

    verdict: Verdict
    culprit: Culprit | None
    stable: StableForm | None
    undefined: int
    points: Points = field(repr=False, compare=False)

    @property
    def findings(self) -> list[str]:
        """What the audit found, in words."""
        return list(_findings(self))

    def as_dict(self) -> dict[str, Any]:
        """Plain data, without the samples."""
        return asdict(self, dict_factory=without_samples) | {"findings": self.findings}

    def _repr_html_(self) -> str:
        return "".join(f"<p>{html.escape(own)}</p>" for own in self.findings)


def without_samples(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """A dataclass's fields for `asdict`, less its arrays of samples."""
    is_audit = any(isinstance(own, np.ndarray) for _, own in pairs)
    return {key: own for key, own in pairs if not (is_audit and key in ("points", "ulps"))}


@waiting("auditing the expression")
def audit_expression(
    expression: Any,
    ranges: Mapping[Any, Any],
    samples: int = 2000,
    seed: int = 0,
    progress: Progress | None = None,
) -> ExpressionAudit:
    """Measure the float64 errors of a formula, find their cause, and search for a stable form that is proved equal.

    Args:
        expression: The formula, as text or in SymPy.
        ranges: For each variable, a (low, high) range or one value.
        samples: The number of points to try, from 10 to 1,000,000.
        seed: The seed that picks them.
        progress: Called with the share of the work done, as so many of the points, and the number in all.

    Returns:
        An `ExpressionAudit`, with the `verdict`, the errors in `ulps` and the `worst` point. The `culprit` is the
        subexpression at fault and `stable` a better form, and either may be None.

    Raises:
        InputError: If the formula cannot be read, or a variable has no range.

    Example:
        >>> import hedgepoint as hp
        >>> found = hp.audit_expression("exp(x) - 1", {"x": (-1, 1)}, samples=100)
        >>> print(found.culprit.text, found.culprit.does, found.stable.expression, found.stable.proved)
        exp(x) - 1 cancels expm1(x) True
    """
    if not isinstance(expression, str):
        expression = _as_text(expression)
    checked = _checked(ranges, names(parse(expression)))
    if not (isinstance(samples, int) and 10 <= samples <= _MOST_SAMPLES):
        raise InputError(Fault("samples", f"must be a whole number from 10 to {_MOST_SAMPLES:,}"))
    if not (isinstance(seed, int | np.integer) and seed >= 0):
        raise InputError(Fault("seed", f"must be a whole number from 0 up, not {quoted(seed)}"))
    return audited(expression, checked, samples, seed, progress)


def audited(
    expression: str,
    ranges: Ranges,
    count: int,
    seed: int = 0,
    progress: Progress | None = None,
    floor: float = SMALLEST_NORMAL,
    seconds: float = SECONDS,
) -> ExpressionAudit:
    """The same for checked input. Below `floor`, only absolute error counts. `seconds` limits the search."""
    tree = parse(expression)
    judge, chooser = (Sampler(tree, ranges, [seed, stream], floor) for stream in (0, 1))
    samples = judge.survey(tree, count, _stage(progress, count, 0, 0.1))
    if not len(samples.nearest):
        raise InputError(Fault("ranges", "the expression has no finite real value at any sample", "Change them."))
    undefined = count - len(samples.nearest) if any(low < high for low, high in ranges.values()) else 0
    stable = None
    if samples.excess(_values(tree, samples)).max() > ACCURATE / 2:
        form = best_form(chooser, seconds=seconds, progress=_stage(progress, count, 0.1, 0.9))
        samples, stable = _offered(judge, samples, form)
    if progress:
        progress(count, count)
    plain, row = _measured(expression, tree, samples)
    culprit, verdict = None, Verdict.ACCURATE
    if plain.unexcused or samples.relative_error(_values(tree, samples), floor).max() > allowed_error(1):
        verdict = Verdict.BAD_FORMULA if plain.unexcused else Verdict.ILL_CONDITIONED
        culprit = find_culprit(tree, samples.at(np.array([row])))
    return ExpressionAudit(
        **vars(plain), verdict=verdict, culprit=culprit, stable=stable, undefined=undefined, points=samples.points
    )


def _stage(progress: Progress | None, count: int, start: float, end: float) -> Progress | None:
    """The progress of one stage, as a stretch of the whole."""
    return progress and (lambda done, total: progress(int(count * (start + (end - start) * done / total)), count))


def _offered(judge: Sampler, samples: Samples, form: Node) -> tuple[Samples, StableForm | None]:
    """The form if it is clearly better, and the samples with some of the milder ones given over to attacking it."""
    tree, written = judge.tree, written_out(form)
    try:
        parse(text := tree_text(written))
    except InputError:  # it is too long for the language
        return samples, None
    attack = judge.survey(written, len(samples.nearest) // 3)
    worst_first = np.argsort(-samples.excess(_values(tree, samples)), kind="stable")
    milder = np.sort(worst_first[len(worst_first) // 10 :])
    given_up = milder[: len(attack.nearest)]
    both = samples.at(np.delete(np.arange(len(worst_first)), given_up)).joined(attack.at(np.arange(len(given_up))))
    (before, _), (after, _) = (_measured(own, tree, both) for own in (tree_text(tree), text))
    is_better = after.largest_excess < before.largest_excess / 2 or after.unexcused < before.unexcused / 2
    if not is_better or after.largest_excess > before.largest_excess:
        return samples, None
    variables, certificate = list(judge.ranges), certify(tree, form, judge.ranges)
    code = {"numpy": numpy_source(written, variables), "c": c_source(written, variables)}
    return both, StableForm(**vars(after), **vars(certificate), **code)  # type: ignore[arg-type]


def _values(tree: Node, samples: Samples) -> Floats:
    return np.broadcast_to(in_float64(tree, samples.points)[tree], samples.nearest.shape)


def _measured(text: str, original: Node, samples: Samples) -> tuple[FormAudit, int]:
    """The errors of a form of the original, and the row of the worst."""
    values = _values(parse(text), samples)
    errors, excess, ulps = samples.relative_error(values), samples.excess(values), samples.ulps(values)
    bad = excess > ROUNDINGS_PROMISED
    # A wrong number says more about the cause than a NaN does.
    row = int(np.where(bad | ~bad.any(), np.where(errors < math.inf, errors, 0.5), -1).argmax())
    point = {name: float(own[row]) for name, own in samples.points.items()}
    reference = arithmetic(REFERENCE_DIGITS + 5).mpf(tuple(map(int, true_value(original, point).man_exp())))
    numbers = map(float, (ulps[row], errors[row], samples.condition[row]))
    worst = Worst(point, float(values[row]), decimal_text(reference), *numbers)
    largest = {"largest_excess": float(excess.max()), "largest_absolute_error": float(samples.distance(values).max())}
    return FormAudit(text, histogram(ulps), int(bad.sum()), float(errors.max()), worst, ulps, **largest), row


def _as_text(expression: Any) -> str:
    if not hasattr(expression, "free_symbols"):
        raise InputError(Fault("expression", f"must be text or a SymPy expression, not {quoted(expression)}"))
    from derive.formula.language import from_sympy

    return from_sympy(expression)


def _checked(given: Mapping[Any, Any], variables: frozenset[str]) -> Ranges:
    if not isinstance(given, Mapping):
        raise InputError(Fault("ranges", "must map each variable to its (low, high)"))
    ranges, faults = {}, []
    for key, ends in given.items():
        name = canonical(str(key))
        try:
            low, high = map(float, ends if np.ndim(ends) else (ends, ends))
        except (TypeError, ValueError, OverflowError):
            low = high = math.nan
        if name not in variables:
            faults.append(Fault(name, "has a range, but is not in the expression", nearest(name, variables)))
        elif not -math.inf < low <= high < math.inf:
            faults.append(Fault(name, f"{quoted(ends)} is not a range", "Give two finite numbers, the lower first."))
        ranges[name] = low, high
    faults += [Fault(name, "has no range", f"Give one, as in {name}=-1:1.") for name in sorted(variables - set(ranges))]
    if faults:
        raise InputError(*faults)
    return dict(sorted(ranges.items()))


def _findings(audit: ExpressionAudit) -> Iterator[str]:
    count = len(audit.ulps)
    yield {
        Verdict.ACCURATE: f"Accurate: none of {count} samples is wrong by more than 100 ε.",
        Verdict.ILL_CONDITIONED: "Ill-conditioned: digits are lost, but only where rounding the inputs would lose them "
        "too. The formula is not to blame.",
        Verdict.BAD_FORMULA: f"Bad formula: {audit.unexcused} of {count} samples are wrong by more than "
        "100 ε × max(1, condition).",
    }[audit.verdict]
    yield f"The worst {_described(audit.worst)}" + (
        f" There {audit.culprit.text} {audit.culprit.does}." if audit.culprit else ""
    )
    if audit.undefined:
        yield f"{audit.undefined} more samples have no real value that can be computed, and are left out."
    if audit.stable:
        yield f"A stable form:\n  {audit.stable.expression}"
        yield from grounds(audit.stable) if isinstance(audit.stable, StableForm) else ()  # not in older pickles
        yield f"Its worst {_described(audit.stable.worst)}"
    elif audit.unexcused:
        yield "No stable form is offered: the search found none that is clearly better."


def grounds(form: StableForm) -> Iterator[str]:
    """What is proved of a form, and what is only measured."""
    if not form.proved:
        yield "NOT PROVED: it agrees with the original at the samples, but was not shown to be equal to it."
    else:
        text = "Proved equal to the original wherever that has a value in the ranges"
        text += ", once each polynomial is read as the function that it stands for" * bool(form.series)
        zeros = " or ".join(f"{own} = 0" for own in form.exceptions)
        yield text + (
            f". Where {zeros}, it has no real value, and only samples show that float64 carries it through."
            if zeros
            else "."
        )
    for own in form.series:
        kind = f"a polynomial of {own.terms} terms" if own.terms > 1 else "a constant"
        bound = f"is proved to be at most {own.remainder:g} of its value" if own.remainder < 1 else "has no bound"
        yield f"A series: {kind} stands for {own.part} where |{own.argument}| < {own.radius:g}. The remainder {bound}."
    text = f"On fresh samples its largest error is {form.largest_excess:.2g} ε × max(1, condition)."
    yield text if form.largest_excess <= ACCURATE else f"IT IS ONLY A PARTIAL REPAIR. {text}"


def _described(worst: Worst) -> str:
    place = ", ".join(f"{name} = {value!r}" for name, value in worst.input.items()) or "its only value"
    return (
        f"is at {place}: {worst.value!r} for {worst.reference}, off by {worst.ulps:.3g} ULP "
        f"at a condition number of {worst.condition:.3g}."
    )
