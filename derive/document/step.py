"""The steps of a document, as data."""

from collections.abc import Sequence
from dataclasses import dataclass

from sympy import Basic, Eq, Expr, Symbol


@dataclass(frozen=True)
class Step:
    """One move of the derivation. `numbers` are the paper's equations, and `table` has a header as its first row."""

    title: str
    reason: str
    numbers: Sequence[str] = ()
    equations: Sequence[Basic] = ()
    table: Sequence[Sequence[str | Basic]] = ()

    @property
    def heading(self) -> str:
        """The title, with the paper's numbers."""
        return self.title + (f" ({'), ('.join(self.numbers)})" if self.numbers else "")


def equation(left: Expr | str, right: Expr | int) -> Eq:
    """left = right, to be shown and not to be solved."""
    return Eq(Symbol(left) if isinstance(left, str) else left, right, evaluate=False)
