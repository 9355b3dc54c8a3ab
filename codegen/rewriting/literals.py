"""A formula's numbers as inputs, so that one program serves the formula whatever their values.

A number stays where its exact value may matter: a 0 or a 1, a whole exponent or a root, a part that is all numbers,
the place of a jump that has to be solved for, and anywhere in a formula that is 0/0 at 0 or loses digits.
"""

from collections.abc import Collection
from decimal import Decimal

import numpy as np

from codegen.rewriting.algebra.trees import mapped
from codegen.rewriting.defection import loses_digits
from codegen.rewriting.errors.arithmetic import in_float64
from codegen.spec import LARGEST
from derive.formula.syntax import VARIABLES, names, parse
from derive.formula.tree import COMPARISONS, Node
from derive.formula.tree_text import tree_text

_PREFIX = "literal_"
_JUMPS = {"floor", "ceiling", "sign", *COMPARISONS}
# A whole number in these places, counted from 0, makes the function simpler.
_EXPONENTS = {"^": (1,), "gammainc": (0,), "gammaincc": (0,), "betainc": (0, 1), "binomial": (0, 1)}


def with_named_literals(formula: str, parameters: Collection[str]) -> tuple[str, dict[str, float]]:
    """The formula for B with names in place of its numbers, and each name's value. Equal numbers share a name."""
    tree = parse(formula)
    found: dict[Decimal, str] = {}
    named = _named(tree, found)
    if not found or any(own.startswith(_PREFIX) for own in parameters):
        return formula, {}
    if not _is_finite_at_zero(tree) or loses_digits(formula):
        return formula, {}
    return tree_text(named), {name: float(value) for value, name in found.items()}


def _named(node: Node, found: dict[Decimal, str], is_exponent: bool = False) -> Node:
    if node.kind == "number":
        value = Decimal(node.text)
        if value == 1 or not 1 / LARGEST < value < LARGEST or (is_exponent and (value == 0.5 or value == int(value))):
            return node
        return Node("name", text=found.setdefault(value, f"{_PREFIX}{len(found)}"))
    if node.kind in ("negative", "reciprocal", "tuple"):
        return mapped(node, lambda part: _named(part, found, is_exponent))
    if not names(node) or (node.kind in _JUMPS and not _is_bare_comparison(node)):
        return node
    exponents = _EXPONENTS.get(node.kind, ())
    return node._replace(arguments=tuple(_named(own, found, k in exponents) for k, own in enumerate(node.arguments)))


def _is_bare_comparison(node: Node) -> bool:
    """Whether it is like `x < -2.5`, which jumps at the very float that a threshold of -2.5 is."""
    sides = (side.arguments[0] if side.kind == "negative" else side for side in node.arguments)
    return node.kind in COMPARISONS and not any(side.arguments for side in sides)


def _is_finite_at_zero(tree: Node) -> bool:
    # The parameters get values with no relation among them.
    point = {name: 0.0 if name in VARIABLES else np.log(3.5 + k) for k, name in enumerate(sorted(names(tree)))}
    point["x"] = -0.0
    return bool(np.isfinite(in_float64(tree, point)[tree]))
