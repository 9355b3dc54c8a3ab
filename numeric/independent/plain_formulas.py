"""A second reading of a formula, with Python's grammar in place of ours, and NumPy or mpmath in place of SymPy.

The text has already passed the product's parser. Its names and numbers are replaced before `ast` sees it, and the tree
is walked here, never executed.
"""

import ast
import operator
import re
import unicodedata
from collections.abc import Callable, Mapping
from functools import cache, reduce

import mpmath
import numpy as np

from codegen.spec import TIE_TOLERANCE
from derive.formula.functions import FUNCTIONS
from derive.formula.tokens import canonical

Values = Mapping[str, np.ndarray | float]
Operation = Callable[..., np.ndarray]

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿⁱˣ"
# Python's ~ binds as a leading minus does, and so as √ does.
_PASTED = str.maketrans("−–‐‑×·⋅∙∗÷⁄∕[]{}√\u200b\u2060\u2061\ufeff", "----*****///()()~    ")
_SIGNS = {"^": "**", "=": "==", "≤": "<=", "≥": ">=", "≠": "!="}
_SIGNS |= dict.fromkeys(("&", "&&", "∧"), "and") | dict.fromkeys(("|", "||", "∨"), "or")
_WORD = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\w+(?:\.\w+)*|\*\*|[<>=!]=|&&|\|\||\S")
_COMPARISONS = {ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge}
_COMPARISONS |= {ast.Eq: operator.eq, ast.NotEq: operator.ne}
_RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin", "coth": "tanh", "sech": "cosh", "csch": "sinh"}
_ALIASES = {alias: function.name for function in FUNCTIONS.values() for alias in function.aliases} | {"pow": "power"}


class PlainFormula:
    """A formula's text, ready to be evaluated on arrays."""

    def __init__(self, text: str) -> None:
        lowered = re.sub(f"[{_RAISED}]+", lambda raised: f"^({raised[0]})", text)
        words = _WORD.findall(unicodedata.normalize("NFKC", lowered).translate(_PASTED))
        self.words: dict[str, str] = {}
        for place, word in enumerate(words):
            if re.match(r"[\w.]", word) and word not in ("and", "or", "not"):
                words[place] = f"w{place}"
                self.words[f"w{place}"] = canonical(word)
        self.tree = ast.parse(" ".join(_SIGNS.get(word, word) for word in words), mode="eval").body

    def calls(self, *names: str) -> list[ast.Call]:
        """The calls of the functions of these names."""
        return [node for node in ast.walk(self.tree) if isinstance(node, ast.Call) and self.name(node.func) in names]

    def name(self, node: ast.expr) -> str:
        """What a function or a constant is called, in lower case. Empty for any other node."""
        return self.words[node.id].lower() if isinstance(node, ast.Name) else ""


class Evaluation:
    """One formula at given values of its names. `known` holds the values of any nodes that the caller has found."""

    def __init__(self, formula: PlainFormula, values: Values, known: Mapping[ast.Call, float] | None = None) -> None:
        self.formula, self.values, self.known = formula, values, known or {}
        self.gaps: list[np.ndarray] = []  # left − right, for each comparison met

    def __call__(self, node: ast.expr | None = None) -> np.ndarray:
        """The value of a node, or of the whole."""
        with np.errstate(all="ignore"):
            return self._value(node or self.formula.tree)

    def number(self, text: str) -> np.ndarray:
        return np.asarray(np.pi if text == "pi" else float(text))

    def plus(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The sum, which is 0 where only rounding keeps it from that."""
        return np.where(np.isfinite(second) & (abs(first + second) <= TIE_TOLERANCE * abs(second)), 0.0, first + second)

    def function(self, name: str) -> Operation | None:
        if name in ("erf", "erfc"):
            from scipy import special

            return getattr(special, name)
        return getattr(np, f"arc{name[1:]}" if name[0] == "a" and name != "abs" else name, None)

    def _value(self, node: ast.expr) -> np.ndarray:
        match node:
            case ast.Name(id=key):
                word = self.formula.words[key]
                return np.asarray(self.values[word]) if word in self.values else self.number(word)
            case ast.BinOp():
                return self._chain(node)
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return ~self._truth(operand)
            case ast.UnaryOp(op=ast.Invert(), operand=operand):
                return self._apply("sqrt", self._value(operand))
            case ast.UnaryOp(op=sign, operand=operand):
                return -self._value(operand) if isinstance(sign, ast.USub) else self._value(operand)
            case ast.BoolOp(op=word, values=parts):
                return reduce(np.logical_and if isinstance(word, ast.And) else np.logical_or, map(self._truth, parts))
            case ast.Compare(left=first, ops=signs, comparators=rest):
                sides = list(map(self._value, [first, *rest]))
                return reduce(np.logical_and, map(self._compared, signs, sides, sides[1:]))
            case ast.Call() if node in self.known:
                return np.asarray(self.known[node])
            case ast.Call(func=name, args=arguments) if self.formula.name(name) == "piecewise":
                return self._chosen(arguments)
            case ast.Call(func=name, args=arguments):
                return self._apply(self.formula.name(name), *map(self._value, arguments))
        raise ValueError(f"{ast.dump(node)} is no part of a formula")

    def _chain(self, node: ast.expr) -> np.ndarray:
        """Operators from left to right, in a loop, since a long sum is a tree too deep for recursion."""
        links = []
        while isinstance(node, ast.BinOp):
            links.append(node)
            node = node.left
        value = self._value(node)
        for link in reversed(links):
            right = self._value(link.right)
            if isinstance(link.op, ast.Mult):
                value = value * right
            elif isinstance(link.op, ast.Add | ast.Sub):
                value = self.plus(value, right if isinstance(link.op, ast.Add) else -right)
            else:
                value = self._apply("divide" if isinstance(link.op, ast.Div) else "power", value, right)
        return value

    def _compared(self, sign: ast.cmpop, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        self.gaps.append(np.asarray(self.plus(left, -right), float))
        return np.asarray(_COMPARISONS[type(sign)](self.gaps[-1], 0))

    def _truth(self, node: ast.expr) -> np.ndarray:
        return np.asarray(self.formula.name(node) == "true" if isinstance(node, ast.Name) else self._value(node))

    def _is_condition(self, node: ast.expr) -> bool:
        negation = isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not)
        return negation or isinstance(node, ast.Compare | ast.BoolOp) or self.formula.name(node) in ("true", "false")

    def _chosen(self, arguments: list[ast.expr]) -> np.ndarray:
        flat = [part for each in arguments for part in (each.elts if isinstance(each, ast.Tuple) else [each])]
        result = self._value(flat.pop()) if len(flat) % 2 else self.number("nan")
        for pair in reversed(list(zip(flat[::2], flat[1::2], strict=True))):
            value, condition = sorted(pair, key=self._is_condition)
            result = np.where(self._truth(condition), self._value(value), result)
        return result

    def _apply(self, written: str, *values: np.ndarray) -> np.ndarray:
        name = _ALIASES.get(written, written)
        if name in ("min", "max"):
            return reduce(np.minimum if name == "min" else np.maximum, values)
        if name == "log" and len(values) == 2:
            return self._apply("divide", *(self._apply("log", value) for value in values))
        if name in _RECIPROCALS:
            return self._apply("divide", self.number("1"), self._apply(_RECIPROCALS[name], *values))
        if name[1:] in _RECIPROCALS:
            return self._apply(f"a{_RECIPROCALS[name[1:]]}", self._apply("divide", self.number("1"), *values))
        if operation := self.function(name):
            return np.asarray(operation(*values))
        entry = FUNCTIONS[name]  # neither library knows it by this name, so its definition has to serve
        return type(self)(read(entry.definition), dict(zip(entry.arguments, values, strict=True)))()


class PreciseEvaluation(Evaluation):
    """The same in mpmath, on arrays of objects, for where float64 cancels or overflows."""

    def log_size(self, node: ast.expr) -> np.ndarray:
        """The logarithm of a node's magnitude, in float64."""
        return np.vectorize(lambda value: float(_context().log(abs(value))), [float])(np.asarray(self(node), object))

    def number(self, text: str) -> np.ndarray:
        return np.asarray(+_context().pi if text == "pi" else _context().mpf(text), object)

    def plus(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return first + second

    def function(self, name: str) -> Operation | None:
        mp = _context()
        renamed: dict[str, Callable[..., float]] = {
            "divide": operator.truediv,
            "abs": abs,
            "log2": lambda t: mp.log(t, 2),
            "cbrt": lambda t: mp.sign(t) * mp.cbrt(abs(t)),
        }
        own = renamed.get(name) or getattr(mp, name, None)
        if own is None:
            return None

        def real(*values: float) -> float:
            # With a huge argument mpmath may never finish, as in a tower of exponentials.
            if name not in ("divide", "log", "sqrt", "abs") and not abs(values[-1]) < 1e100:
                return mp.nan
            try:
                result = own(*map(mp.convert, values))
            except (ArithmeticError, ValueError):
                return mp.nan
            return mp.nan if isinstance(result, mp.mpc) else result

        return np.frompyfunc(real, 2 if name in ("divide", "power") else 1, 1)


@cache
def read(text: str) -> PlainFormula:
    """The formula of this text."""
    return PlainFormula(text)


@cache
def _context() -> mpmath.MPContext:
    context = mpmath.mp.clone()
    context.dps = 100
    return context
