"""When each variable of a program is needed for the last time."""

from collections import defaultdict

from sympy import Symbol

from codegen.ir.program import Program
from codegen.ir.statements import Loop, Statement, flattened, reads


def last_uses(program: Program) -> dict[Statement, list[Symbol]]:
    """For each statement, the variables that can be freed after it."""
    dead: dict[Statement, list[Symbol]] = defaultdict(list)

    def sweep(body: list[Statement], needed_later: set[Symbol]) -> None:
        own = {statement.target for statement in body if not isinstance(statement, Loop)}
        needed = set(needed_later)
        for statement in reversed(body):
            if isinstance(statement, Loop):
                sweep(statement.body, needed | {statement.again, *(carry.later for carry in statement.carries)})
            # What a loop reads from outside must outlive all of its rounds, so only a block frees its own.
            dead[statement] = sorted(_used(statement) & own - needed, key=str)
            needed |= _used(statement)

    sweep(program.body, set(program.outputs.values()))
    return dead


def _used(statement: Statement) -> set[Symbol]:
    if not isinstance(statement, Loop):
        return reads(statement)
    return {carry.first for carry in statement.carries}.union(*map(reads, flattened(statement.body)))
