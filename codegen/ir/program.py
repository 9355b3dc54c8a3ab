"""An array program, and the methods that write one."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal

from sympy import Expr, Symbol, sympify

from codegen.ir.operations import Call, Tangent, masked
from codegen.ir.statements import (
    Accumulate,
    Axis,
    Carry,
    Let,
    Loop,
    Put,
    Record,
    Reduce,
    Resize,
    Scan,
    Statement,
    Take,
    flattened,
    reads,
    symbols_in,
)
from codegen.ir.values import Index, IndexLike, Mask, Real, RealLike, RealT, Value, ValueT

# The quadrature's tables: the nodes on [0, 1], their weights, and the two highest Chebyshev coefficients' weights.
TABLES = ("abscissa", "weight", "last_coefficient", "last_but_one_coefficient")


@dataclass
class LoopState:
    """What the body of a loop must set: each carried variable's value in the next round, and when to go on."""

    later: dict[Real, RealLike] = field(default_factory=dict)
    again: Mask | Index | None = None


class Program:
    """Inputs, statements and outputs.

    A method that adds a statement returns the variable that it defines, or an earlier one with the same definition. Its
    `name` is the variable's name in the generated source, numbered if it is taken. SymPy orders terms by name, so a
    change of name can change the rounding.
    """

    def __init__(self) -> None:
        self.body: list[Statement] = []
        self.inputs: list[Symbol] = []
        self.outputs: dict[str, Symbol] = {}
        self.often_alone: tuple[str, ...] = ()  # outputs for which C skips the rest, if a caller wants no other
        self.axes: dict[Symbol, tuple[Axis, ...]] = {}
        self.conditions: set[Symbol] = set()
        self.sizes: dict[Symbol, Expr | None] = {}  # None where the caller gives it; the limit of a growing axis
        self.growing: set[Axis] = set()
        self.indices: dict[Symbol, Axis] = {}
        self.nodes: Axis | None = None
        self.usually_shared: set[Symbol] = set()  # inputs that seldom differ between rows
        self.tables: dict[str, Real] = {}
        self.tuples: dict[Symbol, int] = {}  # the variables that hold all results of a call, and how many
        self.titles: dict[Symbol, str] = {}  # the section in which each variable was made
        self.notes: dict[Symbol, str] = {}  # printed as a comment above a variable's definition
        self._title = ""
        self._defined: dict[object, Symbol] = {}

    def axis(self, name: str, size: IndexLike | None = None, growing: bool = False) -> Axis:
        """A new axis of length `size`, or with none, of a length that the generated function takes as an argument.

        For a `growing` axis, `size` is the limit, and `resize` or a loop's carry sets the length.
        """
        index = self.variable(name, ())
        axis = Axis(len(self.indices), index, self.variable(f"{index}_count", ()))
        self.axes[index], self.indices[index] = (axis,), axis
        self.sizes[axis.size] = None if size is None else sympify(size)
        if growing:
            self.growing.add(axis)
        return axis

    def quadrature(self) -> Axis:
        """The axis of the quadrature's nodes, with its tables. The backend chooses how many there are."""
        if self.nodes is None:
            # It sorts last, so that it is the innermost loop of every quadrature, whenever that was written.
            index = self.variable("node", ())
            self.nodes = Axis(sys.maxsize, index, self.variable(f"{index}_count", ()))
            self.axes[index], self.indices[index] = (self.nodes,), self.nodes
            self.tables = {name: self.variable(name, (self.nodes,)) for name in TABLES}
        return self.nodes

    def variable(self, name: str, axes: tuple[Axis, ...]) -> Symbol:
        """A new symbol over `axes`, with no statement to define it."""
        symbol, count = Symbol(name), 1
        while symbol in self.axes:
            count += 1
            symbol = Symbol(f"{name}_{count}")
        self.axes[symbol], self.titles[symbol] = axes, self._title
        return symbol

    @contextmanager
    def section(self, title: str) -> Iterator[None]:
        """Put the statements written in the block under a title, which targets print. Of two, the inner one counts."""
        outer, self._title = self._title, title
        yield
        self._title = outer

    def title_of(self, statement: Statement) -> str:
        """The section in which a statement was written, or a loop was opened."""
        return self.titles[statement.carries[0].first if isinstance(statement, Loop) else statement.target]

    def carried_real(self, name: str, *axes: Axis) -> Real:
        """A new real variable, for `loop` to carry."""
        return self.variable(name, axes)

    def carried_index(self, name: str, *axes: Axis) -> Index:
        """A new whole-number variable, for `loop` to carry."""
        return self.variable(name, axes)

    def axes_of(self, *values: Value | int) -> tuple[Axis, ...]:
        """The axes that any of the values ranges over, outermost first."""
        symbols = set().union(*(symbols_in(sympify(value)) for value in values))
        return tuple(sorted({axis for symbol in symbols for axis in self.axes[symbol]}))

    def is_shared(self, index: Index) -> bool:
        """Whether an index is the same in every row."""
        return all(symbol in self.indices or symbol in self.sizes for symbol in index.free_symbols)

    def input(self, name: str, *axes: Axis) -> Real:
        """Declare an input: a number for each row, or with an axis, an array for each row."""
        self.inputs.append(self.variable(name, axes))
        return self.inputs[-1]

    def output(self, name: str, value: Real, *axes: Axis) -> None:
        """Return a value under `name`, over `axes` if they are given and otherwise over its own."""
        self.outputs[name] = self.broadcast(f"out_{name}", value, axes or self.axes_of(value))

    def let(self, name: str, value: ValueT) -> ValueT:
        """A variable that holds the value, computed once and rounded as written. An atom is returned as it is."""
        expression = sympify(value)
        return expression if expression.is_Atom else self.broadcast(name, value, self.axes_of(value))

    def broadcast(self, name: str, value: ValueT, axes: tuple[Axis, ...]) -> ValueT:
        """A variable over `axes` that holds the value, repeated along those that it lacks."""
        value = sympify(value)
        target = self._add(Let, name, axes, value)
        if not isinstance(value, Expr) or value in self.conditions:
            self.conditions.add(target)
        return target

    def sum(self, name: str, value: RealT, *over: Axis) -> RealT:
        """The sum over the axes `over`. Along one that it lacks, the value counts once for each place."""
        for axis in set(over) - set(self.axes_of(value)):
            value = sympify(value) * axis.size
        present = tuple(axis for axis in self.axes_of(value) if axis in over)
        return self._reduce("sum", name, value, present) if present else self.let(name, value)

    def max(self, name: str, value: RealT, *over: Axis) -> RealT:
        """The maximum over axes that the value has. It has no derivatives."""
        return self._reduce("max", name, value, over)

    def min(self, name: str, value: RealT, *over: Axis) -> RealT:
        """The minimum over axes that the value has. It has no derivatives."""
        return self._reduce("min", name, value, over)

    def any(self, name: str, condition: Mask, *over: Axis) -> Mask:
        """Whether the condition holds anywhere along the axes `over`."""
        return self.sum(name, masked(condition, 1), *over) > 0

    def scan(self, name: str, value: RealT, backward: bool = False) -> RealT:
        """The exclusive prefix sum along the value's one axis: [a, b, c] gives [0, a, a + b].

        `backward` gives [b + c, c, 0].
        """
        return self._add(Scan, name, self.axes_of(value), value, backward)

    def running_product(self, name: str, value: Real) -> Real:
        """The exclusive prefix product along the value's one axis: [a, b, c] gives [1, a, a·b]."""
        return self._add(Scan, name, self.axes_of(value), value, False, "product")

    def record(self, name: str, value: RealT, index: Index, axis: Axis) -> RealT:
        """In a loop whose rounds `index` counts from 0: an array of each round's value, for use after the loop.

        The loop must end within the limit of the growing `axis`, and `resize` must then give that its length.
        """
        return self._add(Record, name, (axis,), value, index)

    def take(self, name: str, array: RealT, index: IndexLike, fill: int = 0) -> RealT:
        """The gather `array[index]`, over the index's axes. The array has one axis; with none, it is returned.

        Out of range, an index that all rows share gives `fill`, and any other is clamped.
        """
        if not self.axes_of(array):
            return array
        if not isinstance(array, Symbol) or array in self.indices:
            array = self.broadcast(f"{name}_choices", array, self.axes_of(array))
        return self._add(Take, name, self.axes_of(index), array, sympify(index), sympify(fill))

    def put(self, name: str, value: RealT, index: Index, axis: Axis) -> RealT:
        """The scatter-add: an array over `axis` whose entry k is the sum of the values whose index is k.

        Out of range, an index that all rows share is dropped, and any other is clamped.
        """
        return self._add(Put, name, (axis,), sympify(value), index)

    def accumulate(self, name: str, array: Real, transposed: bool = False) -> Real:
        """The integral from the first quadrature node to each node, of a variable over one axis and the nodes.

        `transposed` applies the transpose of that linear map.
        """
        return self._add(Accumulate, name, self.axes[array], array, transposed)

    def resize(self, axis: Axis, count: Index) -> None:
        """Set the length of a growing axis to the largest `count` of the rows that run together."""
        self.body.append(Resize(axis.size, count))

    @contextmanager
    def loop(self, first: Mapping[Real, RealLike]) -> Iterator[LoopState]:
        """Make the statements written in the block a loop's body. `first` gives the carried variables' first values.

        The block sets `later` and `again` on the state that it gets. If `again` is a mask, the body runs once and then
        while it holds in any row. If it is a carried index, the body runs while that is positive in any row. A row that
        is done runs on with the others, so its `later` values must leave its results as they are.
        """
        outer, self.body, before = self.body, [], dict(self._defined)
        initial, state = {own: self._copied(outer, f"{own}_first", value) for own, value in first.items()}, LoopState()
        yield state
        assert state.again is not None
        carries = tuple(
            Carry(target, value, self._copied(self.body, f"{target}_next", state.later[target]))
            for target, value in initial.items()
        )
        again = state.again if state.again in first else self.broadcast("again", state.again, ())
        outer.append(Loop(carries, self.body, again))
        self.body = outer
        if again in first:
            self._defined = before  # a counted loop may never run

    def prune(self) -> None:
        """Drop what no output needs, derivative hints included."""
        _finish(self.body)
        self.body = _kept(self.body, self.needed())

    def needed(self, names: Iterable[str] = ()) -> set[Symbol]:
        """The variables on which these outputs depend, or by default any output."""
        needed = {self.outputs[name] for name in names or self.outputs}
        while True:
            count = len(needed)
            self._mark(self.body, needed)
            if len(needed) == count:
                return needed

    def _mark(self, body: list[Statement], needed: set[Symbol]) -> None:
        for statement in reversed(body):
            if isinstance(statement, Loop):
                for carry in statement.carries:
                    if carry.target in needed:
                        needed |= {carry.first, carry.later, statement.again}
                self._mark(statement.body, needed)
            elif statement.target in needed:
                used = reads(statement)
                needed |= used | {axis.size for symbol in (statement.target, *used) for axis in self.axes[symbol]}

    def _copied(self, body: list[Statement], name: str, value: RealLike) -> Symbol:
        # A copy, so that updating one carry cannot change what another is given.
        copy = self.variable(name, self.axes_of(value))
        body.append(Let(copy, sympify(value)))
        return copy

    def _reduce(self, kind: Literal["sum", "max", "min"], name: str, value: Real, over: tuple[Axis, ...]) -> Symbol:
        kept = tuple(axis for axis in self.axes_of(value) if axis not in over)
        return self._add(Reduce, name, kept, value, tuple(sorted(over)), kind)

    def _add(self, kind: Callable[..., Statement], name: str, axes: tuple[Axis, ...], *fields: object) -> Symbol:
        """Define a variable, unless an earlier one has the same definition."""
        definition = (kind, axes, fields)
        if definition not in self._defined:
            self._defined[definition] = self.variable(name, axes)
            self.body.append(kind(self._defined[definition], *fields))
        return self._defined[definition]


def _finish(body: list[Statement]) -> None:
    """Drop what serves only derivatives, in the statements and in the routines that they call."""
    for statement in flattened(body):
        for name in ("value", "index"):
            if hasattr(statement, name) and (value := getattr(statement, name)).has(Tangent, Call):
                value = value.replace(Tangent, lambda own, _: own)
                object.__setattr__(statement, name, value.replace(lambda own: isinstance(own, Call), _finished))


def _finished(call: Call) -> Expr:
    return call.finished()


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
