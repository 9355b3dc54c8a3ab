"""Building, searching and pricing trees."""

from collections.abc import Callable, Iterator, Mapping
from decimal import Context
from fractions import Fraction
from functools import lru_cache

from derive.formula.tree import CONDITIONS, Node

ZERO, ONE, TRUE = Node("number", text="0"), Node("number", text="1"), Node("true")

# Roughly in multiplications. A branch is dear, since it lengthens the formula and NumPy computes both sides.
_COSTS = {"negative": 0.2, "reciprocal": 1, "abs": 1, "sqrt": 3, "piecewise": 8, "tuple": 0}
_COSTS |= dict.fromkeys(CONDITIONS, 0)
_CALL_COST = 6


def call(kind: str, *arguments: Node) -> Node:
    """An operator or a function of these arguments."""
    return Node(kind, arguments)


def number(value: Fraction | float) -> Node:
    """A number whose decimal ends. A float stands for its shortest decimal."""
    if value < 0:
        return call("negative", number(-value))
    if value == int(value) and value < 1e15:
        return Node("number", text=str(int(value)))
    if isinstance(value, Fraction):
        exact = Context(prec=value.numerator.bit_length() + value.denominator.bit_length())
        return Node("number", text=f"{exact.divide(value.numerator, value.denominator).normalize(exact):g}")
    return Node("number", text=repr(float(value)))


def either(condition: Node, then: Node, otherwise: Node) -> Node:
    """A piecewise with these two branches, and with those of `otherwise` if it has any."""
    rest = otherwise.arguments if otherwise.kind == "piecewise" else (call("tuple", otherwise, TRUE),)
    return call("piecewise", call("tuple", then, condition), *rest)


def mapped(node: Node, change: Callable[[Node], Node]) -> Node:
    """The node with each argument changed."""
    return Node(node.kind, tuple(map(change, node.arguments)), node.text) if node.arguments else node


def replaced(node: Node, changes: Mapping[Node, Node]) -> Node:
    """The tree with every occurrence of some parts replaced."""
    return changes.get(node) or mapped(node, lambda part: replaced(part, changes))


def subtrees(node: Node) -> Iterator[Node]:
    """Every part of a tree, the innermost first, and the tree itself."""
    for part in node.arguments:
        yield from subtrees(part)
    yield node


def enclosing(tree: Node, part: Node) -> list[Node]:
    """The nodes from the whole down to the first occurrence of a part."""
    if tree == part:
        return [tree]
    return next(([tree, *path] for own in tree.arguments if (path := enclosing(own, part))), [])


def is_plain(node: Node) -> bool:
    """Whether it holds neither a branch nor a series."""
    return node.kind not in ("piecewise", "series") and all(map(is_plain, node.arguments))


def whole_exponent(node: Node) -> int | None:
    """n, if this is a power whose exponent is typed as the whole number n."""
    if node.kind != "^":
        return None
    sign, exponent = 1, node.arguments[1]
    if exponent.kind == "negative":
        sign, exponent = -1, exponent.arguments[0]
    return sign * int(exponent.text) if exponent.kind == "number" and exponent.text.isdecimal() else None


@lru_cache(maxsize=2**15)
def cost(node: Node) -> float:
    """The work of evaluating a tree, with a little for its length."""
    if not node.arguments:
        return 0.2
    if node.kind in ("+", "*"):
        own: float = len(node.arguments) - 1
        own += 0.1 * sum(part.kind in (node.kind, "negative") for part in node.arguments[1:])  # for the brackets
    elif node.kind == "series":
        own = 4 + (1.5 + cost(node.arguments[0]) / 4) * (node.text.count(":") - 1)  # a colon marks each term
    else:
        own = 1 if whole_exponent(node) == 2 else _COSTS.get(node.kind, _CALL_COST)
    return own + sum(map(cost, node.arguments))
