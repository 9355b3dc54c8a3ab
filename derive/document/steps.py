"""A document as data."""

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


@dataclass(frozen=True)
class Document:
    """The steps, in order. Prose is plain text, never markup."""

    title: str
    steps: Sequence[Step]
    verified: bool  # whether the derivation passed every check

    def render(self, format: str = "text") -> str:
        """The whole document as "text", "markdown" or "latex"."""
        from derive.document.rendering import render

        return render(self, format)

    def __str__(self) -> str:
        return self.render()

    def _repr_markdown_(self) -> str:
        return self.render("markdown")


def equation(left: Expr | str, right: Expr | int) -> Eq:
    """left = right, to be shown and not to be solved."""
    return Eq(Symbol(left) if isinstance(left, str) else left, right, evaluate=False)
