"""One model's Jacobian by the names of its numbers, and the condition numbers that follow from it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from derive.formula.tokens import canonical
from derive.measures.definitions import SOURCE_KEYS
from derive.support.waiting import waiting
from numeric import input_keys
from numeric.backends.arguments import locate
from numeric.evaluator import Evaluator
from numeric.model import Model, ModelOrPath, Table, as_model


@dataclass(frozen=True)
class Sensitivity:
    """`slopes[measure][input]`, with measures named as in `source_rate.0` and inputs as for `--set`."""

    values: dict[str, float]
    inputs: dict[str, float]
    slopes: dict[str, dict[str, float]]

    def elasticities(self, measure: str) -> dict[str, float]:
        """The measure's relative change for a relative change of each input."""
        value = self.values[measure]
        moved = {key: slope * self.inputs[key] for key, slope in self.slopes[measure].items()}
        if value == 0 or not math.isfinite(value):
            return {key: math.inf if value == 0 and change else 0.0 for key, change in moved.items()}
        return {key: change / value for key, change in moved.items()}

    def condition(self, measure: str) -> float:
        """The most that rounding every input by ε can change the measure, in units of ε."""
        return math.fsum(map(abs, self.elasticities(measure).values()))

    def _repr_html_(self) -> str:
        header = "".join(f"<th>{measure}</th>" for measure in self.slopes)
        cells = {key: "".join(f"<td>{own[key]:.6g}</td>" for own in self.slopes.values()) for key in self.inputs}
        rows = "".join(f"<tr><th>{key}</th>{own}</tr>" for key, own in cells.items())
        return f"<table><tr><th></th>{header}</tr>{rows}</table>"


@waiting("differentiating the results")
def sensitivity(model: ModelOrPath, of: Sequence[str] | str | None = None, backend: str | None = None) -> Sensitivity:
    """The derivatives of the measures with respect to every finite number of the model.

    Args:
        model: A model with a policy, or its file's path.
        of: The result keys, or names of the model's measures, to differentiate. By default, all.
        backend: "c", "numpy" or "mpmath". By default the fastest there is.

    Returns:
        A `Sensitivity`, with the measures' `values`, the `inputs`, and `slopes[measure][input]`. Measures are named as
        in `source_rate.0` and `measures.deep`, or as `of` names them, and inputs as for `--set`.

    Raises:
        InputError: If a key is not known, or the model has no steady state.

    Example:
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> print(f"{hp.sensitivity(model, 'profit').slopes['profit']['source.0.capacity']:.4f}")
        0.6155
    """
    model = as_model(model)
    evaluator = Evaluator(model, backend)
    results, places = evaluator.solved(), _places(model)
    values = results.flat() | results.measures
    slopes = {}
    for key, by_input in evaluator.jacobian(of).items():
        named = by_input | {
            f"parameter_{place}": own for place, own in enumerate(by_input.get("parameters", {}).values())
        }
        for source in range(len(model.sources)) if key in SOURCE_KEYS else [None]:
            own = (
                named
                if source is None
                else {name: array[source] for name, array in named.items() if name != "parameters"}
            )
            slopes[key if source is None else f"{key}.{source}"] = _picked(own, places)
    numbers = {key: number for key, (_, _, _, number) in places.items()}
    return Sensitivity({measure: float(values[canonical(measure)]) for measure in slopes}, numbers, slopes)


_Place = tuple[str, int | None, int, float]  # the program's input, the place in it, the sign, and the number


def _places(model: Model) -> dict[str, _Place]:
    places: dict[str, _Place] = {}
    for key in input_keys.keys(model):
        if key != "defection.steps" and math.isfinite(number := input_keys.get(model, key)):
            places[key] = (*locate(model, key), 1, float(number))
    if isinstance(table := model.defection, Table):
        for row, (backlog, level) in enumerate(zip(table.backlog, table.defection, strict=True)):
            if row:
                places[f"defection.table.{row}.backlog"] = ("breakpoints", row - 1, -1, float(backlog))
            places[f"defection.table.{row}.defection"] = ("levels", row, 1, float(level))
    return places


def _picked(slopes: Mapping[str, Any], places: Mapping[str, _Place]) -> dict[str, float]:
    return {
        key: sign * float(slopes[name] if place is None else slopes[name].flat[place]) + 0.0
        for key, (name, place, sign, _) in places.items()
    }
