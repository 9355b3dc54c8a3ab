"""From a model to a generated program: which one it needs, and what to pass to it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from codegen.spec import Spec
from derive.formula.tokens import canonical
from derive.support.errors import Fault, InputError, nearest
from numeric import input_keys
from numeric.backends.chain.arguments import chain_numbers, chain_sizes, parts_by_name
from numeric.inputs.own_formulas import vocabulary_of
from numeric.inputs.parts import switch_points
from numeric.model import ConstantDemand, Model, Staircase, Steps, Table, bands

_UNRELIABLE_NAMES = {"z_low": "z_up", "z_high": "z_down", "low_to_high": "failure_rate", "high_to_low": "repair_rate"}
_DEMAND_NAMES = {"low": "demand_low", "high": "demand_high", "rate": "demand_rate"}


def spec_of(model: Model) -> Spec:
    """The kind of program that evaluates this model."""
    defection = model.defection
    spec = Spec(unreliable=model.unreliable, banded=bool(model.policy and model.policy.banded))
    spec = Spec(chain=True) if model.is_chain else spec
    if model.measures:
        spec = replace(
            spec, measures=tuple(model.measures.items()), vocabulary=vocabulary_of(model.sources, model.demand)
        )
    if isinstance(defection, Steps | Table):
        between = defection.between if isinstance(defection, Table) else "step"
        return spec if between == "step" else replace(spec, shape=between)
    spec = replace(spec, formula=defection.formula, parameters=tuple(defection.parameters))
    return replace(spec, shape="staircase" if isinstance(defection, Staircase) else "formula")


def sizes_of(model: Model) -> dict[str, int]:
    """The lengths of the program's axes."""
    defection, sizes = model.defection, {"source_count": len(model.sources)}
    if model.policy and model.policy.banded:
        sizes["end_count"] = max(1, *(len(switch_points(rule)) for rule in model.policy.rules))
    if model.is_chain:
        sizes = {"end_count": 1} | sizes | chain_sizes(model)
    if isinstance(defection, Staircase):
        sizes["step_count"] = defection.steps
    elif isinstance(defection, Steps | Table):
        sizes["step_count"] = len(defection.levels if isinstance(defection, Steps) else defection.defection)
    return sizes


def numbers_of(model: Model, read: Callable[[float], Any] = float) -> dict[str, Any]:
    """The model's numbers under the program's names for them. Without a policy, its two are missing."""
    count = sizes_of(model).get("end_count", 1)
    numbers: dict[str, Any] = chain_numbers(model, count) if model.is_chain else _two_state_numbers(model, count)
    numbers |= {"holding_cost": model.holding_cost, "backlog_cost": model.backlog_cost}
    numbers |= {name: [getattr(source, name) for source in model.sources] for name in ("capacity", "unit_profit")}
    defection = model.defection
    if isinstance(defection, Steps):
        numbers |= {"breakpoints": defection.breakpoints, "levels": defection.levels}
    elif isinstance(defection, Table):
        numbers |= {"breakpoints": defection.backlog[1:], "levels": defection.defection}
    else:
        numbers |= {f"parameter_{place}": value for place, value in enumerate(defection.parameters.values())}
        if isinstance(defection, Staircase):
            numbers["step_width"] = defection.step_width
    numbers = {
        name: list(map(read, own)) if isinstance(own, list | tuple) else read(own) for name, own in numbers.items()
    }
    if isinstance(defection, Table):
        numbers["breakpoints"] = [-backlog for backlog in numbers["breakpoints"]]
    return numbers


def _two_state_numbers(model: Model, end_count: int) -> dict[str, float | list[float]]:
    low, high = model.states
    numbers: dict[str, float | list[float]]
    if isinstance(model.demand, ConstantDemand):
        numbers = {"demand_rate": low.demand, "failure_rate": low.leaving_rate, "repair_rate": high.leaving_rate}
    else:
        numbers = {"demand_low": low.demand, "demand_high": high.demand}
        numbers |= {"low_to_high": low.leaving_rate, "high_to_low": high.leaving_rate}
    if model.policy:
        for name, rules in zip(spec_of(model).rule_names, (model.policy.low, model.policy.high), strict=True):
            numbers[name] = [end for rule in rules for end in switch_points(rule, end_count)]
    return numbers


def renamed(model: Model, overrides: Mapping[str, Any], known: Mapping[str, Any]) -> dict[str, Any]:
    """Overrides under the program's names. Thresholds given for a banded model become its first ends."""
    named: dict[str, Any] = {}
    for name, value in overrides.items():
        name = _UNRELIABLE_NAMES.get(name, name) if model.unreliable and not model.is_chain else name
        if name == "parameters":
            named |= _parameters(model, value)
        elif name not in known or name.startswith("parameter_"):
            offered = [own for own in known if not own.startswith("parameter_")] + ["parameters", "only"]
            fix = nearest(name, offered) or f"It takes {', '.join(offered)}."
            raise InputError(Fault(name, "is not an input of this model's evaluator", fix, model.file))
        elif (
            name.startswith("z_") and known[name] > len(model.sources) and np.shape(value)[-1:] == (len(model.sources),)
        ):
            ends = np.full((*np.shape(value), known[name] // len(model.sources)), -np.inf)
            ends[..., 0] = value
            named[name] = ends.reshape((*ends.shape[:-2], -1))
        else:
            named[name] = value
    return named


def locate(model: Model, key: str) -> tuple[str, int | None]:
    """Where a number with this `--set` name goes: the program's input, and its place there."""
    input_keys.get(model, key)
    match input_keys.by_position(model, key).split("."):
        case ["demand", "rates", place]:
            return "demand_rates", int(place)
        case ["demand", "switching", row, column]:
            if row != column:
                return "switching", int(row) * sizes_of(model)["demand_count"] + int(column)
        case ["demand", name] if model.is_chain:
            whole, own = parts_by_name(model, 1)[_DEMAND_NAMES.get(name, name)]
            assert isinstance(own, int)
            return whole, own
        case ["demand", name]:
            return _DEMAND_NAMES.get(name, name), None
        case ["source", place, name] if model.is_chain:
            return name, int(place)
        case ["source", place, "capacity" | "unit_profit" as name] | [
            "defection",
            "breakpoints" | "levels" as name,
            place,
        ]:
            return name, int(place)
        case ["defection", "parameters", name]:
            return f"parameter_{spec_of(model).parameters.index(canonical(name))}", None
        case ["policy", state, source, *band]:
            assert model.policy
            rows = model.policy.states
            rule = (rows[state] if rows else model.policy.low if state in ("low", "up") else model.policy.high)[
                int(source)
            ]
            end = 2 * (len(bands(rule)) - int(band[0])) - 1 - int(band[1]) if band else 0
            count = sizes_of(model).get("end_count", 1)
            if end < count:
                before = list(rows).index(state) * len(model.sources) if rows else 0
                return "z" if rows else f"z_{state}", (before + int(source)) * count + end
        case [*_, name] if name != "steps":
            return name, None
    raise InputError(Fault(key, "sets the model's form, so it cannot vary within one evaluator", file=model.file))


def _parameters(model: Model, values: Any) -> dict[str, Any]:
    names = list(getattr(model.defection, "parameters", ()))
    if not isinstance(values, Mapping):
        raise InputError(Fault("parameters", "is not a mapping from names to values", file=model.file))
    for name in values:
        if canonical(name) not in names:
            fix = nearest(name, names) or f"B has {', '.join(names) or 'none'}."
            raise InputError(Fault(f"parameters.{name}", "is not a parameter of B", fix, model.file))
    return {f"parameter_{names.index(canonical(name))}": value for name, value in values.items()}
