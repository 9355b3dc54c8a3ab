"""From whole-array statements to loop nests: fuse what can share a loop, and store only what outlives one."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from sympy import Basic, Symbol, exp

from codegen.ir.operations import Call
from codegen.ir.program import Program
from codegen.ir.statements import (
    Accumulate,
    Axis,
    Definition,
    Let,
    Loop,
    Put,
    Record,
    Reduce,
    Scan,
    Statement,
    Take,
    flattened,
    reads,
)

# A processor overlaps the rounds of a loop only while each is a short chain, so a long chain is cut into several loops.
_LONGEST_CHAIN = 80


@dataclass(eq=False)
class Scope:
    """A loop over an axis, the body of a `Loop`, or with neither the whole program, its prologue or its epilogue."""

    axis: Axis | None = None
    loop: Loop | None = None
    backward: bool | None = None  # None while no scan has fixed the direction
    body: list["Definition | Scope"] = field(default_factory=list)


Path = tuple[Scope, ...]


class Schedule:
    """The nest, and for each variable the scope that it lives in and the axes along which it must be stored."""

    def __init__(self, program: Program) -> None:
        self.program, self.root = program, Scope()
        self.paths: dict[Definition, Path] = {}
        self._uses: dict[Symbol, list[Path]] = defaultdict(list)
        self._ready_after: dict[Statement, int] = {}
        around_nodes = {axes[0] for axes in program.axes.values() if program.nodes in axes[1:]}
        self._innermost = set(program.indices.values()) - around_nodes
        # What follows from B's numbers alone gets a scope of its own, which later rows that share them can skip.
        self.prologue, invariant = Scope(), _row_invariant(program)
        self.root.body.append(self.prologue)
        self._arrange(list(invariant), (self.root, self.prologue))
        body = [own for own in program.body if own not in invariant]
        first = program.needed(program.often_alone) if program.often_alone else set()
        later = dict.fromkeys(own for own in body if program.often_alone and not _defines_any(own, first))
        self._arrange([own for own in body if own not in later], (self.root,))
        self.epilogue = Scope()
        if later:
            self.root.body.append(self.epilogue)
            self._arrange(list(later), (self.root, self.epilogue))
        for symbol in program.outputs.values():
            self._uses[symbol].append((self.root,))
        self._written_at = {statement: place for place, statement in enumerate(flattened(program.body))}
        self._restore_order(self.root)

        self.homes: dict[Symbol, Scope] = {}
        self.stored: dict[Symbol, tuple[Axis, ...]] = {}
        for statement in self.paths:
            home = self.defined_in(statement)
            for use in self._uses[statement.target]:
                home = _common(home, use)
            self.homes[statement.target] = home[-1]
            inside = [scope.axis for scope in home]
            self.stored[statement.target] = tuple(axis for axis in program.axes[statement.target] if axis not in inside)

    def loops(self, statement: Statement) -> tuple[Axis, ...]:
        """The axes that a statement runs over, outermost first. Those that it sums over come last."""
        match statement:
            case Loop() | Record():
                return ()
            case Put(value=value, index=index):
                return self.program.axes_of(value, index)
            case Reduce(target=target, over=over):
                return self.program.axes[target] + over
            case Accumulate(target=target):
                return self.program.axes[target][:-1]
        return self.program.axes[statement.target]

    def defined_in(self, statement: Definition) -> Path:
        """The scopes within each of whose rounds the statement's value is final."""
        path = self.paths[statement]
        unfinished = self.loops(statement) if isinstance(statement, Put) else getattr(statement, "over", ())
        return path[: len(path) - len(unfinished)]

    def _arrange(self, body: list[Statement], path: Path) -> None:
        definer = {inner.target: statement for statement in body for inner in flattened([statement])}
        for loop in (statement for statement in body if isinstance(statement, Loop)):
            definer |= dict.fromkeys(self._carried(loop), loop)
        needs = {
            statement: {definer[symbol] for symbol in self._needs(statement) if symbol in definer} - {statement}
            for statement in body
        }
        # Stages that share no loop read in order. Beside a quadrature that costs nothing, and without one 6 %.
        for _, stage in groupby(body, lambda own: self.program.nodes and self.program.title_of(own)):
            self._fill(path, (), dict.fromkeys(stage), needs)

    def _fill(
        self, path: Path, axes: tuple[Axis, ...], pending: dict[Statement, None], needs: dict[Statement, set[Statement]]
    ) -> None:
        """Put all that can go into the innermost scope of `path`, and open further loops for the rest."""
        while True:
            placed, deeper = False, None
            for statement in list(pending):
                if not pending.keys().isdisjoint(needs[statement]):
                    continue
                loops = self.loops(statement)
                if loops[: len(axes)] != axes or not self._can_see(statement, needs[statement], path):
                    continue
                if len(loops) == len(axes):
                    wait = self._wait(needs[statement], path)
                    if wait and wait + _latency(statement) > _LONGEST_CHAIN:
                        continue
                    del pending[statement]
                    self._place(statement, path)
                    self._ready_after[statement] = wait + _latency(statement)
                    placed = True
                else:
                    deeper = deeper or loops[len(axes)]
            if deeper:
                scope = Scope(deeper)
                path[-1].body.append(scope)
                self._fill((*path, scope), (*axes, deeper), pending, needs)
            elif not placed:
                return

    def _restore_order(self, scope: Scope) -> None:
        """Move what ran ahead of its stage back as far as its readers allow, so that the stages read in order."""
        waiting: list[Definition] = []
        body: list[Definition | Scope] = []
        for item in scope.body:
            if isinstance(item, Let | Take):
                waiting = sorted([*waiting, item], key=self._written_at.__getitem__)
                continue
            inside = list(definitions(item))
            start = min(map(self._written_at.__getitem__, inside), default=0)
            needed = set().union(*map(self._needs, [*inside, *loops_in(item)]))
            due: list[Definition] = []
            for statement in reversed(waiting):
                if statement.target in needed or self._written_at[statement] < start:
                    due.insert(0, statement)
                    needed |= reads(statement)
            body += [*due, item]
            waiting = [own for own in waiting if own not in due]
            if isinstance(item, Scope) and not item.axis:
                self._restore_order(item)
        scope.body = [*body, *waiting]

    def _wait(self, needs: set[Statement], path: Path) -> int:
        """For how many cycles of one round of an inner loop a statement's operands are in the making."""
        if path[-1].axis not in self._innermost:
            return 0
        beside = (own for own in needs if not isinstance(own, Loop) and self.paths[own] == path)
        return max((self._ready_after[own] for own in beside), default=0)

    def _can_see(self, statement: Statement, needs: set[Statement], path: Path) -> bool:
        if isinstance(statement, Scan) and path[-1].backward not in (None, statement.backward):
            return False
        for needed in needs:
            if not isinstance(needed, Loop):
                shared = _common(self.paths[needed], path)
                if len(shared) > min(len(self.defined_in(needed)), len(self._reach(statement, needed.target, shared))):
                    return False
        return True

    def _reach(self, statement: Statement, symbol: Symbol, path: Path) -> Path:
        """The part of the path along which the statement reads only the current entry of a variable."""
        if not (isinstance(statement, Take | Accumulate) and statement.array == symbol):
            return path
        axes = [scope.axis for scope in path]
        across = self.program.axes[symbol][-1]
        return path[: axes.index(across)] if across in axes else path

    def _place(self, statement: Statement, path: Path) -> None:
        if isinstance(statement, Loop):
            scope = Scope(loop=statement)
            path[-1].body.append(scope)
            self._uses[statement.again].append((*path, scope))
            for carry in statement.carries:
                self._uses[carry.first].append(path)
                self._uses[carry.later].append((*path, scope))
            self._arrange(statement.body, (*path, scope))
            return
        path[-1].body.append(statement)
        self.paths[statement] = path
        if isinstance(statement, Scan):
            path[-1].backward = statement.backward
        for symbol in reads(statement):
            self._uses[symbol].append(self._reach(statement, symbol, path))

    def _needs(self, statement: Statement) -> set[Symbol]:
        if isinstance(statement, Loop):
            return {carry.first for carry in statement.carries}.union(*map(self._needs, statement.body))
        if isinstance(statement, Record):  # its axis has no length until the loop ends
            return reads(statement)
        return reads(statement) | {axis.size for axis in self.loops(statement) + self.program.axes[statement.target]}

    def _carried(self, loop: Loop) -> list[Symbol]:
        inner = [symbol for nested in loop.body if isinstance(nested, Loop) for symbol in self._carried(nested)]
        return [carry.target for carry in loop.carries] + inner


def definitions(item: Definition | Scope) -> Iterator[Definition]:
    """The statement itself, or all those within a scope, in the order in which they run."""
    if not isinstance(item, Scope):
        yield item
    else:
        for inner in item.body:
            yield from definitions(inner)


def loops_in(item: Definition | Scope) -> Iterator[Loop]:
    """The `Loop` of a scope, and those within it."""
    if isinstance(item, Scope):
        yield from [item.loop] if item.loop else []
        for inner in item.body:
            yield from loops_in(inner)


def _row_invariant(program: Program) -> dict[Statement, None]:
    """The statements, in order, that read only inputs which rows usually share."""
    known = program.usually_shared | {symbol for axis in program.indices.values() for symbol in (axis.index, axis.size)}
    known -= {symbol for axis in program.growing for symbol in (axis.index, axis.size)}
    invariant: dict[Statement, None] = {}
    for statement in program.body:
        if isinstance(statement, Loop) or not program.growing.isdisjoint(program.axes[statement.target]):
            continue
        if reads(statement) <= known:
            invariant[statement] = None
            known.add(statement.target)
    return invariant


def _defines_any(statement: Statement, symbols: set[Symbol]) -> bool:
    return any(own.target in symbols for own in flattened([statement]))


def _latency(statement: Statement) -> int:
    """Roughly, in cycles."""
    return _depth(statement.value, {}) if hasattr(statement, "value") else 20


def _depth(value: Basic, ready: dict[Symbol, int]) -> int:
    """The cycles until a value is known, given those of its variables."""
    if not value.args:
        return ready.get(value, 0)
    own = 60 if isinstance(value, exp) else 14 if value.is_Pow else 3
    if isinstance(value, Call):
        inner: dict[Symbol, int] = {}
        for statement in flattened(value.routine.body.body):
            assert isinstance(statement, Let)
            inner[statement.target] = _depth(statement.value, inner)
        own = max(inner.values())
    return own + max(_depth(part, ready) for part in value.args)


def _common(first: Path, second: Path) -> Path:
    length = 0
    while length < min(len(first), len(second)) and first[length] is second[length]:
        length += 1
    return first[:length]
