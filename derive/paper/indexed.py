"""Verdicts on formulas over any number of regions and sources.

A counterexample is a solved firm. A proof is for every J and K′: sums are compared term by term, or by induction on
their last index. An assumption that holds j or k is made of every region or source.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp
from sympy import Basic, Dummy, Expr, Symbol
from sympy.core.function import AppliedUndef

from derive.paper import notation as n
from derive.paper.witnesses import Witness
from derive.prover.enclosure import Enclosure, Unsure
from derive.prover.points.search import Sides, search
from derive.prover.proof import prove
from derive.prover.statement import Finding, Statement

_SERIES = (sp.Sum, sp.Product)


def is_indexed(statement: Statement) -> bool:
    """Whether the statement is about a whole solution, whose quantities cannot be chosen freely."""
    return sp.Tuple(statement.left, statement.right).has(AppliedUndef, n.TH_minus)


def decide_indexed(statement: Statement, firms: Sequence[Witness], must_apply: bool = True) -> Finding:
    """With `must_apply`, one of the firms has to satisfy the assumptions, so that no proof is vacuous."""
    agreeing = 0
    for firm in (firm for firm in firms if _satisfies(firm, statement.assume)):
        tally = search(Sides(*(_value(side, firm) for side in (statement.left, statement.right))), [{}])
        if tally.counterexample:
            return Finding(
                "refuted", "A solved firm separates the sides.", replace(tally.counterexample, point=firm.inputs)
            )
        agreeing += len(tally.agreeing)
    fixed = {each.lhs: each.rhs for each in statement.assume if _is_substitution(each)}
    gap, assume = (statement.left - statement.right).xreplace(fixed), sp.Tuple(*statement.assume).xreplace(fixed)
    if agreeing or not must_apply:
        if _termwise(gap, assume, ()):
            return Finding("proved", "The difference reduces to 0 term by term, for any number of regions and sources.")
        if _by_induction(gap, assume):
            return Finding("proved", "The difference is 0 by induction, for any number of regions.")
    if agreeing:
        return Finding("supported", f"The sides agree on {agreeing} solved firms. There is no proof for every size.")
    return Finding("undecided", "No solved firm satisfies the assumptions.")


def _is_substitution(condition: Basic) -> bool:
    return (
        isinstance(condition, sp.Eq)
        and not condition.has(*n.RANGES)
        and isinstance(condition.lhs, Symbol | AppliedUndef)
    )


class _Lenient(Enclosure):
    """Takes for zero what its interval cannot tell from zero."""

    def sign(self, expression: Expr) -> int:
        value = self.value(expression)
        return int(value > 0) - int(value < 0)


def _satisfies(firm: Witness, assume: Sequence[Basic]) -> bool:
    instances = list(assume)
    for index, ends in n.RANGES.items():
        first, last = sp.Tuple(*ends).xreplace(firm.values)
        instances = list({_at(each, index, m) for each in instances for m in range(first, last + 1)})
    try:
        return all(_holds(condition, firm) for condition in instances)
    except Unsure:
        return False


def _at(condition: Basic, index: Symbol, value: Expr | int) -> Basic:
    """One instance of an assumption. A sum's own index is left alone."""
    return condition.xreplace({index: sp.sympify(value)}) if index in condition.free_symbols else condition


def _holds(condition: Basic, firm: Witness) -> bool:
    if isinstance(condition, sp.And | sp.Or):
        return (all if isinstance(condition, sp.And) else any)(_holds(each, firm) for each in condition.args)
    if not condition.is_Relational:
        return bool(condition)
    return _Lenient({}, 256).holds(condition.func(_value(condition.lhs - condition.rhs, firm), 0, evaluate=False))


def _value(expression: Basic, firm: Witness) -> Basic:
    """The expression with its sums written out and the firm's values put in."""
    if isinstance(expression, _SERIES):
        body, (index, first, last) = _outermost(expression)
        steps = range(_value(first, firm), _value(last, firm) + 1)
        return _operation(expression)(*(_value(body.xreplace({index: sp.Integer(m)}), firm) for m in steps))
    rebuilt = expression.func(*(_value(each, firm) for each in expression.args)) if expression.args else expression
    return sp.Integer(bool(rebuilt.args[0])) if rebuilt.func == n.ONE_IF else firm.values.get(rebuilt, rebuilt)


def _outermost(series: Expr) -> tuple[Expr, Basic]:
    *inner, span = series.limits
    return series.func(series.function, *inner) if inner else series.function, span


def _operation(series: Expr) -> type:
    return sp.Add if isinstance(series, sp.Sum) else sp.Mul


def _top_series(expression: Basic) -> Iterator[Expr]:
    walk = sp.preorder_traversal(expression)
    for part in walk:
        if isinstance(part, _SERIES):
            walk.skip()
            yield part


def _peeled(series: Expr) -> Expr:
    """The series with its last term taken out."""
    body, (index, first, last) = _outermost(series)
    return _operation(series)(series.func(body, (index, first, last - 1)), body.xreplace({index: last}))


def _termwise(gap: Expr, assume: Sequence[Basic], entered: tuple[Symbol, ...]) -> bool:
    """Whether the part outside the sums is 0, and so is the sum of their terms at each index."""
    if _is_zero(gap, assume, entered):
        return True
    last_source = {each: _peeled(each) for each in _top_series(gap) if each.limits[-1][::2] == (n.k, n.K)}
    for form in dict.fromkeys((gap, gap.xreplace(last_source))):
        marks = {each: Dummy() for each in _top_series(form)}
        marked = form.xreplace(marks)
        if marks and _is_zero(marked.xreplace(dict.fromkeys(marks.values(), sp.S.Zero)), assume, entered):
            return _terms_cancel({each: marked.diff(mark) for each, mark in marks.items()}, assume, entered)
    return False


def _terms_cancel(weights: dict[Expr, Expr], assume: Sequence[Basic], entered: tuple[Symbol, ...]) -> bool:
    """Each sum is stretched over its index's whole range, with terms of 0 outside its own."""
    terms: dict[Symbol, Expr] = {}
    for series, weight in weights.items():
        body, (index, first, last) = _outermost(series)
        low, high = n.RANGES[index]
        if isinstance(series, sp.Product) or weight.has(Dummy):
            return False
        if not _is_zero(n.ONE_IF(sp.And(first >= low, last <= high)) - 1, assume, entered):
            return False
        terms[index] = terms.get(index, 0) + weight * n.ONE_IF(sp.And(first <= index, index <= last)) * body
    return all(_termwise(term, assume, (*entered, index)) for index, term in terms.items())


def _by_induction(gap: Expr, assume: Sequence[Basic]) -> bool:
    """The gap is 0 when its series are empty, and stays 0 when each gains a term."""
    series = list(dict.fromkeys(_top_series(gap)))
    if len({each.limits for each in series}) != 1:
        return False
    [(index, first, last)] = series[0].limits
    if len(last.free_symbols) != 1 or first.has(size := last.free_symbols.pop()) or last.diff(size) != 1:
        return False
    start = first - 1 - (last - size)
    if not _is_zero(n.ONE_IF(size >= start) - 1, assume, ()):
        return False
    lasting = [each for each in assume if not each.has(size)]
    empty = gap.xreplace({each: _operation(each)() for each in series}).xreplace({size: start})
    longer = gap.xreplace({size: size + 1})
    longer = longer.xreplace({each: _peeled(each) for each in _top_series(longer)})
    step = [_at(each, index, last + 1) for each in lasting]
    return _is_zero(empty, lasting, ()) and _is_zero(longer, [*step, size >= start, sp.Eq(gap, 0, evaluate=False)], ())


def _is_zero(gap: Expr, assume: Sequence[Basic], entered: tuple[Symbol, ...]) -> bool:
    """Ask the prover, with each series and each indexed quantity as a symbol of its own."""
    if gap == 0:
        return True
    instances = [*assume, *(_at(each, n.k, n.K) for each in assume)]
    instances += [bound for index in entered for bound in (index >= n.RANGES[index][0], index <= n.RANGES[index][1])]
    free = {index for index in n.RANGES if index not in entered}
    symbols: dict[Basic, Symbol] = {}

    def plain(part: Basic) -> Basic:
        if part.func == n.ONE_IF:
            return sp.Piecewise((1, plain(part.args[0])), (0, True))
        if isinstance(part, (AppliedUndef, *_SERIES)):
            kind = {
                "positive": part.func.is_positive is True or None,
                "negative": part.func.is_negative is True or None,
            }
            return symbols.setdefault(part, Symbol(str(part), real=True, **kind))
        return part.func(*map(plain, part.args)) if part.args else part

    left = plain(gap)
    conditions = [plain(each) for each in dict.fromkeys(instances) if not each.free_symbols & free]
    # A choice about quantities that the gap does not hold would only multiply the cases.
    held = sp.Tuple(left, *(each for each in conditions if isinstance(each, sp.Eq))).free_symbols
    useful = [each for each in conditions if not isinstance(each, sp.Or) or _quantities(each) <= held]
    proof = prove(Statement(left, sp.S.Zero, tuple(sorted(useful, key=lambda each: isinstance(each, sp.Or)))))
    return not proof.obstacle and bool(proof.cases or entered)  # only a range of terms may be empty


def _quantities(condition: Basic) -> set[Symbol]:
    return {symbol for symbol in condition.free_symbols if not symbol.is_integer}
