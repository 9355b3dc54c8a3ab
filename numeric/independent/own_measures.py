"""A user's measures as plain arithmetic, for a solver or a simulator that supplies the averages."""

import ast
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from codegen.spec import TIE_TOLERANCE
from derive.formula.tokens import canonical
from derive.measures.definitions import BUILT_IN, SOURCE_KEYS, Definition
from numeric.independent.plain_formulas import Evaluation, PlainFormula, read
from numeric.independent.states import read_states
from numeric.model import Model

# The result keys whose meanings the second solution and the simulator each write out for themselves.
_WRITTEN_OUT = (
    *("profit", "throughput", "service_level", "fill_rate", "served_at_once", "inventory", "backlog", "mean_wait"),
    *("upper_level", "lower_level", "mass_upper", "mass_lower"),
    *("source_rate", "source_time_used", "source_starts", "source_duration"),
)


class Moments(NamedTuple):
    """Some moments in one state: the surplus, the rate of orders, and a function from a source to its rate."""

    state: int
    x: np.ndarray
    orders: np.ndarray
    output: Callable[[int], np.ndarray]


def while_moving(orders: np.ndarray, supply: np.ndarray, rising: bool) -> np.ndarray:
    """The orders, kept on their own side of the supply. Beside a root of the drift, rounding would make them equal."""
    gap = 4 * TIE_TOLERANCE * supply + 1e-300
    return np.minimum(orders, supply - gap) if rising else np.maximum(orders, supply + gap)


def _spelled(definition: Definition, model: Model) -> Iterator[tuple[str, str]]:
    """A built-in measure as a user would write it, once for each source if it has a value for each."""
    if words := re.findall(r"\b(?:all_sources|at_upper|at_lower|starts)\b", definition.formula):
        places = "numeric/independent/meanings.py, chain/solution.py beside it, and numeric/simulator/path_sums.py"
        raise NotImplementedError(f"{definition.name} holds {words[0]}, so its meaning must be written out in {places}")
    by_source = definition.name in SOURCE_KEYS
    for place, source in enumerate(model.sources[: None if by_source else 1]):
        numbers = {
            "unit_profit": source.unit_profit,
            "holding_cost": model.holding_cost,
            "backlog_cost": model.backlog_cost,
        }
        text = re.sub(r"\b(output|source_\w+)\b", rf"\1.{place}", definition.formula)
        for name, number in numbers.items():
            text = text.replace(name, f"({float(number)!r})")
        yield definition.name + f".{place}" * by_source, text


class OwnMeasures:
    """The model's measures, after any built-in ones whose meanings are not written out."""

    def __init__(self, model: Model) -> None:
        texts = {key: text for own in BUILT_IN if own.name not in _WRITTEN_OUT for key, text in _spelled(own, model)}
        texts |= {f"measures.{name}": text for name, text in model.measures.items()}
        self.model, self.formulas = model, {key: read(text) for key, text in texts.items()}
        self.averages: list[tuple[PlainFormula, ast.Call]] = list(
            dict.fromkeys((own, call) for own in self.formulas.values() for call in own.calls("mean", "probability"))
        )
        self._states = read_states(model)
        self._places = {canonical(source.name): place for place, source in enumerate(model.sources)}
        self._places |= {str(place): place for place in range(len(model.sources))}

    def integrands(self, at: Moments) -> list[tuple[np.ndarray, list[np.ndarray]]]:
        """For each average, its argument at these moments, and the differences whose signs its comparisons ask."""
        values = self._values(at)
        found = []
        for formula, call in self.averages:
            evaluation = Evaluation(formula, values)
            value = np.broadcast_to(np.asarray(evaluation(call.args[0]), float), at.x.shape)
            found.append((value, [np.broadcast_to(gap, at.x.shape) for gap in evaluation.gaps]))
        return found

    def log_sizes(self, at: Moments) -> list[np.ndarray]:
        """For each average, the logarithm of its argument's magnitude, also where float64 would overflow."""
        from numeric.independent.balls import log_size

        found = (log_size(formula, call.args[0], self._values(at)) for formula, call in self.averages)
        return [np.broadcast_to(own, at.x.shape) for own in found]

    def combined(self, averages: Sequence[float] | np.ndarray, results: Mapping[str, float]) -> dict[str, float]:
        """The measures, from the averages in order and from the other results, named as in `source_rate.0`."""
        known = {call: float(value) for (_, call), value in zip(self.averages, averages, strict=True)}
        values, measures = dict(results), {}
        for stem in {key.partition(".")[0] for key in results if "." in key}:
            values |= {f"{stem}.{name}": results[f"{stem}.{place}"] for name, place in self._places.items()}
        for key, formula in self.formulas.items():
            measures[key] = values[key.removeprefix("measures.")] = float(Evaluation(formula, values, known)())
        return measures

    def depends_on(self, key: str, marked: Sequence[bool]) -> bool:
        """Whether a measure holds one of the `marked` averages, itself or through an earlier measure."""
        formula, earlier = self.formulas[key], list(self.formulas)[: list(self.formulas).index(key)]
        used = (own for own in earlier if own.removeprefix("measures.") in formula.words.values())
        holds_one = any(mark and owner is formula for (owner, _), mark in zip(self.averages, marked, strict=True))
        return holds_one or (any(marked) and any(self.depends_on(own, marked) for own in used))

    def _values(self, at: Moments) -> dict[str, np.ndarray | float]:
        backlog, state = np.maximum(-at.x, 0), f"state.{canonical(self._states.labels[at.state])}"
        values: dict[str, np.ndarray | float] = {"x": at.x, "backlog": backlog, "orders": at.orders}
        values |= {"lead_time": backlog / (self.model.sources[0].capacity or np.nan)}
        values |= {"demand": self._states.demands[at.state]}
        used = {word for formula in self.formulas.values() for word in formula.words.values()}
        values |= {word: float(word == state) for word in used if word.startswith("state.")}
        return values | {f"output.{name}": at.output(k) for name, k in self._places.items() if f"output.{name}" in used}
