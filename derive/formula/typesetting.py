"""Expressions for people to read, as plain text and as LaTeX, with indices written as the paper writes them."""

import re
from typing import Any

from sympy import Basic, Expr, Symbol
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

_OWN_LATEX = {"E[W]": "E[W]", "N/T": "N/T", "f_H(t+dt)": r"f_H(t+\delta t)", "dt": r"\delta t", "Eu": "E[u]"}


def plain_text(expression: Basic) -> str:
    """One line of text."""
    return str(_Text().doprint(expression)).replace("**", "^")


def latex(expression: Basic) -> str:
    """LaTeX for math mode."""
    return str(_Latex({"ln_notation": True}).doprint(expression))


class _Text(StrPrinter):
    def _print_Relational(self, relation: Basic) -> str:
        sign = "=" if relation.rel_op == "==" else relation.rel_op
        return f"{self._print(relation.lhs)} {sign} {self._print(relation.rhs)}"

    def _print_Derivative(self, derivative: Expr) -> str:
        return f"diff({self.stringify((derivative.expr, *derivative.variables), ', ')})"

    def _print_Or(self, either: Basic) -> str:
        return f"({self.stringify(either.args, ' or ')})"

    def _print_And(self, both: Basic) -> str:
        return f"({self.stringify(both.args, ' and ')})"


class _Latex(LatexPrinter):
    def _print_Symbol(self, symbol: Symbol, style: str = "plain") -> str:
        return self._name(symbol.name)

    _print_Dummy = _print_Symbol

    def _print_Function(self, function: Expr, exp: Any = None) -> str:
        if not isinstance(function, AppliedUndef):
            return str(super()._print_Function(function, exp))
        name, inside = function.func.__name__, self._print(function.args[0])
        if name == "I":
            written = rf"I_{{\{{{inside}\}}}}"
        elif function.args[0].is_integer:
            written = f"{self._name(name)}_{{{inside}}}"
        else:
            written = f"{self._name(name)}({inside})"
        return written if exp is None else rf"\left({written}\right)^{{{exp}}}"

    def _name(self, name: str) -> str:
        """Primes, brackets and long subscripts are set here, and the rest by SymPy."""
        if name in _OWN_LATEX:
            return _OWN_LATEX[name]
        if parts := re.fullmatch(r"([^'(^]+(?:\^[^(']+)?)('|\(.*\))", name):
            stem, end = self._name(parts[1]), parts[2]
            return f"{{{stem}}}'" if end == "'" else stem + re.sub(r"([a-z])_?(\d)", r"\1_\2", end)
        written = self._deal_with_super_sub(re.sub(r"[{}]", "", name)).replace(r"\bar{u}", r"\underline{u}")
        return re.sub(r"(?<![\\A-Za-z])[A-Za-z]{4,}", lambda word: rf"\mathrm{{{word[0]}}}", written)
