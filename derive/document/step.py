"""The steps of a document, as data, and each as Markdown."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from sympy import Add, Basic, Eq, Expr, Symbol

from derive.formula.typesetting import latex, plain_text
from derive.support.escaping import markdown_text
from derive.support.markdown import markdown_table

WIDTH = 100  # characters of text that are taken to fill a line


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

    def markdown(self, number: str = "") -> str:
        """The step as a section, with `number` before its heading."""
        return "\n\n".join([f"## {number}{markdown_text(self.heading)}", markdown_text(self.reason), *self._displays()])

    def _repr_markdown_(self) -> str:
        return self.markdown()

    def _displays(self) -> Iterator[str]:
        if rows := cells(self, markdown_text, lambda cell: f"${latex(cell)}$"):
            yield markdown_table(rows[0], rows[1:])
        for left, right in (in_lines(equation, latex) for equation in self.equations):
            aligned = rf"\begin{{aligned}} {left} &" + " \\\\\n&".join(right) + r" \end{aligned}"
            yield f"$$\n{aligned if right[1:] else f'{left} {right[0]}'.strip()}\n$$"


def equation(left: Expr | str, right: Expr | int) -> Eq:
    """left = right, to be shown and not to be solved."""
    return Eq(Symbol(left) if isinstance(left, str) else left, right, evaluate=False)


def cells(step: Step, prose: Callable[[str], str], formula: Callable[[Basic], str]) -> list[list[str]]:
    return [[prose(cell) if isinstance(cell, str) else formula(cell) for cell in row] for row in step.table]


def in_lines(equation: Basic, write: Callable[[Basic], str]) -> tuple[str, list[str]]:
    """An equation's left side, and its right side in lines: a long sum is broken between its terms."""
    if not isinstance(equation, Eq):
        return "", [write(equation)]
    if not isinstance(equation.rhs, Add) or len(plain_text(equation.rhs)) <= WIDTH - 20:
        return write(equation.lhs), [f"= {write(equation.rhs)}"]
    first, *rest = map(write, equation.rhs.as_ordered_terms())
    return write(equation.lhs), [
        f"= {first}",
        *(f"- {term[1:].lstrip()}" if term[0] == "-" else f"+ {term}" for term in rest),
    ]
