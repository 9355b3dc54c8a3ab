"""From a claim's text to a statement."""

from collections.abc import Iterator, Mapping, Sequence

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.formula.language import to_sympy
from derive.formula.syntax import parse
from derive.formula.tokens import canonical
from derive.prover.as_written import from_tree, outermost
from derive.prover.domains import INFINITIES
from derive.prover.statement import Statement
from derive.support.errors import Fault, InputError


def read_statement(
    left: str, right: str, assume: Sequence[str], names: Mapping[str, Expr], implied: Sequence[Basic] = ()
) -> Statement:
    """The statement, with what `names` imply and what a sum takes for granted added to the assumptions."""
    texts = {"left": left, "right": right} | {f"assume.{k}": text for k, text in enumerate(assume)}
    counters = {symbol for key in ("left", "right") for symbol in _counters(_as_written(key, texts[key], names))}
    whole = {symbol: Symbol(symbol.name, integer=True) for symbol in counters}
    names = {name: meaning.xreplace(whole) for name, meaning in names.items()}
    names |= {symbol.name: integer for symbol, integer in whole.items()}
    first, second, *conditions = (_as_written(key, text, names) for key, text in texts.items())
    ranges = _nonempty_ranges(sp.Tuple(first, second), sp.Tuple(*conditions).free_symbols)
    added = tuple(dict.fromkeys((*(each.xreplace(whole) for each in implied), *ranges)))
    sides = _without_constants_of_integration(first, second)
    return Statement(*sides, (*added, *conditions), added=added)


def _read(key: str, text: str, names: Mapping[str, Expr]) -> Basic:
    try:
        return to_sympy(text, names, claims=True)
    except InputError as error:
        raise InputError(*(Fault(key, fault.cause, fault.fix) for fault in error.faults)) from None


def _as_written(key: str, text: str, names: Mapping[str, Expr]) -> Basic:
    _read(key, text, names)  # for its checks alone
    return from_tree(parse(text, claims=True), {canonical(name): meaning for name, meaning in names.items()})


def _ranges(expression: Basic) -> Iterator[tuple[Symbol, Expr, Expr]]:
    return (span for series in sp.ordered(expression.atoms(sp.Sum, sp.Product)) for span in series.limits)


def _counters(expression: Basic) -> set[Symbol]:
    """The symbols that the ends of sums make whole numbers."""
    ends = sp.Tuple(*(end for _, *both in _ranges(expression) for end in both))
    return (
        ends.xreplace(dict.fromkeys(ends.atoms(sp.floor, sp.ceiling), sp.S.One)).free_symbols & expression.free_symbols
    )


def _nonempty_ranges(sides: Basic, constrained: set[Symbol]) -> Iterator[Basic]:
    """A range is taken to hold a term, unless the assumptions speak of its ends."""
    for _, first, last in _ranges(sides):
        length = (last - first).doit()
        if length not in INFINITIES and set() < length.free_symbols <= sides.free_symbols - constrained:
            yield last.doit() >= first.doit()


def _without_constants_of_integration(left: Expr, right: Expr) -> tuple[Expr, Expr]:
    """A claim about an antiderivative is one about its derivative."""

    def open_variable(side: Expr) -> Symbol | None:
        return side.limits[-1][0] if isinstance(side, sp.Integral) and len(side.limits[-1]) == 1 else None

    def slope(side: Expr, variable: Symbol) -> Expr:
        return outermost(side)[0] if open_variable(side) == variable else sp.Derivative(side, variable)

    if variable := open_variable(left) or open_variable(right):
        left, right = slope(left, variable), slope(right, variable)
    if any(len(span) == 1 for each in sp.Tuple(left, right).atoms(sp.Integral) for span in each.limits):
        cause = "an integral with no ends is known only up to a constant"
        raise InputError(Fault("", cause, "Give it ends, or make it a whole side of the claim."))
    return left, right
