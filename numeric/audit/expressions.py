"""The audit of a user's expression, as it is written, over ranges of its variables."""

import html
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from derive.formula.syntax import names, parse
from derive.formula.tokens import canonical
from derive.formula.tree import Node
from derive.support.deadline import within
from derive.support.errors import Fault, InputError, nearest, quoted
from numeric.audit.arithmetic import in_float64, settled
from numeric.audit.culprits import Culprit, enclosing, find_culprit, written
from numeric.audit.measures import decimal_text
from numeric.audit.sampling import Points, Ranges, sample
from numeric.audit.verdicts import Verdict, allowed_error, histogram, judge, ulps
from numeric.backends.reference import relative_error

_SERIES_SECONDS = 20
_MOST_SAMPLES = 10**6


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
    """One way to write the expression. `unexcused` counts the errors above 100 ε × max(1, condition)."""

    expression: str
    histogram: dict[str, int]
    unexcused: int
    largest_error: float
    worst: Worst
    ulps: Any = field(repr=False, compare=False)


@dataclass(frozen=True)
class ExpressionAudit(FormAudit):
    """`points` holds the samples, an array a variable, without the `undefined` ones that have no real value."""

    verdict: Verdict
    culprit: Culprit | None
    stable: FormAudit | None
    undefined: int
    points: Points = field(repr=False, compare=False)

    @property
    def findings(self) -> list[str]:
        """What the audit found, in words."""
        return list(_findings(self))

    def as_dict(self) -> dict[str, Any]:
        """Plain data, without the samples."""
        kept = asdict(
            self, dict_factory=lambda pairs: {key: own for key, own in pairs if key != "points" and np.ndim(own) == 0}
        )
        return kept | {"findings": self.findings}

    def _repr_html_(self) -> str:
        return "".join(f"<p>{html.escape(own)}</p>" for own in self.findings)


def audit_expression(
    expression: Any,
    ranges: Mapping[Any, Any],
    samples: int = 2000,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
) -> ExpressionAudit:
    """Measure the float64 errors of a formula, find their cause, and look for a stable form.

    Args:
        expression: The formula, as text or in SymPy.
        ranges: For each variable, a (low, high) range or one value.
        samples: The number of points to try, from 10 to 1,000,000.
        seed: The seed that picks them.
        progress: Called with the number of points done, and the number in all.

    Returns:
        An `ExpressionAudit`, with the `verdict`, the errors in `ulps` and the `worst` point. The `culprit` is the
        subexpression at fault and `stable` a better form, and either may be None.

    Raises:
        InputError: If the formula cannot be read, or a variable has no range.

    Example:
        >>> import hedgepoint as hp
        >>> found = hp.audit_expression("exp(x) - 1", {"x": (-1, 1)}, samples=100)
        >>> print(found.culprit.text, found.culprit.does, found.ulps.max() > 1000, found.stable.ulps.max() < 10)
        exp(x) - 1 cancels True True
    """
    if not isinstance(expression, str):
        expression = _as_text(expression)
    tree = parse(expression)
    ranges = _checked(ranges, names(tree))
    if not (isinstance(samples, int) and 10 <= samples <= _MOST_SAMPLES):
        raise InputError(Fault("samples", f"must be a whole number from 10 to {_MOST_SAMPLES:,}"))
    count = samples if any(low < high for low, high in ranges.values()) else 1
    truth = _Truth(tree, sample(tree, ranges, count, seed), count, progress)
    plain = truth.measure(expression)
    culprit, stable, verdict = None, None, Verdict.ACCURATE
    if plain.largest_error > allowed_error(1):
        verdict = Verdict.BAD_FORMULA if plain.unexcused else Verdict.ILL_CONDITIONED
        node, culprit = find_culprit(tree, plain.worst.input)
        stable = _stabilized(truth, plain, node) if plain.unexcused else None
    undefined = count - len(truth.references)
    return ExpressionAudit(
        **vars(plain), verdict=verdict, culprit=culprit, stable=stable, undefined=undefined, points=truth.points
    )


class _Truth:
    """The expression's exact values at the samples, against which any form of it can be measured."""

    def __init__(self, tree: Node, points: Points, count: int, progress: Callable[[int, int], None] | None) -> None:
        self.tree, self.points, references = tree, points, []
        for row in range(count):
            references.append(settled(tree, self._point(row))[tree])
            if progress:
                progress(row + 1, count)
        defined = [row for row, own in enumerate(references) if own.context.isfinite(own)]
        if not defined:
            raise InputError(Fault("ranges", "the expression has no finite real value at any sample", "Change them."))
        self.points = {name: own[defined] for name, own in points.items()}
        self.references = [references[row] for row in defined]
        self._conditions: dict[int, float] = {}

    def measure(self, text: str) -> FormAudit:
        form = parse(text)
        values = np.broadcast_to(in_float64(form, self.points)[form], len(self.references)).tolist()
        errors = list(map(relative_error, values, self.references))
        spacings = np.array(list(map(ulps, values, self.references)))
        doubtful = (row for row, error in enumerate(errors) if error > allowed_error(1))
        bad = [row for row in doubtful if judge(errors[row], self._condition(row)) == Verdict.BAD_FORMULA]
        # A wrong number says more about the cause than a NaN does.
        row = max(bad or range(len(errors)), key=lambda row: errors[row] if errors[row] < math.inf else 0.5)
        reference = decimal_text(self.references[row])
        worst = Worst(self._point(row), values[row], reference, float(spacings[row]), errors[row], self._condition(row))
        return FormAudit(text, histogram(spacings), len(bad), max(errors), worst, spacings)

    def _point(self, row: int) -> dict[str, float]:
        return {name: float(own[row]) for name, own in self.points.items()}

    def _condition(self, row: int) -> float:
        if row not in self._conditions:
            point, reference = self._point(row), self.references[row]
            step = reference.context.mpf(2) ** -70
            moved = (settled(self.tree, point | {name: own + own * step})[self.tree] for name, own in point.items())
            change = sum(abs(own - reference) for own in moved if own == own) / step
            self._conditions[row] = float(change / abs(reference)) if reference else math.inf if change else 0.0
        return self._conditions[row]


def _stabilized(truth: _Truth, plain: FormAudit, culprit: Node) -> FormAudit | None:
    """Patch the whole expression, or else a part around the culprit. A form is offered only if it measures better."""
    from codegen.stability.patches import patches

    path, best = enclosing(truth.tree, culprit), plain
    products = [node for node in path if node.kind == "*"]
    for part in dict.fromkeys([truth.tree, *products[-1:], culprit]):
        try:
            found = within(_SERIES_SECONDS, patches, written(part), plain.worst.input)
        except Exception:  # SymPy gives up in many ways, and each only means that there is no series to offer
            continue
        for patch in found:
            call = f"piecewise({patch.condition}, {patch.series}, {written(part)})"
            try:
                best = min(best, truth.measure(written(truth.tree, {part: call})), key=_rank)
            except InputError:  # the series is nested too deep for the language, or calls what it lacks
                continue
        if not best.unexcused:
            break
    return best if best.unexcused <= plain.unexcused / 2 else None


def _rank(form: FormAudit) -> tuple[int, float]:
    return form.unexcused, float(np.log1p(np.minimum(form.ulps, 1e16)).sum())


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
        yield f"{audit.undefined} more samples have no finite real value, and are left out."
    if audit.stable:
        yield f"A stable form:\n  {audit.stable.expression}"
        left = f"{audit.stable.unexcused or 'no'} samples beyond 100 ε × max(1, condition)"
        yield f"It leaves {left}. Its worst {_described(audit.stable.worst)}"
    elif audit.unexcused:
        yield "No stable form is offered: no series about a removable singularity was found that cures the loss."


def _described(worst: Worst) -> str:
    place = ", ".join(f"{name} = {value!r}" for name, value in worst.input.items()) or "its only value"
    return (
        f"is at {place}: {worst.value!r} for {worst.reference}, off by {worst.ulps:.3g} ULP "
        f"at a condition number of {worst.condition:.3g}."
    )
