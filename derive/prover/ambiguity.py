"""Claims whose calculus probably does not mean what their author did. Any verdict on them would mislead."""

from collections.abc import Collection, Iterator, Sequence

import sympy as sp
from sympy import Basic, Expr
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from derive.prover.domains import CALCULUS, INFINITIES

_OPERATIONS = dict(zip(CALCULUS, ("derivative", "integral", "limit", "sum", "product"), strict=True))


def ambiguity(sides: Basic, assume: Sequence[Basic], whole: Collection[str]) -> str:
    """What is unclear about the sides, given the assumptions and the names of the whole numbers. Empty if nothing."""
    ties = [_names(each) for each in _equations(assume)]
    for operation in sp.ordered(sides.atoms(*CALCULUS)):
        body = operation.args[0]
        for name in _variables(operation):
            if tied := sorted(_reached(name, ties) & _names(body) - {name}):
                return (
                    f"An assumption ties {tied[0]} to {name}, but the {_OPERATIONS[operation.func]} holds {tied[0]} "
                    f"fixed while {name} varies. Write the one in terms of the other."
                )
            waves = body.atoms(TrigonometricFunction, sp.floor, sp.ceiling)
            sequence = isinstance(operation, sp.Limit) and operation.args[2] in INFINITIES
            if name in whole and isinstance(operation, sp.Derivative):
                return f"{name} is a whole number, so nothing has a derivative with respect to it."
            if name in whole and sequence and any(name in _names(wave) for wave in waves):
                return f"{name} is a whole number, but a limit runs through all real numbers, which matters here."
    return ""


def _names(expression: Basic) -> set[str]:
    """By name, since a bound variable is another symbol than the free one that is spelt the same."""
    return {symbol.name for symbol in expression.free_symbols}


def _variables(operation: Expr) -> list[str]:
    return [each.name for each in (operation.args[1:2] if isinstance(operation, sp.Limit) else operation.variables)]


def _equations(assume: Sequence[Basic]) -> Iterator[Basic]:
    """The equations among the assumptions, with those that are written as a negation or as two inequalities."""
    conditions = sp.Tuple(*assume)
    yield from conditions.atoms(sp.Eq)
    yield from (each for negation in conditions.atoms(sp.Not) for each in negation.atoms(sp.Ne))
    slacks = [sp.expand((each.gts - each.lts).doit(deep=False)) for each in conditions.atoms(sp.Le, sp.Ge)]
    yield from (slack for slack in slacks if -slack in slacks)


def _reached(name: str, ties: list[set[str]]) -> set[str]:
    reached = {name}
    for _ in ties:
        reached = reached.union(*(tie for tie in ties if tie & reached))
    return reached
