"""Reverse-mode differentiation: SymPy differentiates each statement, and the chain rule runs backwards over them."""

from collections import defaultdict
from collections.abc import Sequence

from sympy import Add, Expr, S, Symbol, diff

from codegen.ir.program import Program
from codegen.ir.statements import Accumulate, Axis, Definition, Let, Put, Reduce, Scan, Take, flattened
from codegen.ir.values import Real


def gradient(program: Program, objective: Real, inputs: Sequence[Real]) -> dict[Real, Real]:
    """Append the statements that differentiate a scalar variable, and return its derivative by each input.

    They cost a small multiple of the scalar itself. A loop is differentiated in its last round, with its carries as
    constants.
    """
    statements = list(flattened(program.body))
    varying, partials = set(inputs), {}
    for statement in statements:
        partials[statement] = _partials(program, statement, varying)
        if partials[statement]:
            varying.add(statement.target)

    adjoints = _Adjoints(program)
    adjoints.add(objective, S.One, ())
    for statement in reversed(statements):
        if statement.target in adjoints.terms and partials[statement]:
            title = program.titles[statement.target]
            with program.section(f"Derivatives, backwards through: {title}" if title else "Derivatives"):
                adjoints.pull_back(statement, partials[statement])
    with program.section("Derivatives by the inputs"):
        return {symbol: adjoints.total(symbol) for symbol in inputs}


def _partials(program: Program, statement: Definition, varying: set[Symbol]) -> dict[Symbol, Expr]:
    """The derivatives, where not zero, of what the statement sums, moves or names."""
    match statement:
        case Take(array=array) | Accumulate(array=array):
            return {array: S.One} if array in varying else {}
        case Let(value=value) | Reduce(value=value, kind="sum") | Scan(value=value, kind="sum") | Put(value=value):
            if statement.target in program.conditions:
                return {}
            partials = {symbol: diff(value, symbol) for symbol in sorted(value.free_symbols & varying, key=str)}
            return {symbol: partial for symbol, partial in partials.items() if partial != 0}
    return {}


class _Adjoints:
    """For each variable, the terms of the objective's derivative, grouped by the axes still to be summed over."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.terms: dict[Symbol, dict[tuple[Axis, ...], list[Expr]]] = {}

    def add(self, symbol: Symbol, term: Expr, axes: tuple[Axis, ...]) -> None:
        over = tuple(axis for axis in axes if axis not in self.program.axes[symbol])
        self.terms.setdefault(symbol, defaultdict(list))[over].append(term)

    def total(self, symbol: Symbol) -> Real:
        name, groups = f"d_{symbol}", self.terms.get(symbol, {})
        parts = [self.program.sum(name, Add(*terms), *over) if over else Add(*terms) for over, terms in groups.items()]
        return self.program.let(name, Add(*parts))

    def pull_back(self, statement: Definition, partials: dict[Symbol, Expr]) -> None:
        program, name = self.program, f"d_{statement.target}"
        adjoint, axes = self.total(statement.target), program.axes[statement.target]
        if not isinstance(statement, Let | Reduce) and program.axes_of(adjoint) != axes:
            adjoint = program.broadcast(name, adjoint, axes)
        match statement:
            case Reduce(value=value):
                axes = program.axes_of(value)
            case Scan(backward=backward):
                adjoint = program.scan(name, adjoint, not backward)
            case Put(value=value, index=index):
                adjoint, axes = program.take(name, adjoint, index), program.axes_of(value, index)
            case Take(array=array, index=index):
                axes = program.axes[array]
                adjoint = program.put(name, adjoint, index, axes[0])
            case Accumulate(transposed=transposed):
                adjoint = program.accumulate(name, adjoint, not transposed)
        for symbol, partial in partials.items():
            self.add(symbol, adjoint * partial, axes)
