"""A document, and its rendering as text, as Markdown, or as a whole LaTeX file."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from derive.document.step import WIDTH, Step, cells, in_lines
from derive.formula.typesetting import latex, plain_text
from derive.support.errors import Fault, InputError, quoted
from derive.support.escaping import latex_text, markdown_text, one_line

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,amssymb,graphicx,longtable}
\allowdisplaybreaks
% A formula that is too wide for the page is shrunk.
\newcommand{\fit}[1]{\sbox0{$\displaystyle #1$}%
  \ifdim\wd0>.8\linewidth\resizebox{.8\linewidth}{!}{\usebox0}\else\usebox0\fi}"""


@dataclass(frozen=True)
class Document:
    """The steps, in order. Prose is plain text, never markup."""

    title: str
    steps: Sequence[Step]
    verified: bool  # whether the derivation passed every check

    def render(self, format: str = "text") -> str:
        """The whole document as "text", "markdown" or "latex"."""
        if format not in _FORMATS:
            raise InputError(Fault("format", f"{quoted(format)} is not one of {', '.join(_FORMATS)}"))
        return "\n\n".join(_FORMATS[format](self))

    def __str__(self) -> str:
        return self.render()

    def _repr_markdown_(self) -> str:
        return self.render("markdown")


def _text(document: Document) -> Iterator[str]:
    yield one_line(document.title)
    for number, step in enumerate(document.steps, 1):
        yield f"{number}. {step.heading}\n" + textwrap.indent(textwrap.fill(one_line(step.reason), WIDTH), "   ")
        if rows := cells(step, one_line, plain_text):
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            yield "\n".join(f"      {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in rows)
        broken = (in_lines(equation, plain_text) for equation in step.equations)
        if lines := [f"{left} " * bool(left) + f"\n{' ' * (len(left) + 1)}".join(right) for left, right in broken]:
            yield textwrap.indent("\n".join(lines), "      ")


def _markdown(document: Document) -> Iterator[str]:
    yield f"# {markdown_text(document.title)}"
    for number, step in enumerate(document.steps, 1):
        yield step.markdown(f"{number}. ")


def _latex(document: Document) -> Iterator[str]:
    yield _PREAMBLE
    yield rf"\title{{{latex_text(document.title)}}}\author{{}}\date{{}}" + "\n\\begin{document}\n\\maketitle"
    for step in document.steps:
        yield rf"\section{{{latex_text(step.heading)}}}" + f"\n{latex_text(step.reason)}"
        if rows := cells(step, latex_text, lambda cell: f"${latex(cell)}$"):
            head, *body = (" & ".join(row) + r" \\[2pt]" for row in rows)
            yield "\n".join(
                [rf"\begin{{longtable}}{{{'l' * len(rows[0])}}}", head + r" \hline \endhead", *body, r"\end{longtable}"]
            )
        broken = (in_lines(equation, latex) for equation in step.equations)
        if lines := [
            rf"{left * (not k)} &\fit{{{{}}{part}}}" for left, right in broken for k, part in enumerate(right)
        ]:
            yield "\\begin{align*}\n" + " \\\\\n".join(lines) + "\n\\end{align*}"
    yield r"\end{document}"


_FORMATS = {"text": _text, "markdown": _markdown, "latex": _latex}
