"""An array program, and the methods that write one."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from sympy import Expr, Symbol, sympify

from codegen.ir.operations import Tangent
from codegen.ir.statements import (
    Accumulate,
    Axis,
    Carry,
    Let,
    Loop,
    Put,
    Reduce,
    Resize,
    Scan,
    Statement,
    Take,
    flattened,
    reads,
)

# The quadrature's tables: the nodes on [0, 1], their weights, and the two highest Chebyshev coefficients' weights.
TABLES = ("abscissa", "weight", "last_coefficient", "last_but_one_coefficient")


@dataclass
class Repetition:
    """A loop being written. The author fills in `later` and `again` before leaving it."""

    first: dict[Symbol, Any]
    later: dict[Symbol, Any] = field(default_factory=dict)
    again: Any = None


class Program:
    """Inputs, statements and outputs. Each method that adds a statement returns the variable that it defines."""

    def __init__(self) -> None:
        self.body: list[Statement] = []
        self.inputs: list[Symbol] = []
        self.outputs: dict[str, Symbol] = {}
        self.axes: dict[Symbol, tuple[Axis, ...]] = {}
        self.conditions: set[Symbol] = set()
        self.sizes: dict[Symbol, Expr | None] = {}  # None where the caller gives it; the limit of a growing axis
        self.growing: set[Axis] = set()
        self.indices: dict[Symbol, Axis] = {}
        self.nodes: Axis | None = None
        self.usually_shared: set[Symbol] = set()  # inputs that seldom differ between rows
        self.tables: dict[str, Symbol] = {}
        self._defined: dict[Any, Symbol] = {}

    def axis(self, name: str, size: Any = None, growing: bool = False) -> Axis:
        """A new axis. With no size, the caller gives one."""
        index = self.variable(name, ())
        axis = Axis(len(self.indices), index, self.variable(f"{index}_count", ()))
        self.axes[index], self.indices[index] = (axis,), axis
        self.sizes[axis.size] = None if size is None else sympify(size)
        if growing:
            self.growing.add(axis)
        return axis

    def quadrature(self) -> Axis:
        """The axis of the quadrature's nodes, with its tables. The backend chooses how many there are."""
        self.nodes = self.axis("node")
        del self.sizes[self.nodes.size]
        self.tables = {name: self.variable(name, (self.nodes,)) for name in TABLES}
        return self.nodes

    def variable(self, name: str, axes: tuple[Axis, ...]) -> Symbol:
        """A symbol not yet in use."""
        symbol, count = Symbol(name), 1
        while symbol in self.axes:
            count += 1
            symbol = Symbol(f"{name}_{count}")
        self.axes[symbol] = axes
        return symbol

    def axes_of(self, *values: Any) -> tuple[Axis, ...]:
        """The axes that some expressions range over."""
        symbols = set().union(*(sympify(value).free_symbols for value in values))
        return tuple(sorted({axis for symbol in symbols for axis in self.axes[symbol]}))

    def is_shared(self, index: Expr) -> bool:
        """Whether an index is the same in every row."""
        return all(symbol in self.indices or symbol in self.sizes for symbol in index.free_symbols)

    def input(self, name: str, *axes: Axis) -> Symbol:
        self.inputs.append(self.variable(name, axes))
        return self.inputs[-1]

    def output(self, name: str, value: Any, *axes: Axis) -> None:
        self.outputs[name] = self.spread(f"out_{name}", value, axes or self.axes_of(value))

    def let(self, name: str, value: Any) -> Any:
        """Name a value, so that it is computed once and rounded as written."""
        value = sympify(value)
        return value if value.is_Atom else self.spread(name, value, self.axes_of(value))

    def spread(self, name: str, value: Any, axes: tuple[Axis, ...]) -> Symbol:
        """Name a value, repeated along any of `axes` that it lacks."""
        value = sympify(value)
        target = self._add(Let, name, axes, value)
        if not isinstance(value, Expr) or value in self.conditions:
            self.conditions.add(target)
        return target

    def sum(self, name: str, value: Any, *over: Axis) -> Any:
        for axis in set(over) - set(self.axes_of(value)):
            value *= axis.size
        present = tuple(axis for axis in self.axes_of(value) if axis in over)
        return self._reduce("sum", name, value, present) if present else self.let(name, value)

    def max(self, name: str, value: Expr, *over: Axis) -> Symbol:
        return self._reduce("max", name, value, over)

    def min(self, name: str, value: Expr, *over: Axis) -> Symbol:
        return self._reduce("min", name, value, over)

    def scan(self, name: str, value: Expr, backward: bool = False) -> Symbol:
        return self._add(Scan, name, self.axes_of(value), value, backward)

    def take(self, name: str, array: Any, index: Any, fill: Any = 0) -> Any:
        if not self.axes_of(array):
            return array
        if not isinstance(array, Symbol) or array in self.indices:
            array = self.spread(f"{name}_choices", array, self.axes_of(array))
        return self._add(Take, name, self.axes_of(index), array, sympify(index), sympify(fill))

    def put(self, name: str, value: Any, index: Expr, axis: Axis) -> Symbol:
        return self._add(Put, name, (axis,), sympify(value), index)

    def accumulate(self, name: str, array: Symbol, transposed: bool = False) -> Symbol:
        return self._add(Accumulate, name, self.axes[array], array, transposed)

    def resize(self, axis: Axis, count: Expr) -> None:
        self.body.append(Resize(axis.size, count))

    @contextmanager
    def loop(self, first: dict[Symbol, Any]) -> Iterator[Repetition]:
        """Collect the statements written inside the block into a loop that carries these variables."""
        outer, self.body, before = self.body, [], dict(self._defined)
        repetition = Repetition({target: self._settled(outer, target, value) for target, value in first.items()})
        yield repetition
        carries = tuple(
            Carry(target, value, self._settled(self.body, target, repetition.later[target]))
            for target, value in repetition.first.items()
        )
        again = repetition.again if repetition.again in first else self.spread("again", repetition.again, ())
        outer.append(Loop(carries, self.body, again))
        self.body = outer
        if again in first:
            self._defined = before  # a counted loop may never run

    def prune(self) -> None:
        """Drop what no output needs, derivative hints included."""
        needed = set(self.outputs.values())
        _drop_tangents(self.body)
        while True:
            count = len(needed)
            self._mark(self.body, needed)
            if len(needed) == count:
                break
        self.body = _kept(self.body, needed)

    def _mark(self, body: list[Statement], needed: set[Symbol]) -> None:
        for statement in reversed(body):
            if isinstance(statement, Loop):
                for carry in statement.carries:
                    if carry.target in needed:
                        needed |= {carry.first, carry.later, statement.again}
                self._mark(statement.body, needed)
            elif statement.target in needed:
                needed |= reads(statement) | {axis.size for axis in self.axes[statement.target]}

    def _settled(self, body: list[Statement], target: Symbol, value: Any) -> Symbol:
        # A copy, so that updating one carry cannot change what another is given.
        copy = self.variable(f"{target}_value", self.axes_of(value))
        body.append(Let(copy, sympify(value)))
        return copy

    def _reduce(self, kind: str, name: str, value: Expr, over: tuple[Axis, ...]) -> Symbol:
        kept = tuple(axis for axis in self.axes_of(value) if axis not in over)
        return self._add(Reduce, name, kept, value, tuple(sorted(over)), kind)

    def _add(self, kind: Any, name: str, axes: tuple[Axis, ...], *fields: Any) -> Symbol:
        """Define a variable, unless an earlier one has the same definition."""
        definition = (kind, axes, fields)
        if definition not in self._defined:
            self._defined[definition] = self.variable(name, axes)
            self.body.append(kind(self._defined[definition], *fields))
        return self._defined[definition]


def _drop_tangents(body: list[Statement]) -> None:
    for statement in flattened(body):
        if hasattr(statement, "value") and statement.value.has(Tangent):
            object.__setattr__(statement, "value", statement.value.replace(Tangent, lambda value, _: value))


def _kept(body: list[Statement], needed: set[Symbol]) -> list[Statement]:
    kept: list[Statement] = []
    for statement in body:
        if not isinstance(statement, Loop):
            kept += [statement] * (statement.target in needed)
        elif carries := tuple(carry for carry in statement.carries if carry.target in needed):
            kept.append(Loop(carries, _kept(statement.body, needed), statement.again))
        else:
            kept += _kept(statement.body, needed)
    return kept
