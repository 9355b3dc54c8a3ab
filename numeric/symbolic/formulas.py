"""`formulas`: a model's steady state as SymPy expressions."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.formula.typesetting import latex
from derive.measures.definitions import RESULT_KEYS, SOURCE_KEYS
from derive.model.states import HIGH, LOW
from derive.model.symbols import x
from derive.support.errors import Fault, InputError, quoted
from derive.support.waiting import waiting
from derive.two_state.exact_solution import ClosedForm
from derive.two_state.steady_state import derive_steady_state
from numeric import input_keys
from numeric.model import ModelOrPath, as_model, require_two_states
from numeric.symbolic.exact_model import as_firm, closed_form, ranges

_BOUNDS = (sp.Lt, sp.Le, sp.Gt, sp.Ge)


@dataclass(frozen=True)
class Formulas:
    """The steady state, exactly. It holds wherever all of the `conditions` do."""

    x: Symbol  # the surplus
    symbols: dict[str, Symbol]  # for each input that was left open, by the name under which it was asked for
    values: dict[Symbol, Expr]  # the model's own value of each, as an exact number
    densities: tuple[Expr, Expr]  # f_L and f_H, piecewise in x
    masses: tuple[tuple[Expr, Expr], ...]  # a level and its probability: the upper, then the lower if there is one
    results: dict[str, Expr | tuple[Expr, ...]]  # by result key, with a tuple for a source key
    measures: dict[str, Expr]  # those of the model's own that have a closed form
    left_out: dict[str, str]  # for each of the others, why
    conditions: tuple[Basic, ...]

    def _repr_markdown_(self) -> str:
        conditions = ", ".join(f"${latex(own)}$" for own in self.conditions) or "the model has its own numbers"
        return f"$$\\Pi = {latex(self.results['profit'])}$$\n\nwhere {conditions}"


@waiting("deriving the formulas")
def formulas(model: ModelOrPath, symbols: Mapping[str, str | Symbol] | Iterable[str] | str = ()) -> Formulas:
    """The densities, the masses and every result as SymPy expressions, for a model whose B is in steps.

    Args:
        model: A model with a policy, or its file's path. Its decimals are read exactly.
        symbols: The inputs to leave open, named as for `--set`. A mapping gives each a name or a `sympy.Symbol`, and
            inputs that share one move together. From a list, each symbol is named as its input is. A symbol that is
            made from a name is real, and has no other assumption.

    Returns:
        `Formulas`, with `densities` in `x`, `masses`, `results` and the model's own `measures`. They hold where all the
        `conditions` do. `symbols` has the symbols, and `values` the model's own numbers for them.

    Raises:
        InputError: If an input is not known, or there is no closed form.

    Example:
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> found = hp.formulas(model, {"inventory.holding_cost": "h"})
        >>> slope = found.results["profit"].diff(found.symbols["inventory.holding_cost"])
        >>> print(slope.evalf(5), found.conditions)
        -1.4064 (h >= 0,)
    """
    model = as_model(model)
    require_two_states(model)
    own = _symbols(symbols)
    try:
        firm = as_firm(model, {input_keys.by_position(model, key): symbol for key, symbol in own.items()})
    except InputError as error:
        raise error.in_file(model.file) from None
    left_out = {}
    for name in model.measures:
        try:
            ClosedForm(firm, derive_steady_state()).result(name)  # apart, so that a failure adds no conditions
        except InputError as error:
            left_out[name] = error.faults[0].cause
    kept, sources = [name for name in model.measures if name not in left_out], range(len(model.sources))
    by_source = {key: [f"{key}.{place}" for place in sources] for key in SOURCE_KEYS}
    checked = [name for key in RESULT_KEYS if key != "source_duration" for name in by_source.get(key, [key])]
    solved = closed_form(model, firm, [*checked, *kept])

    def result(name: str) -> Expr:
        return sp.oo if (found := solved.result(name)).has(sp.zoo) else found  # a run that never stops

    return Formulas(
        x=x,
        symbols=own,
        values=dict(firm.numbers),
        densities=(solved.density(LOW, x), solved.density(HIGH, x)),
        masses=tuple((mass.point.level, solved.scale * mass.weight) for mass in solved.masses),
        results={key: tuple(map(result, by_source[key])) if key in by_source else result(key) for key in RESULT_KEYS},
        measures={name: solved.result(name) for name in kept},
        left_out=left_out,
        conditions=_tightest([*ranges(firm), *solved.conditions]),
    )


def _tightest(conditions: list[Basic]) -> tuple[Basic, ...]:
    """The conditions, with all the linear bounds on one symbol as a lower and an upper one."""
    intervals: dict[Symbol, sp.Set] = {}
    others = []
    for condition in conditions:
        [symbol, *more] = condition.free_symbols
        slope = (condition.lhs - condition.rhs).diff(symbol) if isinstance(condition, _BOUNDS) and not more else None
        if slope is not None and slope.is_number and slope != 0:
            bound = condition.xreplace({symbol: x}).as_set()  # x has no assumptions that could settle a bound
            intervals[symbol] = intervals.get(symbol, sp.S.Reals) & bound
        else:
            others.append(condition)
    bounds = [
        bound
        for symbol, interval in intervals.items()
        for bound in sp.ordered(sp.And.make_args(interval.as_relational(symbol)))
        if bound.free_symbols and not bound.has(sp.oo, -sp.oo)
    ]
    return tuple(dict.fromkeys([*(bound.canonical for bound in bounds), *others]))


def _symbols(given: Mapping[str, str | Symbol] | Iterable[str] | str) -> dict[str, Symbol]:
    keys = [given] if isinstance(given, str) else given
    if not isinstance(keys, Iterable):
        raise InputError(Fault("symbols", f"must be a mapping or a list, not {quoted(given)}"))
    symbols = {}
    for key, name in keys.items() if isinstance(keys, Mapping) else ((key, key) for key in keys):
        if not (isinstance(key, str) and isinstance(name, str | Symbol) and name):
            raise InputError(Fault("symbols", f"{quoted(key)} needs a name or a Symbol, not {quoted(name)}"))
        symbols[key] = name if isinstance(name, Symbol) else Symbol(name, real=True)
        if symbols[key].name == x.name:
            raise InputError(Fault(f"symbols.{key}", "x is the surplus", "Choose another name."))
    return symbols
