"""One line of the ledger: a formula as printed, and what it is held against. It holds no verdict."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from sympy import Basic, Expr, Symbol, Tuple, sympify

from derive.prover.statement import Statement

Forms: TypeAlias = Expr | int | tuple[Expr | int, ...]


@dataclass(frozen=True)
class Entry:
    """The paper says `quantity = printed`, and the engine finds `derived`. Tuples hold several equalities."""

    name: str
    section: str
    subject: str
    quantity: Forms
    printed: Forms
    derived: Forms
    assume: tuple[Basic, ...] = ()
    # A form to offer instead, and conditions under which to try the printed one again. Each must be proved to be shown.
    corrected: Forms | None = None
    holds_when: tuple[Basic, ...] = ()
    # Where a form is right if it has the right effect, this gives the effect, and `derived` is what that should be.
    effect: Callable[..., Forms] | None = None
    example: Mapping[Symbol, Expr] = field(default_factory=dict)
    note: str = ""

    def statements(self, forms: Forms, *conditions: Basic) -> list[Statement]:
        """What must hold for these forms to be right."""
        claimed = as_tuple(self.effect(*as_tuple(forms)) if self.effect else forms)
        pairs = zip(claimed, as_tuple(self.derived), strict=True)
        return [Statement(left, right, (*self.assume, *conditions), self.example) for left, right in pairs]


def as_tuple(forms: Forms) -> Tuple:
    """One form or several, as SymPy expressions."""
    return Tuple(*forms) if isinstance(forms, tuple) else Tuple(sympify(forms, strict=True))
