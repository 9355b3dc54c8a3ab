"""A model in exact numbers, with symbols for some of its inputs."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.formula.language import defection_expression
from derive.model.defection import lower_value, step_level, upper_value
from derive.model.symbols import x
from derive.support.errors import Fault, InputError, quietly
from derive.two_state.exact_regions import Bands, Firm
from derive.two_state.exact_solution import ClosedForm
from derive.two_state.steady_state import derive_steady_state
from numeric import input_keys
from numeric.backends.arguments import sizes_of, spec_of
from numeric.evaluator import evaluate
from numeric.model import Model, Rule, Staircase, Steps, Table, as_typed

MOST_STEPS = 40
_COMPARED = ("upper_level", "lower_level", "mass_upper", "mass_lower", "throughput", "fill_rate", "profit")


def exact(number: float) -> Expr:
    """The decimal that the user typed."""
    return sp.Rational(as_typed(number)) if math.isfinite(number) else sp.sympify(number)


def why_no_closed_form(model: Model) -> str:
    """What keeps a model from being solved in symbols. Empty if nothing does."""
    if model.policy is None:
        return "the model has no policy"
    if spec_of(model).smooth:
        return "B is not in steps"
    return f"B has more than {MOST_STEPS} steps" if sizes_of(model)["step_count"] > MOST_STEPS else ""


def as_firm(model: Model, symbols: Mapping[str, Symbol]) -> Firm:
    """The model, with the inputs that `symbols` names by their `--set` keys left open."""
    if obstacle := why_no_closed_form(model):
        raise InputError(Fault("model", f"there is no closed form, since {obstacle}"))
    assert model.policy
    numbers: dict[Symbol, Expr] = {}
    for key, symbol in symbols.items():
        value = exact(input_keys.get(model, key))
        if numbers.setdefault(symbol, value) != value or value.is_infinite:
            raise InputError(Fault(key, f"cannot be {symbol}", "Inputs that share a symbol need one finite value."))

    def term(key: str) -> Expr:
        return symbols.get(key) or exact(input_keys.get(model, key))

    def rule_bands(key: str, rule: Rule) -> Bands:
        if isinstance(rule, Sequence):
            return [(term(f"{key}.{band}.0"), term(f"{key}.{band}.1")) for band in range(len(rule))]
        return [] if rule == -math.inf else [(-sp.oo, term(key))]

    sources = range(len(model.sources))
    capacities = [term(f"source.{k}.capacity") for k in sources]
    if model.unreliable:
        demands, rates = ["demand.rate"] * 2, ["source.0.failure_rate", "source.0.repair_rate"]
    else:
        demands, rates = ["demand.low", "demand.high"], ["demand.low_to_high", "demand.high_to_low"]
    rows = zip(model.states, (model.policy.low, model.policy.high), strict=True)
    return Firm(
        [term(key) for key in demands],
        [term(key) for key in rates],
        (capacities, [sp.S.Zero, *capacities[1:]] if model.unreliable else capacities),
        [[rule_bands(f"policy.{state.name}.{k}", rule) for k, rule in enumerate(row)] for state, row in rows],
        [term(f"source.{k}.unit_profit") for k in sources],
        *_steps(model, term),
        term("inventory.holding_cost"),
        term("inventory.backlog_cost"),
        numbers,
        derive_steady_state().measures.own_formulas(list(model.measures.items()), spec_of(model).vocabulary),
    )


def closed_form(model: Model, firm: Firm, names: Iterable[str] = ()) -> ClosedForm:
    """The firm's solution in symbols. It covers the ordinary layouts, so it is held against the evaluator's.

    So are the further results in `names`, such as `source_starts.1` or a measure of the model's own.
    """
    solved, asked = ClosedForm(firm, derive_steady_state()), [name.removeprefix("measures.") for name in names]
    own = [name for name in asked if name in model.measures]
    try:
        exact_results = {key: solved.result(key) for key in (*_COMPARED, *own)}
    except InputError as error:
        raise error.in_file(model.file) from None
    with quietly():  # a mismatch is refused below
        reference = evaluate(model if own else replace(model, measures={}), digits=15).flat()
    exact_results |= {key: solved.result(key) for key in asked if key in reference}
    for key, result in exact_results.items():
        value = sp.sympify(result).xreplace(firm.numbers).evalf(30)
        name = f"measures.{key}" if key in own else key
        if not value.is_Number or value is sp.nan:
            raise InputError(Fault(name, "has no value at the model's own numbers", file=model.file))
        if not math.isclose(value, reference[name], abs_tol=1e-12):
            cause = "there is no closed form, since x does not come to rest as it does in the paper"
            raise InputError(Fault("policy", cause, file=model.file))
    return solved


def ranges(firm: Firm) -> list[Basic]:
    """What every model requires of the inputs that were left open."""
    amounts = (*firm.demands, *firm.capacities[0], *firm.levels, firm.holding_cost, firm.backlog_cost)
    conditions = [rate > 0 for rate in firm.leaving_rates] + [amount >= 0 for amount in amounts]
    conditions += [level <= 1 for level in firm.levels]
    return [condition for condition in conditions if condition.free_symbols]


def _steps(model: Model, term: Callable[[str], Expr]) -> tuple[list[Expr], list[Expr]]:
    defection = model.defection
    if isinstance(defection, Table):
        return [-exact(depth) for depth in defection.backlog[1:]], [*map(exact, defection.defection)]
    if isinstance(defection, Steps):
        edges = [term(f"defection.breakpoints.{k}") for k in range(len(defection.breakpoints))]
        return edges, [term(f"defection.levels.{k}") for k in range(len(defection.levels))]
    assert isinstance(defection, Staircase)
    parameters = {name: term(f"defection.parameters.{name}") for name in defection.parameters}
    formula = defection_expression(defection.formula, parameters, term("source.0.capacity"))
    edges = [-k * term("defection.step_width") for k in range(defection.steps + 1)]
    ends = [sp.limit(formula, x, 0, "-"), *(formula.xreplace({x: edge}) for edge in edges[1:])]
    level = step_level()
    levels = (level.xreplace({upper_value: above, lower_value: below}) for above, below in pairwise(ends))
    return edges[1:], [*levels, sp.S.One]
