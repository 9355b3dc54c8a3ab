"""Which part of an expression loses its digits at a point, and parts of a tree as text."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from codegen.spec import FLOAT64_ROUNDING
from derive.formula.tree import COMPARISONS, CONDITIONS, Node
from numeric.audit.arithmetic import in_float64, settled, true_error

_BINDING = {"or": 1, "and": 2, "not": 3, **dict.fromkeys(COMPARISONS, 4), "+": 5, "*": 6, "negative": 7, "^": 8}
_ATOM = 9


@dataclass(frozen=True)
class Culprit:
    """A subexpression, and what it does: it cancels, overflows, underflows, or magnifies an earlier rounding."""

    text: str
    does: str


def find_culprit(tree: Node, point: Mapping[str, float]) -> tuple[Node, Culprit]:
    """The node whose error exceeds those of its arguments by the largest factor."""
    rough, exact = in_float64(tree, point), settled(tree, point)
    numbers = [node for node in exact if node.kind not in CONDITIONS]
    errors = {node: min(1.0, max(FLOAT64_ROUNDING, true_error(float(rough[node]), exact[node]))) for node in numbers}

    def inherited(node: Node) -> float:
        return max((errors.get(part) or inherited(part) for part in node.arguments), default=FLOAT64_ROUNDING)

    # What goes wrong inside a part that comes out right, such as a term that underflows beside 1, does no harm.
    def suspects(node: Node) -> list[Node]:
        if errors.get(node, 1) <= 2 * FLOAT64_ROUNDING and node is not tree:
            return []
        return [own for part in node.arguments for own in suspects(part)] + [node] * (node in errors)

    node = max(suspects(tree), key=lambda node: errors[node] / inherited(node))
    value = float(rough[node])
    if math.isinf(value):
        does = "overflows"
    elif node.kind == "+":
        does = "cancels"
    elif 0 < abs(exact[node]) < 2.0**-1022 and node.kind != "log":
        does = "underflows"
    else:
        does = "magnifies the rounding of its argument"
    return node, Culprit(written(node), does)


def enclosing(tree: Node, part: Node) -> list[Node]:
    """The nodes from the whole down to a part."""
    if tree == part:
        return [tree]
    return next(([tree, *path] for own in tree.arguments if (path := enclosing(own, part))), [])


def written(node: Node, replacements: Mapping[Node, str] | None = None) -> str:
    """Text that parses to the same operations in the same order, with some parts replaced by calls."""

    def text(part: Node, binding: int = 0) -> str:
        own = written(part, replacements)
        loose = _BINDING.get(part.kind, _ATOM) <= binding and part not in (replacements or ())
        return f"({own})" if loose else own

    kind, parts = node.kind, node.arguments
    if replacements and node in replacements:
        return replacements[node]
    if not parts:
        return node.text or kind
    if kind in ("+", "*"):
        inverse, signs = ("negative", (" + ", " - ")) if kind == "+" else ("reciprocal", ("*", "/"))
        rest = ((own.arguments[0], signs[1]) if own.kind == inverse else (own, signs[0]) for own in parts[1:])
        return text(parts[0], _BINDING[kind]) + "".join(sign + text(own, _BINDING[kind]) for own, sign in rest)
    if kind in ("negative", "not"):
        return ("-" if kind == "negative" else "not ") + text(parts[0], _BINDING[kind])
    if kind in _BINDING:
        return (kind if kind == "^" else f" {kind} ").join(text(own, _BINDING[kind]) for own in parts)
    return f"{'' if kind == 'tuple' else kind}({', '.join(map(text, parts))})"
