"""The bodies of the functions in `kernel/derived.py`, printed from the derivation in the kernel's subset of Python."""

from collections.abc import Mapping

from sympy import Basic, Expr, Min, Symbol, ordered
from sympy.printing.pycode import PythonCodePrinter

from derive.measures.definitions import BUILT_IN, SOURCE_KEYS
from derive.measures.expectations import AllSources, Starts, Tally, described, total
from derive.measures.integrands import Above, If
from derive.model import symbols as s
from derive.n_state import steady_state as chain
from derive.n_state.steady_state import ChainDerivation

_NAMES = {s.x: "x", s.demand: "demand", s.defection: "defection", s.supply: "supply", s.orders: "orders"}
_NAMES |= {s.offered: "offered", s.unmet: "unmet", s.output: "output", s.at_upper: "at_upper", s.at_lower: "at_lower"}
_NAMES |= {s.holding_cost: "holding_cost", s.backlog_cost: "backlog_cost", s.unit_profit: "unit_profit[0, source]"}
_NAMES |= {chain.drift: "drift", chain.current: "current", chain.rate: "rate"}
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

    def ratio(self, expression: Expr) -> str:
        """With one division, which may be by 0."""
        top, bottom = expression.as_numer_denom()
        return self._print(top) if bottom == 1 else f"quotient({self._print(top)}, {self._print(bottom)})"


def bodies(derivation: ChainDerivation) -> dict[str, list[str]]:
    """The lines of each function, by its name."""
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
    first = 1 + len(BUILT_IN) - len(SOURCE_KEYS)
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
