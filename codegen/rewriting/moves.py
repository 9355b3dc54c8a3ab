"""The forms that one step of the search can reach from a form, at the operations where it loses digits."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import combinations, islice, permutations

import numpy as np

from codegen.rewriting.algebra.matching import Bindings, filled, matches
from codegen.rewriting.algebra.rational import apart, factored, in_powers_of, with_exponents_split
from codegen.rewriting.algebra.terms import UNIT, Term, as_term, as_terms, collected, is_arithmetic, product, total
from codegen.rewriting.algebra.trees import (
    ONE,
    ZERO,
    call,
    cost,
    either,
    enclosing,
    is_plain,
    mapped,
    number,
    replaced,
    subtrees,
    whole_exponent,
)
from codegen.rewriting.errors.arithmetic import Flags, Floats
from codegen.rewriting.errors.losses import Losses
from codegen.rewriting.errors.reference import Ranges, Samples
from codegen.rewriting.rules import Rule, rules
from codegen.rewriting.series.polynomials import polynomial_of
from codegen.rewriting.series.separation import hoisted, total_series, widened, with_series, without_leading_terms
from derive.formula.functions import FUNCTIONS
from derive.formula.syntax import names
from derive.formula.tree import CONDITIONS, Node

_SUSPECT_BITS = 1.5
_MOST_SUSPECTS = 5
_MOST_MATCHES = 6  # of one rule at one place
_MOST_SMALL_QUANTITIES = 5
_SMALL = 0.6
_GROWING = ("exp", "expm1", "^", "sinh", "cosh", "normpdf", "normcdf", "erfc")
_DEGREES = {"*": Fraction(1), "reciprocal": Fraction(-1), "sqrt": Fraction(1, 2)}
_SCALE = call("^", number(2), number(600))


class Moves(Losses):
    """Rewrites of forms, guided by their losses at the samples. Without `series`, they are all exact."""

    def __init__(self, samples: Samples, ranges: Ranges, series: bool) -> None:
        super().__init__(samples)
        self.ranges, self.series = ranges, series

    def _computed(self, node: Node) -> Floats:
        if node.kind == "series":
            return polynomial_of(node.text).at(self.value(node.arguments[0]))
        return super()._computed(node)

    def suspects(self, form: Node, rows: Flags) -> list[tuple[Node, bool]]:
        """The operations that lose most at these rows, each with whether it leaves float64's range there."""
        found: dict[tuple[Node, bool], float] = {}
        for node, running in self.running(form, rows):
            bits, outside = self.own(node)
            found[node, False] = float((bits * running).sum() / rows.sum()) - _SUSPECT_BITS
            found[node, True] = 50 * float((outside & running).sum() / rows.sum()) - _SUSPECT_BITS
            if node.kind in _GROWING:  # a large exponent magnifies rounding long before it overflows
                found[node, True] = max(found[node, True], found[node, False])
        return sorted((own for own in found if found[own] > 0), key=lambda own: -found[own])[:_MOST_SUSPECTS]

    def steps(self, form: Node, rows: Flags) -> Iterator[Node]:
        """Forms that may be more accurate at these rows."""
        suspects = self.suspects(form, rows)
        for new in self._by_rules_at(form, suspects, rows):
            yield new
            if near := hoisted(new, form):
                yield from (either(near[0], own(near[1]), form) for own in (collected, factored, apart))
        for node in dict.fromkeys(own for suspect, _ in suspects for own in enclosing(form, suspect)):
            yield from (replaced(form, {node: new}) for new in self._regrouped(node, rows))
            if self.series and (node.kind in ("+", "*", "^") or node.kind in FUNCTIONS):
                yield from (replaced(form, {node: new}) for new in self._by_series(node, rows))
        for node, _ in self.running(form, rows):
            yield from (replaced(form, {node: new}) for new in (widened(node) if node.kind == "piecewise" else ()))
        if any(outside for _, outside in suspects):
            yield from _rescaled(form)

    def _by_rules_at(self, form: Node, suspects: list[tuple[Node, bool]], rows: Flags) -> Iterator[Node]:
        """Each rule at each place around the suspects, and then at all of its places at once."""
        best: dict[Rule, dict[Node, Node]] = defaultdict(dict)
        for node, outside in dict.fromkeys(place for own in suspects for place in self._places(form, *own)):
            for rule, new in self._by_rules(node, outside):
                yield from _in_context(form, node, new)
                best[rule][node] = min(best[rule].get(node, new), new, key=lambda own: self._rank(own, rows))
            yield from (replaced(form, {node: new}) for new in (_reordered(node) if outside else ()))
        for rule, changes in best.items():
            others = (own for own, _ in self.running(form, rows) if own.kind == rule.left.kind and own not in changes)
            more = {own: new for own in others for new in islice(self._by_rule(rule, own), 1)}
            for chosen in (own for own in (changes, more and changes | more) if len(own) > 1):
                everywhere = _replaced_outermost_first(form, chosen)
                yield from (everywhere, collected(everywhere), factored(everywhere), apart(everywhere))

    def _regrouped(self, node: Node, rows: Flags) -> Iterator[Node]:
        """A sum or a product multiplied out, factored, or arranged around a point that a variable is near."""
        if node.kind in ("+", "*"):
            yield from (collected(node), factored(node), apart(node), factored(with_exponents_split(node)))
        variables = [Node("name", text=name) for name in sorted(names(node))] if node.kind == "+" else []
        for variable, centre in permutations([*variables, ONE], 2):
            if variable != ONE and np.median(abs(self.value(variable) / self.value(centre) - 1)[rows]) < _SMALL:
                yield in_powers_of(node, variable, centre)
        yield from (in_powers_of(node, variable, ZERO) for variable in variables)

    def _by_series(self, node: Node, rows: Flags) -> Iterator[Node]:
        quantities = self._small_quantities(node, rows)
        for t in quantities[:_MOST_SMALL_QUANTITIES]:
            yield from with_series(node, t, self.ranges)
        if node.kind == "+" and (new := without_leading_terms(node, quantities, self.ranges)):
            yield new

    def _places(self, form: Node, node: Node, outside: bool) -> Iterator[tuple[Node, bool]]:
        """A suspect, with the factors of its terms if it cancels, and with what it feeds."""
        yield node, outside
        above = [node]
        for _ in range(3 if outside else 1):
            above = [own for own in dict.fromkeys(subtrees(form)) if set(_operands(own)) & set(above)]
            yield from ((own, outside) for own in above if own.kind not in ("piecewise", "tuple", *CONDITIONS))
        if not outside:
            yield from ((own, False) for own in _calls(node) if own.kind not in ("piecewise", "series"))

    def _by_rules(self, node: Node, outside: bool, nested: bool = False) -> Iterator[tuple[Rule, Node]]:
        for rule in rules():
            if rule.for_range == outside and (self.series or "series" not in rule.text):
                yield from ((rule, new) for new in self._by_rule(rule, node, nested))

    def _by_rule(self, rule: Rule, node: Node, nested: bool = False) -> Iterator[Node]:
        for bindings, factor, rest in islice(matches(rule.left, node), _MOST_MATCHES):
            with suppress(ZeroDivisionError):
                new = self._instance(rule.right, bindings, nested)
                if not (rule.for_range and self._has_more_negative_roots(new, node)):
                    yield new if factor == UNIT and not rest else total([factor.times(as_term(new)), *rest])

    def _has_more_negative_roots(self, new: Node, old: Node) -> bool:
        """Whether a new square root fails where the old form serves. A branch on size could hide that from samples."""
        roots = {own for own in subtrees(new) if own.kind == "sqrt"} - set(subtrees(old))
        return any(((self.value(own.arguments[0]) < 0) & np.isfinite(self.value(old))).any() for own in roots)

    def _instance(self, pattern: Node, bindings: Bindings, nested: bool) -> Node:
        """A rule's right side, with each sum and product that it makes in its most accurate form."""
        if pattern.text == "series":
            return total_series(pattern.arguments[0], self._instance(pattern.arguments[1], bindings, True), self.ranges)
        if pattern.kind == "name" or pattern.text == "f":
            return filled(pattern, bindings)
        node = mapped(pattern, lambda part: self._instance(part, bindings, nested))
        if node.kind != "+":
            forms = [node] if node.kind == "reciprocal" else [collected(node), node, total(as_terms(collected(node)))]
            return min(forms, key=self._rank)
        best = min((collected(node), node, factored(node), apart(node)), key=self._rank)
        if not nested and best.kind == "+" and len(best.arguments) == 2 and np.mean(self.own(best)[0]) > _SUSPECT_BITS:
            best = min((best, *(new for _, new in self._by_rules(best, False, nested=True))), key=self._rank)
        return best

    def _rank(self, node: Node, rows: Flags | None = None) -> float:
        bits = self.total(node)
        return float(np.mean(bits if rows is None or not bits.ndim else bits[rows])) + cost(node) / 50

    def _small_quantities(self, node: Node, rows: Flags) -> list[Node]:
        """What nearly vanishes at the rows: an argument, a power's logarithm, a variable's offset or reciprocal."""
        found = []
        for own in subtrees(node):
            if own.kind == "log":
                found.append(call("+", own.arguments[0], number(-1)))
            elif own.kind in FUNCTIONS:
                found.append(own.arguments[0])
            elif own.kind == "^" and not is_arithmetic(own):
                found += [logarithm := call("log", own.arguments[0]), call("*", own.arguments[1], logarithm)]
        for variable in (Node("name", text=name) for name in sorted(names(node))):
            nearest = round(np.clip(np.median(self.value(variable)[rows]), -9, 9))
            found += [call("+", variable, number(-nearest)), call("*", ONE, call("reciprocal", variable))]
        terms = (as_term(collected(own)) for own in found if is_plain(own))
        sizes = (Term(size, own.powers).tree() for own in terms for size in (Fraction(1), abs(own.coefficient)))
        return [own for own in dict.fromkeys(sizes) if names(own) and np.median(abs(self.value(own)[rows])) < _SMALL]


def shortened(form: Node) -> Iterator[Node]:
    """The form without each of its branches, and with each of its parts simplified."""
    for node in dict.fromkeys(subtrees(form)):
        if node.kind == "piecewise":
            for piece in node.arguments[:-1]:
                rest = tuple(own for own in node.arguments if own != piece)
                yield replaced(form, {node: call("piecewise", *rest) if rest[1:] else rest[0].arguments[0]})
        elif node.kind in ("+", "*"):
            yield from (replaced(form, {node: own(node)}) for own in (collected, factored, apart))


def _operands(node: Node) -> Iterator[Node]:
    """A sum's terms and a product's factors without their signs of subtraction and division, or else the arguments."""
    for part in () if node.kind in ("negative", "reciprocal") else node.arguments:
        while part.kind in ("negative", "reciprocal"):
            part = part.arguments[0]
        yield part


def _calls(node: Node) -> Iterator[Node]:
    """The outermost calls and powers that the arithmetic of a node works on."""
    for part in node.arguments:
        yield from _calls(part) if is_arithmetic(part) else [part] * bool(part.arguments)


def _in_context(form: Node, old: Node, new: Node) -> Iterator[Node]:
    """The form with a part replaced, and then simplified around that part."""
    yield (changed := replaced(form, {old: new}))
    path = enclosing(form, old)
    start = max((place + 1 for place, own in enumerate(path[:-1]) if own.kind == "tuple"), default=0)
    around = [own for own in path[start:] if own.kind in ("+", "*")]
    for whole in dict.fromkeys([*around[:1], *[own for own in around if own.kind == "+" and own != old][-1:]]):
        inner = replaced(whole, {old: new})
        yield from (replaced(changed, {inner: own(inner)}) for own in (collected, factored, apart))


def _replaced_outermost_first(form: Node, changes: dict[Node, Node]) -> Node:
    order = {node: place for place, node in enumerate(subtrees(form))}
    for old in sorted(changes, key=lambda own: -order.get(own, 0)):
        form = replaced(form, {old: changes[old]})
    return form


def _reordered(node: Node) -> Iterator[Node]:
    """A product with its divisions paired off, or done first, so that no partial product leaves the range."""
    if node.kind != "*":
        return
    term = as_term(node)
    above, below = ([base for base, n in term.powers for _ in range(side * n)] for side in (1, -1))
    for order in islice(dict.fromkeys(permutations(above)), 6) if len(above) < 7 else ():
        for divisors in islice(dict.fromkeys(permutations(below)), 2) if len(below) < 7 else ():
            pairs = [call("*", top, call("reciprocal", bottom)) for top, bottom in zip(order, divisors, strict=False)]
            rest = [*order[len(pairs) :], *(call("reciprocal", own) for own in divisors[len(pairs) :])]
            size = abs(term.coefficient)
            whole = product([*[Term(size).tree()] * (size != 1 or not order), *pairs, *rest])
            yield call("negative", whole) if term.coefficient < 0 else whole


def _rescaled(form: Node) -> Iterator[Node]:
    """A form that is homogeneous in some variables, with those scaled by a power of two, which rounds nothing."""
    variables = sorted(names(form))
    for chosen in (own for size in range(len(variables), 1, -1) for own in combinations(variables[:5], size)):
        if (degree := _degree(form, chosen)) in (0, 1, -1):
            for power in (1, -1):
                scaled = replaced(
                    form, {Node("name", text=own): _scaled(Node("name", text=own), power) for own in chosen}
                )
                yield _scaled(scaled, -power * int(degree))


def _scaled(node: Node, power: int) -> Node:
    return call("*", node, _SCALE if power > 0 else call("reciprocal", _SCALE)) if power else node


def _degree(node: Node, variables: tuple[str, ...]) -> Fraction | None:
    """d, if scaling these variables by s scales the node by sᵈ."""
    if not node.arguments:
        return Fraction(node.text in variables and node.kind == "name")
    degrees = [degree for own in node.arguments if (degree := _degree(own, variables)) is not None]
    if len(degrees) < len(node.arguments):
        return None
    if node.kind in ("+", "negative", "abs", "hypot", "min", "max"):
        return degrees[0] if len(set(degrees)) == 1 else None
    power = _DEGREES.get(node.kind) or whole_exponent(node)
    return Fraction(power * sum(degrees)) if power else None if any(degrees) else Fraction(0)
