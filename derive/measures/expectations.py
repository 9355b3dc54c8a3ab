"""From a measure's definition to a formula in tallies.

The solution is known up to a factor. A tally is the integral of something against that unscaled solution, over all
regions and masses. Dividing by the tally of 1 makes it an expectation.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import sympy as sp
from sympy import Eq, Expr, Matrix, S, Symbol
from sympy.logic.boolalg import Boolean

from derive.formula.language import tree_to_sympy
from derive.formula.syntax import parse_measure
from derive.formula.tree import EXPECTATIONS, Node
from derive.measures.definitions import BUILT_IN, SCALAR_KEYS, SOURCE_KEYS
from derive.measures.integrands import Above, If, Output, has_closed_form, with_cuts
from derive.measures.vocabulary import Vocabulary
from derive.model import symbols as s
from derive.model.algebra import solve_linear
from derive.model.dynamics import LOW, Dynamics
from derive.support.errors import Fault, InputError

total = Symbol("T_1", positive=True)


class _Unevaluated(sp.Function):
    is_commutative = True
    is_number = False


class Tally(_Unevaluated):
    """The integral of its argument against the unscaled solution."""

    @classmethod
    def eval(cls, integrand: Expr) -> Expr | None:
        return integrand * total if integrand.is_number else None


class Starts(_Unevaluated):
    """The unscaled flow of probability into a condition, from where it is false."""


class AllSources(_Unevaluated):
    """The sum of its argument over the sources."""


class OfSource(_Unevaluated):
    """`OfSource(result, k)` is the entry of source k in a result that has one for each."""


_ON_THE_PATH = (s.x, s.orders, s.output, s.at_upper, s.at_lower, Above, Output)
_OF_THE_STATE = (s.demand, *s.in_state, s.state_label)
_INSIDE = {"x": s.x, "backlog": s.backlog, "lead_time": s.backlog / s.plant_capacity}
_INSIDE |= {"demand": s.demand, "orders": s.orders}
_BUILT_IN_ONLY = {"output": s.output, "unit_profit": s.unit_profit, "at_upper": s.at_upper, "at_lower": s.at_lower}
_BUILT_IN_ONLY |= {"holding_cost": s.holding_cost, "backlog_cost": s.backlog_cost}


def started(before: Boolean, after: Boolean, flow: Expr) -> Expr:
    """What one way of moving adds to `Starts`: its flow of probability, if it makes the condition true."""
    return If(after & ~before, flow, 0)


def result(name: str) -> Symbol:
    """What stands, in a user's formula, for a result key or for an earlier measure."""
    return Symbol(f"result.{name}", real=True)


def result_names(formula: Expr) -> list[str]:
    """The names of the `result` symbols in a formula."""
    return sorted(own.name.removeprefix("result.") for own in formula.free_symbols if own.name.startswith("result."))


def described(tally: Expr) -> str:
    """What a tally, a flow or a sum over sources is, for a comment in generated code."""
    words = {own: Symbol(name) for name, own in (_INSIDE | _BUILT_IN_ONLY).items() if own.is_Symbol}
    words |= {s.plant_capacity: Symbol("plant_capacity")} | dict(zip(s.in_state, sp.symbols("low high"), strict=True))
    inside = S.One if tally == total else tally.args[0]
    cuts = {
        own: (sp.Gt if own.args[1] else sp.Ge)(s.x, own.cut.xreplace(words), evaluate=False)
        for own in inside.atoms(Above)
    }
    kinds = {AllSources: "The sum over the sources of", Starts: "The unscaled rate of starts of"}
    return f"{kinds.get(tally.func, 'The tally of')} {inside.xreplace(words | cuts)}"


def tallies_of(formula: Expr) -> list[Expr]:
    """The outermost tallies, flows and sums over sources in a formula, but for `total`."""
    if isinstance(formula, Tally | Starts | AllSources):
        return [formula]
    return list(dict.fromkeys(own for part in formula.args for own in tallies_of(part)))


@dataclass(frozen=True)
class Measures:
    """The chain's stationary law, the normalization, and each built-in measure in terms of tallies."""

    state_probabilities: tuple[Expr, ...]  # none for a chain of any size, whose states are then tallied too
    scale: Expr  # the factor that makes the probabilities sum to 1

    @property
    def mean_demand(self) -> Expr:
        return self.mean(s.demand)

    @property
    def formulas(self) -> dict[str, Expr]:
        """Each result key but the levels."""
        return _built_in(self)

    def mean(self, integrand: Expr) -> Expr:
        """The expectation, with sums and constant factors taken out, so that measures share their tallies."""
        if not integrand.has(*_ON_THE_PATH, *_OF_THE_STATE):
            return integrand
        if self.state_probabilities and not integrand.has(*_ON_THE_PATH):
            values = (integrand.xreplace(in_state(state)) for state in range(len(self.state_probabilities)))
            return sp.together(sum(map(sp.Mul, self.state_probabilities, values)))
        if isinstance(integrand, sp.Add) and has_closed_form(integrand):  # else its terms may have poles that cancel
            return sp.Add(*map(self.mean, integrand.args))
        if isinstance(integrand, AllSources):
            return self.scale * AllSources(sp.cancel(self.mean(*integrand.args) / self.scale))
        constant = sp.Mul(*(own for own in sp.Mul.make_args(integrand) if not own.has(*_ON_THE_PATH, *_OF_THE_STATE)))
        return self.scale * Tally(integrand) if constant == 1 else constant * self.mean(integrand / constant)

    def probability(self, condition: Boolean) -> Expr:
        """The probability of a condition in x."""
        return self.mean(If(with_cuts(condition), 1, 0))

    def own_formulas(self, definitions: Sequence[tuple[str, str]], vocabulary: Vocabulary) -> dict[str, Expr]:
        """A user's measures, in terms of tallies and of `result` symbols."""
        places = vocabulary.source_places
        inside = _INSIDE | {f"output.{name}": Output(place) for name, place in places.items()}
        for place, name in enumerate(vocabulary.states):
            by_label = sp.Piecewise((1, Eq(s.state_label, place)), (0, True))
            inside[f"state.{name}"] = s.in_state[place] if self.state_probabilities else by_label
        outside = {name: result(name) for name in (*SCALAR_KEYS, *dict(definitions))}
        outside |= {f"{key}.{name}": OfSource(result(key), k) for key in SOURCE_KEYS for name, k in places.items()}
        formulas = {}
        for name, text in definitions:
            try:
                formulas[name] = _formula(self, parse_measure(text), inside, outside)
            except InputError as error:
                raise InputError(*(Fault(f"measures.{name}", own.cause, own.fix) for own in error.faults)) from None
        return formulas


def derive_measures(dynamics: Dynamics) -> Measures:
    """Find the chain's stationary law and the scale of the flux."""
    law = Matrix([Symbol("p_L"), Symbol("p_H")])
    [stationary] = solve_linear([(dynamics.generator.T * law)[LOW], sum(law) - 1], list(law), dict=True)
    return Measures(tuple(law.xreplace(stationary)), derive_scale())


def derive_scale() -> Expr:
    """The factor that makes the probabilities sum to 1."""
    factor = Symbol("k")
    [scale] = solve_linear(Eq(factor * total, 1), factor)
    return scale


def in_state(state: int) -> dict[Symbol, Expr]:
    """The demand and the states' indicators while the chain is in this state."""
    indicators = {symbol: sp.Integer(place == state) for place, symbol in enumerate(s.in_state)}
    return indicators | {s.demand: (s.demand_low, s.demand_high)[state]}


def reward() -> Expr:
    """The rate at which profit is earned at one moment, which is what the optimizer maximizes the mean of."""
    [profit] = (definition.formula for definition in BUILT_IN if definition.name == "profit")
    return _integrand(parse_measure(profit, built_in=True), _INSIDE | _BUILT_IN_ONLY)


@cache
def _built_in(measures: Measures) -> dict[str, Expr]:
    formulas: dict[str, Expr] = {}
    for name, text, *_ in BUILT_IN:
        if text:
            formulas[name] = _formula(measures, parse_measure(text, built_in=True), _INSIDE | _BUILT_IN_ONLY, formulas)
    return formulas


def _formula(measures: Measures, tree: Node, inside: Mapping[str, Expr], outside: Mapping[str, Expr]) -> Expr:
    def expectation(node: Node) -> Expr:
        found = _integrand(node, inside)
        return measures.scale * Starts(found) if node.kind == "starts" else measures.mean(found)

    formula = _with_calls(tree, EXPECTATIONS, expectation, outside)
    if formula.has(sp.I, sp.zoo):
        raise InputError(Fault("", "the formula has no real value"))
    return formula


def _integrand(expectation: Node, names: Mapping[str, Expr]) -> Expr:
    [body] = expectation.arguments
    if expectation.kind != "mean":
        one, zero = Node("number", text="1"), Node("number", text="0")
        body = Node("piecewise", (Node("tuple", (one, body)), Node("tuple", (zero, Node("true")))))
    summed = _with_calls(body, {"all_sources"}, lambda call: AllSources(tree_to_sympy(call.arguments[0], names)), names)
    try:
        return with_cuts(summed)
    except TypeError as error:  # SymPy's refusal to compare what is not real
        raise InputError(Fault("", f"the formula has no real value ({error})")) from None


def _with_calls(tree: Node, kinds: set[str], build: Callable[[Node], Expr], names: Mapping[str, Expr]) -> Expr:
    """The tree in SymPy, with `build` for calls of these kinds. SymPy sees each only as a real number."""
    calls: dict[Symbol, Node] = {}

    def hidden(node: Node) -> Node:
        if node.kind not in kinds:
            return node._replace(arguments=tuple(map(hidden, node.arguments)))
        calls[symbol := Symbol(f"call.{len(calls)}", real=True)] = node
        return Node("name", text=symbol.name)

    outline = hidden(tree)
    built = tree_to_sympy(outline, {**names, **{symbol.name: symbol for symbol in calls}})
    return built.xreplace({symbol: build(node) for symbol, node in calls.items()})
