"""The functions of the formula language. Each is one entry here, and is entered nowhere else.

The parser, SymPy, the prover, the audit and the three targets all read this table. Whichever of them has no version of
a function goes by its `definition`. The entries are text, so that reading them imports neither SymPy nor NumPy.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeVar

Ball = TypeVar("Ball")
Trait = Literal[
    "rising",
    "falling",
    "odd",
    "positive",
    "nonnegative",
    "grows fast",  # so a constant argument is limited, like a constant exponent
    "imaginary cuts",  # not analytic on the imaginary axis beyond ±i, which a quadrature must know
    "slow",  # mpmath's time grows with the size of the argument
]


@dataclass(frozen=True)
class Function:
    """A function's names in each library, empty where one lacks it, and what is known of it."""

    name: str
    definition: str = ""  # a formula in the `arguments` and in other functions
    # For the prover, where the function is continuous: "all", or comparisons. Without one it goes by the definition.
    domain: str = ""
    traits: tuple[Trait, ...] = ()
    sympy: str = ""
    c: str = ""  # in libm
    numpy: str = ""
    mpmath: str = ""  # in the `Arithmetic` of generated code, which adds to mpmath's
    aliases: tuple[str, ...] = ()
    arb: str = ""  # the method of python-flint's real and complex balls. A function with a domain needs one.
    arguments: tuple[str, ...] = ("t",)
    allowed: Literal["anywhere", "claims", "nowhere"] = "anywhere"  # the last is for what only the engine writes
    exact_definition: str = ""  # for the prover, where the other has a value at fewer points than the function
    scipy: str = ""  # in scipy.special, for the audit. Generated code has routines of its own for these.


def _native(name: str, domain: str, *traits: Trait, definition: str = "", numpy: bool = True) -> Function:
    """A function that SymPy, libm, mpmath and Arb all have under this name."""
    aliases = _inverse_names(name)
    in_numpy = (aliases[0] if aliases else name) * numpy
    return Function(name, definition, domain, traits, name, name, in_numpy, name, aliases, name)


def _reciprocal(name: str, definition: str, exact_definition: str = "") -> Function:
    """A function that only SymPy has."""
    return Function(name, definition, sympy=name, aliases=_inverse_names(name), exact_definition=exact_definition)


def _incomplete(name: str, *shapes: str, definition: str = "", domain: str = "", arb: str = "") -> Function:
    """A regularized incomplete function, which has SciPy's name and meaning."""
    return Function(
        name, definition, domain, ("nonnegative",), name, mpmath=name, arb=arb, arguments=(*shapes, "t"), scipy=name
    )


def _inverse_names(name: str) -> tuple[str, ...]:
    return (f"arc{name[1:]}", f"ar{name[1:]}") if name.startswith("a") else ()


_ENTRIES = (
    _native("exp", "all", "positive", "grows fast"),
    Function("expm1", "exp(t) - 1", traits=("grows fast", "slow"), c="expm1", numpy="expm1", mpmath="expm1"),
    Function("log", domain="t > 0", sympy="log", c="log", numpy="log", mpmath="log", aliases=("ln",), arb="log"),
    Function("log1p", "log(1 + t)", c="log1p", numpy="log1p", mpmath="log1p"),
    Function("log10", "log(t, 10)", c="log10", numpy="log10"),
    Function("log2", "log(t, 2)", c="log2", numpy="log2"),
    _native("sqrt", ""),
    Function("cbrt", "sign(t)*abs(t)^(1/3)", c="cbrt", numpy="cbrt"),
    Function("hypot", "sqrt(s^2 + t^2)", c="hypot", numpy="hypot", arguments=("s", "t")),
    _native("sin", "all", "slow"),
    _native("cos", "all", "slow"),
    _native("tan", "", "slow", definition="sin(t)/cos(t)"),
    _reciprocal("cot", "1/tan(t)", exact_definition="cos(t)/sin(t)"),
    _reciprocal("sec", "1/cos(t)"),
    _reciprocal("csc", "1/sin(t)"),
    _native("asin", "-1 <= t <= 1", "rising", "odd"),
    _native("acos", "-1 <= t <= 1", "falling", "nonnegative"),
    _native("atan", "all", "rising", "odd", "imaginary cuts"),
    _reciprocal("acot", "atan(1/t)"),
    _reciprocal("asec", "acos(1/t)"),
    _reciprocal("acsc", "asin(1/t)"),
    _native("sinh", "all", "rising", "odd", "grows fast"),
    _native("cosh", "all", "positive", "grows fast"),
    _native("tanh", "all", "rising", "odd", "slow"),
    _reciprocal("coth", "1/tanh(t)"),
    _reciprocal("sech", "1/cosh(t)"),
    _reciprocal("csch", "1/sinh(t)"),
    _native("asinh", "all", "rising", "odd", "imaginary cuts"),
    _native("acosh", "t >= 1", "rising", "nonnegative"),
    _native("atanh", "-1 < t < 1", "rising", "odd"),
    _reciprocal("acoth", "atanh(1/t)"),
    _reciprocal("asech", "acosh(1/t)"),
    _reciprocal("acsch", "asinh(1/t)"),
    _native("erf", "all", "rising", "odd", numpy=False),
    _native("erfc", "", definition="1 - erf(t)", numpy=False),
    # These have corners or jumps, on which the prover splits a case and a program branches.
    Function("abs", sympy="Abs", c="fabs", numpy="abs", mpmath="fabs"),
    Function("sign", sympy="sign", numpy="sign", mpmath="sign", aliases=("sgn",)),
    Function("floor", sympy="floor", c="floor", numpy="floor", mpmath="floor"),
    Function("ceiling", sympy="ceiling", c="ceil", numpy="ceil", mpmath="ceil", aliases=("ceil",)),
    Function("factorial", "gamma(t + 1)", traits=("positive", "grows fast"), sympy="factorial", allowed="claims"),
    Function("binomial", traits=("grows fast",), sympy="binomial", arguments=("n", "k"), allowed="claims"),
    Function(
        "gamma",
        domain="t > 0",
        traits=("positive", "grows fast"),
        sympy="gamma",
        c="tgamma",
        mpmath="gamma",
        arb="gamma",
        scipy="gamma",
    ),
    Function(
        "beta",
        "gamma(a)*gamma(b)/gamma(a + b)",
        sympy="beta",
        mpmath="beta_function",
        arguments=("a", "b"),
        scipy="beta",
    ),
    _incomplete("gammainc", "a", domain="a > 0 and t >= 0", arb="gamma_lower"),
    _incomplete("gammaincc", "a", definition="1 - gammainc(a, t)"),
    _incomplete("betainc", "a", "b", domain="a > 0 and b > 0 and t >= 0 and t <= 1", arb="beta_lower"),
    Function("normpdf", "exp(-t^2/2)/sqrt(2*pi)"),
    Function("normcdf", "erfc(-t/sqrt(2))/2", aliases=("Phi",)),
    Function(
        "logistic",
        "1/(1 + exp(-t))",
        "",
        ("rising", "positive"),
        "logistic",
        mpmath="logistic",
        aliases=("expit",),
        scipy="expit",
    ),
    Function("clip", "min(max(t, a), b)", arguments=("t", "a", "b")),
    Function(
        "lambertw", domain="t >= -exp(-1)", traits=("rising",), sympy="LambertW", arb="lambertw", allowed="claims"
    ),
    Function("reflecting_erfc", "1 - erf(t)", sympy="reflecting_erfc", allowed="nowhere"),
    # erfc(1/t) over the first term of its asymptotic series, for the audit's rewrites.
    Function("erfc_ratio", "sqrt(pi)*exp(1/t^2)*erfc(1/abs(t))/abs(t)", allowed="nowhere"),
    Function("erfi", domain="all", traits=("rising", "odd"), sympy="erfi", arb="erfi", allowed="nowhere"),
    Function(
        "atan2", sympy="atan2", c="atan2", numpy="arctan2", mpmath="atan2", arguments=("s", "t"), allowed="nowhere"
    ),
)

FUNCTIONS = {function.name: function for function in _ENTRIES}
BY_SYMPY_NAME = {function.sympy: function for function in _ENTRIES if function.sympy}


def in_floats(function: Function) -> Callable[..., float] | None:
    """Python's own version, which its `math` has under the function's name or under libm's."""
    return (getattr(math, function.c, None) or getattr(math, function.name)) if function.c else None


def in_balls(function: Function, *arguments: Ball) -> Ball:
    """The function of real or complex balls of Arb's. With several arguments it is a regularized incomplete one."""
    *shapes, last = arguments
    ball: Ball = getattr(last, function.arb)(*shapes, *[1] * bool(shapes))
    return ball
