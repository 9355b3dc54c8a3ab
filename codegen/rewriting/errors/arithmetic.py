"""A formula's tree, evaluated as it is written, operation for operation.

SymPy would reorder and cancel terms, and so would evaluate another formula than the one that the user runs.
"""

import math
from collections.abc import Mapping
from functools import reduce
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from derive.formula.functions import FUNCTIONS, Function
from derive.formula.syntax import parse_entry
from derive.formula.tree import Node

Value = TypeVar("Value")
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Points = dict[str, Floats]  # an array for each variable

SMALLEST_NORMAL = 2.0**-1022
_IN_NUMPY = {"^": "power", "<": "less", "<=": "less_equal", ">": "greater", ">=": "greater_equal", "==": "equal"}
_IN_NUMPY |= {"!=": "not_equal", "min": "minimum", "max": "maximum"}
_IN_NUMPY |= {word: f"logical_{word}" for word in ("and", "or", "not")}


class Walk(Generic[Value]):
    """One evaluation, with each part's value in `trace`. A subclass supplies the numbers."""

    def __init__(self, point: Mapping[str, Value]) -> None:
        self.point = point
        self.trace: dict[Node, Value] = {}

    def value(self, node: Node) -> Value:
        """The value of a tree."""
        if (found := self.trace.get(node)) is None:
            found = self.trace[node] = self._computed(node)
        return found

    def _computed(self, node: Node) -> Value:
        kind, arguments = node.kind, node.arguments
        if not arguments:
            return self.point[node.text] if kind == "name" else self.constant(node.text or kind)
        if kind == "piecewise":
            return self.chosen([tuple(map(self.value, piece.arguments)) for piece in arguments])
        if kind in ("+", "*", "and", "or", "min", "max"):
            operation, result = {"+": "add", "*": "multiply"}.get(kind, kind), self.value(arguments[0])
            for part in arguments[1:]:
                if part.kind == "reciprocal":
                    result = self.apply("divide", result, self.value(part.arguments[0]))
                else:
                    result = self.apply(operation, result, self.value(part))
            return result
        values = list(map(self.value, arguments))
        if kind == "reciprocal":
            return self.apply("divide", self.constant("1"), *values)
        if kind == "log" and len(values) == 2:
            return self.apply("divide", *(self.apply("log", own) for own in values))
        if kind in FUNCTIONS and not self.has(FUNCTIONS[kind]):
            return self.by_definition(FUNCTIONS[kind].definition, FUNCTIONS[kind].arguments, values)
        return self.apply(kind, *values)

    def by_definition(self, definition: str, arguments: tuple[str, ...], values: list[Value]) -> Value:
        """A definition's parts are none of the user's, so they stay out of the trace."""
        outer = self.point, self.trace
        self.point, self.trace = dict(zip(arguments, values, strict=True)), {}
        result = self.value(parse_entry(definition))
        self.point, self.trace = outer
        return result

    def has(self, function: Function) -> bool:
        """Whether `apply` takes this function, which otherwise goes by its definition."""
        raise NotImplementedError

    def constant(self, text: str) -> Value:
        """A decimal, pi, true or false."""
        raise NotImplementedError

    def apply(self, function: str, *values: Value) -> Value:
        """One operation."""
        raise NotImplementedError

    def chosen(self, pieces: list[tuple[Value, ...]]) -> Value:
        """Of pairs of a value and a condition, the first value whose condition holds."""
        raise NotImplementedError


class Float64(Walk[Floats]):
    """In NumPy's arithmetic, over arrays of points. A condition's value is an array of booleans."""

    def has(self, function: Function) -> bool:
        return bool(function.numpy or function.c or function.scipy)

    def constant(self, text: str) -> Floats:
        return np.asarray(text == "true" if text in ("true", "false") else math.pi if text == "pi" else float(text))

    def apply(self, function: str, *values: Floats) -> Floats:
        entry = FUNCTIONS.get(function)
        if entry and not entry.numpy:
            if not entry.scipy:
                return np.asarray(np.vectorize(getattr(math, entry.c), otypes=[float])(*values))
            from scipy import special

            return np.asarray(getattr(special, entry.scipy)(*values))
        return np.asarray(getattr(np, entry.numpy if entry else _IN_NUMPY.get(function, function))(*values))

    def chosen(self, pieces: list[tuple[Floats, ...]]) -> Floats:
        return reduce(lambda rest, piece: np.where(piece[1], piece[0], rest), reversed(pieces), np.asarray(np.nan))


def in_float64(tree: Node, points: Mapping[str, ArrayLike]) -> dict[Node, Floats]:
    """Every part's value, the innermost first."""
    walk = Float64({name: np.asarray(values, float) for name, values in points.items()})
    with np.errstate(all="ignore"):
        walk.value(tree)
    return walk.trace
