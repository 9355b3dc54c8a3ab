"""Short routines, written out where a quadrature calls them at each node.

B and the bound on its rounding then share their parts, and the scheduler can cut their long chains into several loops.
"""

from sympy import Basic, Expr, Mul, Pow, Symbol

from codegen.ir.operations import Call
from codegen.ir.program import Program
from codegen.ir.routines import Routine
from codegen.ir.statements import Let, Loop, Statement

_LONGEST = 40  # statements of a routine. A longer one is slow whatever its order, and would hold up the compiler.


def inline_at_nodes(program: Program) -> None:
    """Replace such calls in a pruned program by statements, one for each operation that no earlier one has done."""
    program.body = _Inliner(program).rewritten(program.body)


class _Inliner:
    """For one block of statements."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.body: list[Statement] = []
        self.names: dict[Basic, Symbol] = {}

    def rewritten(self, body: list[Statement]) -> list[Statement]:
        for statement in body:
            if isinstance(statement, Loop):
                statement = Loop(statement.carries, _Inliner(self.program).rewritten(statement.body), statement.again)
            elif isinstance(statement, Let) and self.program.nodes in self.program.axes[statement.target]:
                calls = sorted((own for own in statement.value.atoms(Call) if _is_short(own.routine)), key=str)
                with self.program.section(self.program.title_of(statement)):
                    statement = Let(
                        statement.target, statement.value.xreplace({own: self.result(own) for own in calls})
                    )
            self.body.append(statement)
        return self.body

    def result(self, call: Expr) -> Basic:
        known = dict(zip(call.routine.parameters, call.args, strict=True))
        for statement in call.routine.body.body:
            known[statement.target] = self.named(statement.value, known)
        [result] = call.routine.body.outputs.values()
        return known[result]

    def named(self, value: Basic, known: dict[Basic, Basic], is_factor: bool = False) -> Basic:
        if not value.free_symbols or value.is_Atom:
            return known.get(value, value)
        value = value.func(*(self.named(part, known, isinstance(value, Mul)) for part in value.args))
        if is_factor and isinstance(value, Pow) and value.exp.is_negative:
            return value  # a named reciprocal would turn one rounding into two
        if value.free_symbols and value not in self.names:
            self.names[value] = target = self.program.variable("part", self.program.axes_of(value))
            if not isinstance(value, Expr) or value in self.program.conditions:
                self.program.conditions.add(target)
            self.body.append(Let(target, value))
        return self.names.get(value, value)


def _is_short(routine: Routine) -> bool:
    body = routine.body
    is_flat = all(isinstance(own, Let) for own in body.body) and not body.tuples
    return is_flat and len(body.outputs) == 1 and len(body.body) <= _LONGEST
