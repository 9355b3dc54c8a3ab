"""Which part of an expression loses its digits at a point."""

import math
from dataclasses import dataclass

import numpy as np

from codegen.rewriting.errors.arithmetic import SMALLEST_NORMAL
from codegen.rewriting.errors.losses import Losses
from codegen.rewriting.errors.reference import Samples, true_error, true_value
from codegen.spec import FLOAT64_ROUNDING
from derive.formula.tree import Node
from derive.formula.tree_text import tree_text


@dataclass(frozen=True)
class Culprit:
    """A subexpression, and what it does: it cancels, overflows, underflows, or magnifies an earlier rounding."""

    text: str
    does: str


def find_culprit(tree: Node, sample: Samples) -> Culprit:
    """At this one sample, the part whose error exceeds those of its arguments by the largest factor."""
    point, walk = {name: own.item() for name, own in sample.points.items()}, Losses(sample)
    with np.errstate(all="ignore"):
        parts = [tree, *(own for own, _ in walk.running(tree, np.ones(1, bool)) if own.kind != "reciprocal")]
        rough, exact = {own: walk.value(own).item() for own in parts}, {own: true_value(own, point) for own in parts}
    errors = {node: min(1.0, max(FLOAT64_ROUNDING, true_error(rough[node], exact[node]))) for node in parts}

    def inherited(node: Node) -> float:
        return max((errors.get(part) or inherited(part) for part in node.arguments), default=FLOAT64_ROUNDING)

    # What goes wrong inside a part that comes out right, such as a term that underflows beside 1, does no harm.
    def suspects(node: Node) -> list[Node]:
        if errors.get(node, 1) <= 2 * FLOAT64_ROUNDING and node is not tree:
            return []
        return [own for part in node.arguments for own in suspects(part)] + [node] * (node in errors)

    node = max(suspects(tree), key=lambda node: errors[node] / inherited(node))
    if math.isinf(rough[node]):
        does = "overflows"
    elif node.kind == "+":
        does = "cancels"
    elif 0 < abs(exact[node]) < SMALLEST_NORMAL and node.kind != "log":
        does = "underflows"
    else:
        does = "magnifies the rounding of its argument"
    return Culprit(tree_text(node), does)
