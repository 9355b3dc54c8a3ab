"""Rewrites that put a series in the place of a part that depends on one small quantity t, up to a factor."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import islice

from codegen.rewriting.algebra.rational import apart, factored, solutions
from codegen.rewriting.algebra.terms import UNIT, Term, as_term, as_terms, collected, is_arithmetic, total
from codegen.rewriting.algebra.trees import ONE, call, either, is_plain, mapped, number, replaced, subtrees
from codegen.rewriting.errors.reference import Ranges, largest_size
from codegen.rewriting.series.polynomials import (
    Polynomial,
    constant,
    polynomial_of,
    sufficient,
    wider,
    within,
    without_its_order,
)
from codegen.rewriting.series.taylor import VARIABLE
from derive.formula.syntax import names
from derive.formula.tree import Node

_T = Node("name", text="<t>")  # no formula has this name


def with_series(node: Node, t: Node, ranges: Ranges) -> Iterator[Node]:
    """Forms of the node that use a polynomial where t is small: for the whole, or else for some of its terms."""
    for atom, solution in solutions(t, _T):
        if (parts := _separated(node, atom, solution)) and (found := without_its_order(parts[1])):
            outer, (order, function) = parts[0], found
            factor = collected(replaced(call("*", outer, call("^", _T, number(order))), {_T: t}))
            for polynomial in dict.fromkeys(filter(None, (constant(function), sufficient(function)))):
                yield _guarded(polynomial, t, factored(factor), node, ranges)
            return
        if node.kind == "+" and (grouped := _in_groups(node, t, atom, solution, ranges)):
            yield grouped


def total_series(function: Node, t: Node, ranges: Ranges) -> Node:
    """A function of `VARIABLE` that has a limit at 0, at t: by a polynomial near 0, and elsewhere as it is written."""
    exact, polynomial = replaced(function, {VARIABLE: t}), sufficient(function)
    return _guarded(polynomial, t, ONE, exact, ranges) if polynomial else exact


def without_leading_terms(node: Node, quantities: Sequence[Node], ranges: Ranges) -> Node | None:
    """A sum with each term as its leading power of a small quantity plus a series, so that those powers can cancel."""
    leading, rests = [], []
    for term in (own for whole in as_terms(node) for own in as_terms(apart(whole.tree()))):
        ways = ((t, _separated(term.tree(), *solved)) for t in quantities for solved in solutions(t, _T))
        for t, (outer, inner) in ((t, parts) for t, parts in ways if parts and names(parts[1])):
            if (found := without_its_order(inner)) and (limit := constant(found[1])):
                first = Term(Fraction(limit.coefficients[0]).limit_denominator(1000)).times(as_term(VARIABLE), found[0])
                rest = without_its_order(call("+", inner, first.negated().tree()))
                if rest and rest[0] > found[0]:
                    leading.append(as_term(outer).times(Term(first.coefficient)).times(as_term(t), found[0]))
                    factor = as_term(factored(as_term(outer).times(as_term(t), rest[0]).tree()))
                    rests.append(factor.times(as_term(total_series(rest[1], t, ranges))))
                    break
        else:
            leading.append(term)
    return total([*rests, *as_terms(factored(total(leading)))]) if rests else None


def widened(node: Node) -> Iterator[Node]:
    """This choice between polynomials and the rest, with each polynomial at the next larger radii."""
    for series in (own for own in subtrees(node) if own.kind == "series" and guard(own) in _guards(node)):
        polynomial = polynomial_of(series.text)
        for new in (own.of(*series.arguments) for own in islice(wider(polynomial.function, polynomial.radius), 2)):
            yield replaced(node, {series: new, guard(series): guard(new)})


def hoisted(form: Node, earlier: Node) -> tuple[Node, Node] | None:
    """The condition under which all the series that are new in a form are used, and the form as it is there."""
    old = set(subtrees(earlier))
    choices = [own for own in dict.fromkeys(subtrees(form)) if own.kind == "piecewise" and own not in old]
    near = {own: own.arguments[0].arguments[0] for own in choices if own.arguments[0].arguments[0].kind == "series"}
    conditions = tuple(dict.fromkeys(map(guard, near.values())))
    return (call("and", *conditions) if conditions[1:] else conditions[0], replaced(form, near)) if near else None


def _guards(choice: Node) -> set[Node]:
    return {own for piece in choice.arguments for own in subtrees(piece.arguments[1])}


def guard(series: Node) -> Node:
    """The condition under which a `series` node may be used."""
    return call("<", collected(call("abs", *series.arguments)), number(polynomial_of(series.text).radius))


def _guarded(polynomial: Polynomial, t: Node, factor: Node, otherwise: Node, ranges: Ranges) -> Node:
    if is_plain(t) and 0 < (size := largest_size(t, ranges)) < polynomial.radius:
        narrower = within(polynomial.function, float(f"{size * 1.06:.2g}"))
        return collected(call("*", factor, (narrower or polynomial).of(t)))
    series = polynomial.of(t)
    return either(guard(series), as_term(factor).times(as_term(series)).tree(), otherwise)


def _in_groups(node: Node, t: Node, atom: Node, solution: Node, ranges: Ranges) -> Node | None:
    """The sum multiplied out, with a series for each group of terms that differ only by functions of t, and cancel."""
    groups: dict[tuple[tuple[Node, int], ...], list[tuple[Term, Node]]] = {}
    terms = []
    for term in as_terms(apart(node)):
        if parts := _separated(term.tree(), atom, solution):
            outer = as_term(parts[0])
            groups.setdefault(outer.powers, []).append((term, call("*", Term(outer.coefficient).tree(), parts[1])))
        else:
            terms.append(term)
    changed = False
    for powers, members in groups.items():
        found = without_its_order(collected(call("+", *(own for _, own in members)))) if members[1:] else None
        orders = [own[0] for _, part in members if (own := without_its_order(part))]
        if found and found[0] > min(orders, default=found[0]):
            factor = factored(replaced(Term(Fraction(1), powers).times(as_term(_T), found[0]).tree(), {_T: t}))
            terms.append(as_term(factor).times(as_term(total_series(found[1], t, ranges))))
            changed = True
        else:
            terms += [term for term, _ in members]
    return total(terms) if changed else None


@lru_cache(maxsize=4096)
def _separated(node: Node, atom: Node, solution: Node) -> tuple[Node, Node] | None:
    """A factor without t, and a function of `VARIABLE` alone, whose product is the node once the atom is solved for."""
    changes = {atom: solution}
    if atom.kind == "log":
        changes[atom.arguments[0]] = call("exp", solution)
    changed = _in_terms_of_t(node, changes)
    for form in (changed, factored(changed)):
        term, outer, inner = as_term(form), UNIT, UNIT
        for base, power in term.powers:
            factor = Term(Fraction(1), ((base, power),))
            if _T.text not in (free := names(base)) and free:
                outer = outer.times(factor)
            elif free <= {_T.text}:
                inner = inner.times(factor)
            else:
                break
        else:
            return outer.tree(), replaced(Term(term.coefficient).times(inner).tree(), {_T: VARIABLE})
    return None


def _in_terms_of_t(node: Node, changes: dict[Node, Node]) -> Node:
    """A call is left as it is, unless it becomes a function of t alone."""
    if node in changes:
        return changes[node]
    if is_arithmetic(node):
        return mapped(node, lambda part: _in_terms_of_t(part, changes))
    if not is_plain(node):
        return node
    as_call = call("exp", call("*", node.arguments[1], call("log", node.arguments[0]))) if node.kind == "^" else node
    for form in (node, as_call):
        if names(changed := mapped(form, lambda part: factored(_in_terms_of_t(part, changes)))) <= {_T.text}:
            return changed
    return node
