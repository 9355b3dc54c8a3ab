"""Print the Bellman derivation as Python, with a series where the region's solution would cancel."""

from sympy import Dummy, Expr, Function, Piecewise, Symbol, cancel, collect, exp, expand, factor
from sympy.printing.pycode import PythonCodePrinter

from codegen.stability.series import derive_series, switch_point
from derive.model import symbols as s
from derive.n_state.bellman import chain_formulas, switching
from derive.two_state import bellman as b

_NAMES = {
    b.gain: "gain",
    b.earnings: "earnings",
    b.drift: "drift",
    b.earnings_low: "earnings_low",
    s.drift_low: "drift_low",
    b.earnings_high: "earnings_high",
    s.drift_high: "drift_high",
    b.resting: "resting",
    b.marginal: "marginal",
    b.cost_slope: "cost_slope",
    s.x: "x",
    b.difference: "difference",
    switching: "switching",
    b.sensitivity: "sensitivity",
    b.slope: "slope",
    b.feedback: "feedback",
    b.forcing: "forcing",
    b.offset: "offset",
    b.unit_profit: "unit_profit",
    b.growth_low: "growth_low",
    b.growth_high: "growth_high",
    s.supply: "supply",
    s.demand: "demand",
    s.defection: "defection",
    s.offered: "offered",
    s.unmet: "unmet",
}
_GLOBALS = {s.low_to_high: "low_to_high", s.high_to_low: "high_to_low"}
_GLOBALS |= {s.holding_cost: "holding_cost", s.backlog_cost: "backlog_cost"}


def bellman_source(bellman: b.Bellman) -> str:
    """A module of functions. Each takes the symbols that it uses in the order above, and rates and costs as globals."""
    z = Symbol("z", real=True)
    plain = (exp(z) - 1 - z) / z**2
    radius = switch_point(plain, z)
    lines = [f"remainder = lambda z: {_printed(derive_series(plain, z, -radius, radius).horner(z))}"]

    formulas = vars(bellman) | chain_formulas(bellman) | {"slope_after": bellman.change.diff(b.offset)}
    exponent = b.feedback * b.offset
    for name in ("change", "slope_after"):
        near = _in_terms_of(formulas[name], Function("remainder")(exponent))
        formulas[name] = Piecewise((near, abs(exponent) < radius), (formulas[name], True))
    for name, formula in formulas.items():
        if isinstance(formula, tuple):
            lines += [f"{name} = ({_function(formula[0])}, {_function(formula[1])})"]
        else:
            lines += [f"{name} = {_function(formula)}"]
    return "\n".join(lines) + "\n"


def _in_terms_of(formula: Expr, remainder: Expr) -> Expr:
    """The formula with e^z written as 1 + z + z²·remainder(z), after which no division by z is left."""
    [z], stand_in = remainder.args, Dummy()
    rewritten = cancel(expand(formula).subs(exp(z), 1 + z + z**2 * stand_in))
    return collect(rewritten, stand_in, factor).subs(stand_in, remainder)


def _function(formula: Expr) -> str:
    arguments = ", ".join(name for symbol, name in _NAMES.items() if symbol in formula.free_symbols)
    return f"lambda {arguments}: {_printed(formula)}"


def _printed(formula: Expr) -> str:
    settings = {"fully_qualified_modules": False, "user_functions": {"remainder": "remainder"}, "strict": True}
    named = formula.xreplace({symbol: Symbol(name) for symbol, name in (_NAMES | _GLOBALS).items()})
    return str(PythonCodePrinter(settings).doprint(named))
