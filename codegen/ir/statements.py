"""The statements of an array program.

A program describes one row of a batch, and has no branches, so that a backend may run many rows side by side. Each
variable is defined once, and ranges over named axes. Expressions are SymPy's, and broadcast by axis name.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from sympy import Symbol

from codegen.ir.values import Index, Real, Value


@dataclass(frozen=True, order=True)
class Axis:
    """A range that variables run over. Earlier axes make outer loops."""

    position: int
    index: Index
    size: Index


@dataclass(frozen=True, eq=False)
class Let:
    """target = value, a number or a condition."""

    target: Symbol
    value: Value


@dataclass(frozen=True, eq=False)
class Reduce:
    """The sum, maximum or minimum over some axes. Only a sum has derivatives."""

    target: Symbol
    value: Real
    over: tuple[Axis, ...]
    kind: Literal["sum", "max", "min"]


@dataclass(frozen=True, eq=False)
class Scan:
    """The sum of the values strictly before each place on their one axis, or strictly after it.

    It may be their product, which has no derivatives, and is for C only.
    """

    target: Symbol
    value: Real
    backward: bool
    kind: Literal["sum", "product"] = "sum"


@dataclass(frozen=True, eq=False)
class Take:
    """target = array[index]. Out of range, an index shared by all rows gives `fill`, and any other is clamped."""

    target: Symbol
    array: Symbol
    index: Index
    fill: Real


@dataclass(frozen=True, eq=False)
class Put:
    """target[index] += value, from zeros: the transpose of `Take`."""

    target: Symbol
    value: Real
    index: Index


@dataclass(frozen=True, eq=False)
class Accumulate:
    """The integral of `array` from the first quadrature node to each of them, or the transpose of that map."""

    target: Symbol
    array: Symbol
    transposed: bool


@dataclass(frozen=True, eq=False)
class Resize:
    """Give an axis, whose size is the target, the largest length that any row asks for."""

    target: Symbol
    value: Index


@dataclass(frozen=True, eq=False)
class Record:
    """target[index] = value, in the round of a loop that `index` counts. It has no derivatives, and is for C only."""

    target: Symbol
    value: Real
    index: Index


@dataclass(frozen=True, eq=False)
class Carry:
    """A variable of a loop: `first` on entry, then `later`. Its axis takes the length of theirs."""

    target: Symbol
    first: Symbol
    later: Symbol


@dataclass(frozen=True, eq=False)
class Loop:
    """Run the body, and again while any row asks. What follows sees the last round, with its carries as constants.

    If `again` is itself a carry, it is a count: the body runs while any row's is above 0, which may be never, and what
    follows sees only the carries.
    """

    carries: tuple[Carry, ...]
    body: list["Statement"]
    again: Symbol

    @property
    def counted(self) -> bool:
        return any(carry.target == self.again for carry in self.carries)


Definition = Let | Reduce | Scan | Take | Put | Accumulate | Resize | Record
Statement = Definition | Loop


def reads(statement: Definition) -> set[Symbol]:
    """The symbols that a statement uses."""
    parts = (getattr(statement, name) for name in ("value", "array", "index") if hasattr(statement, name))
    return set().union(*map(symbols_in, parts))


@lru_cache(maxsize=2**14)
def symbols_in(value: Value) -> frozenset[Symbol]:
    """A value's free symbols, which SymPy would gather anew each time."""
    return frozenset(value.free_symbols)


def flattened(body: list[Statement]) -> Iterator[Definition]:
    """The definitions in order, with each loop's body in its place."""
    for statement in body:
        if isinstance(statement, Loop):
            yield from flattened(statement.body)
        else:
            yield statement
