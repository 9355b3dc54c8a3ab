"""The bodies of the functions in `kernel/derived.py`, printed from the derivation in the kernel's subset of Python."""

from collections.abc import Mapping

from sympy import Abs, Add, Basic, Expr, Function, Max, Min, Piecewise, Pow, Rational, S, Symbol, ordered, sift
from sympy.core.relational import Relational
from sympy.printing.pycode import PythonCodePrinter

from codegen.chain.kernel.panels import DEGREE
from codegen.spec import Spec
from derive.formula.functions import BY_SYMPY_NAME
from derive.formula.language import by_definition
from derive.measures.definitions import BUILT_IN, RESULT_KEYS, SOURCE_KEYS
from derive.measures.expectations import AllSources, OfSource, Starts, Tally, described, result, total
from derive.measures.integrands import Above, If, Output, cuts_of, degree
from derive.model import symbols as s
from derive.n_state import steady_state as chain
from derive.n_state.steady_state import ChainDerivation

_NAMES = {s.x: "x", s.demand: "demand", s.defection: "defection", s.supply: "supply", s.orders: "orders"}
_NAMES |= {s.offered: "offered", s.unmet: "unmet", s.output: "output", s.at_upper: "at_upper", s.at_lower: "at_lower"}
_NAMES |= {s.holding_cost: "holding_cost", s.backlog_cost: "backlog_cost", s.unit_profit: "unit_profit[0, source]"}
_NAMES |= {chain.drift: "drift", chain.current: "current", chain.rate: "rate"}
_NAMES |= {s.state_label: "label", s.plant_capacity: "plant", s.point: "point"}
_FIRST_BY_SOURCE = 1 + len(RESULT_KEYS) - len(SOURCE_KEYS)  # in a row of results
_CONSTANTS = {S.Pi: "call_acos(ZERO - 1)", S.Exp1: "call_exp(ZERO + 1)", S.NaN: "NAN", S.Infinity: "INF"}
_EACH_SOURCE = "for source in range(height_of(by_source)):"


class _Printer(PythonCodePrinter):
    """`names` gives the text of each symbol and tally."""

    def __init__(self, names: Mapping[Basic, str]) -> None:
        super().__init__()
        self.names = names

    def _print(self, expression: Basic, **options: object) -> str:
        return self.names.get(expression) or str(super()._print(expression, **options))

    def _print_If(self, choice: If) -> str:
        condition, chosen, other = map(self._print, choice.args)
        return f"({chosen} if {condition} else {other})"

    def _print_Above(self, above: Above) -> str:
        return self._print(above.at(Symbol("x")))

    def _print_Min(self, least: Min) -> str:
        return f"min({', '.join(map(self._print, least.args))})"

    def _print_Mul(self, product: Expr) -> str:
        coefficient, rest = product.as_coeff_Mul()
        return (
            str(super()._print_Mul(product))
            if coefficient.is_Integer
            else f"{self._print(coefficient)} * ({self._print(rest)})"
        )

    def _print_Rational(self, number: Rational) -> str:
        return f"((ZERO + {number.p}) / {number.q})"

    _print_Half = _print_Rational

    def ratio(self, expression: Expr) -> str:
        """With one division, which may be by 0."""
        top, bottom = expression.as_numer_denom()
        return self._print(top) if bottom == 1 else f"quotient({self._print(top)}, {self._print(bottom)})"


class _MeasurePrinter(_Printer):
    """For a user's formulas, which may divide by 0, leave a function's domain, or compare rounded numbers."""

    def _print_Above(self, above: Above) -> str:
        cut = self._print(above.cut)
        return f"tied(inside, {cut}, rounding) {'>' if above.args[1] else '>='} {cut}"

    def _print_Relational(self, relation: Relational) -> str:
        losses, gains = sift(Add.make_args(relation.lhs - relation.rhs), Expr.could_extract_minus_sign, binary=True)
        left, right = self._print(Add(*gains)), self._print(-Add(*losses))
        return f"(tied({left}, {right}, rounding) {relation.rel_op} {right})"

    def _print_Output(self, output: Output) -> str:
        return f"outputs[state, {output.args[0]}]"

    def _print_OfSource(self, entry: OfSource) -> str:
        place = next(place for place, key in enumerate(SOURCE_KEYS) if result(key) == entry.args[0])
        return f"results[0, {_FIRST_BY_SOURCE} + {place} * sources + {entry.args[1]}]"

    def _print_Integer(self, number: Rational) -> str:
        return f"(ZERO + {number.p})"

    def _print_Mul(self, product: Expr) -> str:
        return f"({' * '.join(f'({self._print(own)})' for own in product.args)})"

    def _print_Pow(self, power: Pow) -> str:
        base = self._print(power.base)
        return f"quotient(ZERO + 1, {base})" if power.exp == -1 else f"raised({base}, {self._print(power.exp)})"

    def _print_Piecewise(self, choice: Piecewise) -> str:
        return f"({''.join(f'{self._print(value)} if {self._print(when)} else ' for value, when in choice.args)}NAN)"

    def _print(self, expression: Basic, **options: object) -> str:
        if expression in self.names:
            return self.names[expression]
        if isinstance(expression, Min | Max):
            first, *rest = expression.args
            others = self._print(expression.func(*rest, evaluate=False))
            return f"{'least' if isinstance(expression, Min) else 'greatest'}({self._print(first)}, {others})"
        if text := _CONSTANTS.get(expression):
            return text
        if not (isinstance(expression, Function) and (function := BY_SYMPY_NAME.get(type(expression).__name__))):
            return super()._print(expression, **options)
        arguments = ", ".join(map(self._print, expression.args))
        if isinstance(expression, Abs) or function.name == "sign":
            return f"abs({arguments})" if isinstance(expression, Abs) else f"signum({arguments})"
        if function.c or not function.definition:
            return f"call_{function.name}({arguments})"
        return f"({self._print(by_definition(function, expression.args))})"


def bodies(derivation: ChainDerivation, spec: Spec) -> dict[str, list[str]]:
    """The lines of each function, by its name."""
    return _built_in(derivation) | _own(_own_formulas(derivation, spec))


def _own_formulas(derivation: ChainDerivation, spec: Spec) -> dict[str, Expr]:
    """The model's own measures, or for the task "cdf" the probabilities up to the point and at it."""
    measures = derivation.measures
    if spec.task != "cdf":
        return measures.own_formulas(spec.measures, spec.vocabulary)
    below, above = (measures.probability(own) for own in (s.x <= s.point, s.x > s.point))
    # Divided by the sum of the two sides, it is exactly 1 from the upper level on.
    return {
        "cdf": (below / (below + above)).cancel(),
        "mass": measures.probability((s.x <= s.point) & (s.x >= s.point)),
    }


def _own(formulas: Mapping[str, Expr]) -> dict[str, list[str]]:
    found = ordered(set().union(*(own.atoms(Tally) for own in formulas.values())))
    tallies = sorted(found, key=lambda own: not _is_polynomial(own))
    cuts = cuts_of(own.args[0] for own in tallies)
    names: dict[Basic, str] = {**_NAMES, total: "tallies[0, 0]"}
    names |= {own: f"own[0, {place}]" for place, own in enumerate(tallies)}
    names |= {result(key): f"results[0, {place}]" for place, key in enumerate(RESULT_KEYS, 1) if key not in SOURCE_KEYS}
    names |= {result(name): f"row[0, {place}]" for place, name in enumerate(formulas)}
    printer = _MeasurePrinter(names)

    def row(values: list[Expr]) -> list[str]:
        entries = (f"row[0, {place}] += {printer.doprint(own)}" for place, own in enumerate(values))
        return [f"row = zeros(1, {len(values)})", *entries, "return row"]

    return {
        "own_tally_count": [f"return {len(tallies)}"],
        "polynomial_count": [f"return {sum(map(_is_polynomial, tallies))}"],
        "cuts_of": row(cuts),
        "own_integrands": row([own.args[0] for own in tallies]),
        "own_measures": row(list(formulas.values())),
    }


def _is_polynomial(tally: Tally) -> bool:
    return degree(tally.args[0]) in range(DEGREE + 1)


def _built_in(derivation: ChainDerivation) -> dict[str, list[str]]:
    dynamics, formulas = derivation.dynamics, derivation.measures.formulas
    found = list(ordered(set().union(*(own.atoms(Tally, Starts, AllSources) for own in formulas.values()))))
    plain = [total, *(own for own in found if isinstance(own, Tally) and not own.has(s.output))]
    by_source = [own for own in found if isinstance(own, Tally) and own.has(s.output)]
    over_sources = [own for own in found if isinstance(own, AllSources)]
    [starts] = (own for own in found if isinstance(own, Starts))
    names: dict[Basic, str] = {**_NAMES, starts: "starts[source, 0]"}
    names |= {own: f"tallies[0, {place}]" for place, own in enumerate(plain)}
    names |= {own: f"by_source[source, {place}]" for place, own in enumerate(by_source)}
    names |= {own: f"sums[0, {place}]" for place, own in enumerate(over_sources)}
    printer = _Printer(names)

    def added(tallies: list[Expr]) -> list[str]:
        weights = ("weight" if own == total else f"weight * {printer.doprint(own.args[0])}" for own in tallies)
        return [f"{names[own]} += {weight}  # {described(own)}" for own, weight in zip(tallies, weights, strict=True)]

    single = {"orders_of": dynamics.orders, "drift_of": dynamics.drift, "resting_output": dynamics.resting_output}
    single |= {"density_of": derivation.density, "coupling": derivation.coupling, "is_running": starts.args[0].args[0]}
    sums = [f"    {names[own]} += {printer.doprint(own.args[0])}" for own in over_sources]
    return {name: [f"return {printer.doprint(own)}"] for name, own in single.items()} | {
        "new_tallies": [f"return zeros(1, {len(plain)})"],
        "new_source_tallies": [f"return zeros(sources, {len(by_source)})"],
        "add_tallies": added(plain),
        "add_source_tallies": added(by_source),
        "results_of": [f"sums = zeros(1, {len(sums)})", _EACH_SOURCE, *sums, *_results(printer, formulas)],
    }


def _results(printer: _Printer, formulas: Mapping[str, Expr]) -> list[str]:
    first = _FIRST_BY_SOURCE
    lines, of_sources = [f"results = zeros(1, {first} + {len(SOURCE_KEYS)} * height_of(by_source))"], []
    for place, definition in enumerate(BUILT_IN, 1):
        value = printer.ratio(formulas[definition.name]) if definition.formula else definition.name
        value = f"min({value}, ZERO + 1)" if definition.share else value  # rounding may not carry a share past 1
        if definition.name in SOURCE_KEYS:
            column = f"{first} + {place - first} * height_of(by_source) + source"
            of_sources.append(f"    results[0, {column}] = {value}  # {definition.name}")
        else:
            lines.append(f"results[0, {place}] = {value}  # {definition.name}")
    return [*lines, _EACH_SOURCE, *of_sources, "return results"]
