"""A formula's numbers as inputs, so that one program serves the formula whatever their values.

A number stays where its exact value may matter: a 0 or a 1, a whole exponent or a root, a part that is all numbers,
and the place of a jump that has to be solved for. All of them stay in a formula that loses digits as it is written, and
in one that is 0/0 at 0, unless that has a limit for other numbers too. Its exponents stay in any case, for its series.
"""

from collections.abc import Collection
from decimal import Decimal

import numpy as np

from codegen.rewriting.algebra.trees import mapped
from codegen.rewriting.defection import loses_digits, stable_defection
from codegen.rewriting.errors.arithmetic import Points, in_float64
from codegen.rewriting.errors.reference import samples_at
from codegen.spec import LARGEST, Spec
from derive.formula.syntax import VARIABLES, names, parse
from derive.formula.tree import COMPARISONS, Node
from derive.formula.tree_text import tree_text

_PREFIX = "literal_"
_BOUND = 10  # a pole is far above this at 1e-40, and so is a logarithm
_JUMPS = {"floor", "ceiling", "sign", *COMPARISONS}
# A whole number in these places, counted from 0, makes the function simpler.
_EXPONENTS = {"^": (1,), "gammainc": (0,), "gammaincc": (0,), "betainc": (0, 1), "binomial": (0, 1)}


def with_named_literals(formula: str, parameters: Collection[str]) -> tuple[str, dict[str, float]]:
    """The formula for B with names in place of its numbers, and each name's value. Equal numbers share a name."""
    tree = parse(formula)
    found: dict[Decimal, str] = {}
    is_plain = _has_value_at_zero(tree)
    named = _named(tree, found, is_plain)
    if not found or any(own.startswith(_PREFIX) for own in parameters):
        return formula, {}
    is_safe = not loses_digits(formula) if is_plain else _is_bounded_near_zero(named)
    return (tree_text(named), {name: float(value) for value, name in found.items()}) if is_safe else (formula, {})


def form_to_run(spec: Spec) -> str:
    """The spec's formula, or a more stable form of it. If its literals have names, only a 0/0 can need one."""
    is_stable = spec.literals and _has_value_at_zero(parse(spec.formula))
    return spec.formula if is_stable else stable_defection(spec.formula)


def _named(node: Node, found: dict[Decimal, str], with_exponents: bool, is_exponent: bool = False) -> Node:
    if is_exponent and not with_exponents:
        return node
    if node.kind == "number":
        value = Decimal(node.text)
        if value == 1 or not 1 / LARGEST < value < LARGEST or (is_exponent and (value == 0.5 or value == int(value))):
            return node
        return Node("name", text=found.setdefault(value, f"{_PREFIX}{len(found)}"))
    if node.kind in ("negative", "reciprocal", "tuple"):
        return mapped(node, lambda part: _named(part, found, with_exponents, is_exponent))
    if not names(node) or (node.kind in _JUMPS and not _is_bare_comparison(node)):
        return node
    exponents = _EXPONENTS.get(node.kind, ())
    parts = (_named(own, found, with_exponents, place in exponents) for place, own in enumerate(node.arguments))
    return node._replace(arguments=tuple(parts))


def _is_bare_comparison(node: Node) -> bool:
    """Whether it is like `x < -2.5`, which jumps at the very float that a threshold of -2.5 is."""
    sides = (side.arguments[0] if side.kind == "negative" else side for side in node.arguments)
    return node.kind in COMPARISONS and not any(side.arguments for side in sides)


def _has_value_at_zero(tree: Node) -> bool:
    """Whether float64 gives B a finite value at x = 0, as it does not if B is 0/0 there."""
    return bool(np.isfinite(in_float64(tree, _point(tree, 0.0))[tree]).all())


def _is_bounded_near_zero(tree: Node) -> bool:
    return bool((abs(samples_at(tree, _point(tree, 1e-40)).nearest) < _BOUND).any())


def _point(tree: Node, backlog: float) -> Points:
    """The other names get values with no relation among them."""
    point = {name: backlog if name in VARIABLES else np.log(3.5 + k) for k, name in enumerate(sorted(names(tree)))}
    return {name: np.array([-own if name == "x" else own]) for name, own in point.items()}
