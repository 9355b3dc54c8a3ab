"""Where in a form the error arises: the bits by which each operation magnifies the rounding of its arguments."""

from collections.abc import Iterator

import numpy as np

from codegen.rewriting.errors.arithmetic import SMALLEST_NORMAL, Flags, Float64, Floats
from codegen.rewriting.errors.reference import Samples
from derive.formula.tree import CONDITIONS, Node

ALL_BITS = 53.0
_NUDGE = 2.0**-26
_NOTHING = np.asarray(0.0)


class Losses(Float64):
    """Values and losses of trees at fixed samples, with what they share computed once. Turn NumPy's warnings off."""

    def __init__(self, samples: Samples) -> None:
        super().__init__(samples.points)
        self.samples = samples
        self._own: dict[Node, tuple[Floats, Flags]] = {}
        self._total: dict[Node, Floats] = {}

    def own(self, node: Node) -> tuple[Floats, Flags]:
        """The bits that this one operation loses, and where it overflows or underflows."""
        if (found := self._own.get(node)) is None:
            found = self._own[node] = self._operation(node)
        return found

    def total(self, node: Node) -> Floats:
        """The bits lost by all the operations that a tree runs. Leaving float64's range counts as half of them."""
        if (found := self._total.get(node)) is None:
            if node.kind == "piecewise":
                found = self.chosen(
                    [(self.total(own.arguments[0]), self.value(own.arguments[1])) for own in node.arguments]
                )
            elif not node.arguments or node.kind in CONDITIONS:
                found = _NOTHING
            else:
                bits, outside = self.own(node)
                found = sum(map(self.total, node.arguments), np.maximum(bits, outside * (ALL_BITS / 2)))
            self._total[node] = found
        return found

    def running(self, node: Node, rows: Flags) -> Iterator[tuple[Node, Flags]]:
        """Each operation of a tree, the innermost first, with those of the rows at which it runs."""
        if not (node.arguments and rows.any()):
            return
        if node.kind == "piecewise":
            left = rows
            for value, condition in (piece.arguments for piece in node.arguments):
                taken = left & self.value(condition).astype(bool)
                yield from self.running(value, taken)
                left = left & ~taken
        else:
            for part in node.arguments:
                yield from self.running(part, rows)
        yield node, rows

    def _operation(self, node: Node) -> tuple[Floats, Flags]:
        if node.kind in ("negative", "reciprocal", "piecewise", "series", "abs", "min", "max", "sign"):
            return _NOTHING, np.asarray(False)
        parts = [own.arguments[0] if own.kind == "reciprocal" else own for own in node.arguments]
        value, arguments = self.value(node), list(map(self.value, parts))
        finite = nonzero = np.asarray(True)
        for own in arguments:
            finite, nonzero = finite & np.isfinite(own), nonzero & (own != 0)
        outside = finite & ~np.isfinite(value)
        if node.kind == "*":
            for count in range(2, len(parts) + 1):
                outside = outside | (
                    finite
                    & nonzero
                    & (abs(self.value(node._replace(arguments=node.arguments[:count]))) < SMALLEST_NORMAL)
                )
            return _NOTHING, outside
        rounded = [len(parts) > 2 or _is_rounded(own) for own in parts]
        if node.kind == "+":
            change = sum((abs(own) for own, counts in zip(arguments, rounded, strict=True) if counts), _NOTHING)
        else:
            outside = outside | (finite & nonzero & (abs(value) < SMALLEST_NORMAL) & (node.kind != "log"))
            nudged = Float64({str(k): own * (1 - _NUDGE * rounded[k]) for k, own in enumerate(arguments)})
            names = tuple(Node("name", text=name) for name in nudged.point)
            change = abs(nudged.value(node._replace(arguments=names)) - value) / _NUDGE if any(rounded) else _NOTHING
        return np.fmin(np.log2(np.fmax(change / abs(value), 1)), ALL_BITS), outside


def _is_rounded(node: Node) -> bool:
    return _is_rounded(node.arguments[0]) if node.kind == "negative" else bool(node.arguments)
