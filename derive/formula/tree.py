"""A formula as a tree, the functions that it may call, and the check that its constants can be computed."""

import math
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

from derive.formula.tokens import refusal
from derive.support import input_limits


class Node(NamedTuple):
    """A `number` or `name` with its text, or an operator or function with its arguments.

    A sum `+` and a product `*` have any number of arguments, among them `negative` and `reciprocal` ones.
    `piecewise` holds (value, condition) tuples. Calculus holds its body, then a tuple for each variable.
    """

    kind: str
    arguments: tuple["Node", ...] = ()
    text: str = ""


_IN_MATH = "exp expm1 log log10 log2 log1p sqrt cbrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"

# Functions of one argument, each with a float version that serves only to estimate the size of a constant.
ELEMENTARY: dict[str, Callable[[float], float]] = {
    **{name: getattr(math, name) for name in (*_IN_MATH.split(), "erf", "erfc")},
    "cot": lambda t: 1 / math.tan(t),
    "sec": lambda t: 1 / math.cos(t),
    "csc": lambda t: 1 / math.sin(t),
    "coth": lambda t: 1 / math.tanh(t),
    "sech": lambda t: 1 / math.cosh(t),
    "csch": lambda t: 1 / math.sinh(t),
    "acot": lambda t: math.atan(1 / t),
    "asec": lambda t: math.acos(1 / t),
    "acsc": lambda t: math.asin(1 / t),
    "acoth": lambda t: math.atanh(1 / t),
    "asech": lambda t: math.acosh(1 / t),
    "acsch": lambda t: math.asinh(1 / t),
    "abs": abs,
    "sign": lambda t: (t > 0) - (t < 0),
}
DISCRETE: dict[str, Callable[[float], float]] = {
    "floor": math.floor,
    "ceiling": math.ceil,
    "factorial": lambda t: math.gamma(t + 1),
}
FAST_GROWING = {"exp", "expm1", "sinh", "cosh", "factorial", "binomial"}
CALCULUS = {"diff", "integrate", "limit", "sum", "product"}
COMPARISONS = {"<", "<=", ">", ">=", "==", "!="}
CONDITIONS = COMPARISONS | {"and", "or", "not", "true", "false"}

_RATIONAL = {"+", "^", "negative", "reciprocal"}
_FLOAT: dict[str, Callable[..., float]] = {
    **ELEMENTARY,
    **DISCRETE,
    "+": lambda *terms: sum(terms),
    "*": lambda *factors: math.prod(factors),
    "^": math.pow,
    "negative": lambda t: -t,
    "reciprocal": lambda t: 1 / t,
    "min": min,
    "max": max,
    "pi": lambda: math.pi,
}


def check_exponent(size: float) -> None:
    """Refuse an exponent whose power would take too long to compute."""
    if abs(size) > input_limits.EXPONENT:
        raise refusal(
            f"a constant exponent is beyond ±{input_limits.EXPONENT:,}", "Use smaller numbers, or other units."
        )


def check_digits(digits: float) -> None:
    """Refuse an exact number that would be too long."""
    if digits > input_limits.NUMBER_DIGITS:
        raise refusal(f"a number would have more than {input_limits.NUMBER_DIGITS:,} digits", "Use smaller numbers.")


def check_size(node: Node) -> tuple[float, float]:
    """Refuse constants too large to compute. Returns the rough value (NaN if not constant) and its exact digits."""
    if node.kind == "number":
        check_digits(len(node.text))
        mantissa, _, exponent = node.text.lower().partition("e")
        check_digits(abs(float(exponent or 0)) + len(mantissa))
        return float(node.text), math.log10(max(Decimal(node.text).as_integer_ratio()))
    sizes = [check_size(argument) for argument in node.arguments]
    values, lengths = [value for value, _ in sizes], [length for _, length in sizes]
    # A name or a function counts as the number 2, which also bounds the degree of powers inside powers.
    digits = sum(lengths) if node.kind == "*" else max(lengths) if node.kind in _RATIONAL else math.log10(2)
    if node.kind == "^" and not math.isnan(values[1]):
        check_exponent(values[1])
        digits = lengths[0] * abs(values[1])
    elif node.kind in FAST_GROWING:
        check_exponent(values[0])
    check_digits(digits)
    if node.kind not in _FLOAT or any(map(math.isnan, values)):
        return math.nan, digits
    try:
        return float(_FLOAT[node.kind](*values)), digits
    except OverflowError:
        return math.inf, digits
    except (ValueError, ZeroDivisionError):
        return math.nan, digits
