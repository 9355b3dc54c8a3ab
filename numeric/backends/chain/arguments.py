"""What to pass to the program for chains: a model's numbers, and where each one that a user names goes."""

import math
from collections.abc import Mapping
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from derive.support.errors import Fault, InputError
from numeric.backends.batch import as_array
from numeric.inputs.chains import as_markov, unreliable_places
from numeric.inputs.parts import switch_points
from numeric.model import ConstantDemand, Demand, Model

# The inputs that give a chain its form, and that no call may override.
STRUCTURE = ("unreliable", "policy_row", "label", "point")
_TWO_RATES = {"demand_low": ("demand_rates", 0), "demand_high": ("demand_rates", 1)}
_TWO_RATES |= {"low_to_high": ("switching", 1), "high_to_low": ("switching", 2)}


def chain_sizes(model: Model) -> dict[str, int]:
    """The lengths of the axes that only a chain has."""
    return {
        "demand_count": len(as_markov(model.demand).states),
        "row_count": len(_rows(model)),
        "unreliable_count": len(unreliable_places(model.sources)),
        "state_count": len(model.chain_states),
    }


def chain_numbers(model: Model, end_count: int) -> dict[str, list[float]]:
    """The inputs that only a chain has. Without a policy, `z` is missing."""
    demand, rows = as_markov(model.demand), _rows(model)
    numbers: dict[str, list[float]] = {
        "demand_rates": list(demand.rates),
        "switching": [rate for row in demand.switching for rate in row],
        "failure_rate": [source.failure_rate or 0.0 for source in model.sources],
        "repair_rate": [source.repair_rate or 0.0 for source in model.sources],
        "unreliable": list(unreliable_places(model.sources)),
        "policy_row": [rows.index(state.row(rows)) for state in model.chain_states],
        "label": [int(0 in own.down) if model.unreliable else own.demand for own in model.chain_states],
        "point": [],
    }
    if model.policy:
        numbers["z"] = [end for rule in model.policy.rules for end in switch_points(rule, end_count)]
    return numbers


def parts_by_name(model: Model, end_count: int) -> dict[str, tuple[str, int | slice]]:
    """Overrides that are part of an input: a row of the policy, and the rates of a demand with one or two states."""
    size = len(model.sources) * end_count
    parts: dict[str, tuple[str, int | slice]] = {
        f"z_{row}": ("z", slice(place * size, (place + 1) * size)) for place, row in enumerate(_rows(model))
    }
    if isinstance(model.demand, ConstantDemand):
        parts["demand_rate"] = "demand_rates", 0
    return parts | (_TWO_RATES if isinstance(model.demand, Demand) else {})


def assembled(
    parts: Mapping[str, tuple[str, int | slice]],
    overrides: Mapping[str, ArrayLike],
    numbers: Mapping[str, ArrayLike],
    lengths: Mapping[str, int | None],
) -> dict[str, ArrayLike]:
    """The overrides as whole inputs, with the model's `numbers` around each part, and a matrix of rates in one row."""
    whole = {name: value for name, value in overrides.items() if name not in parts}
    if "switching" in whole:
        side, rates = math.isqrt(lengths["switching"] or 0), np.asarray(whole["switching"])
        if rates.shape[-2:] != (side, side):
            raise InputError(Fault("switching", f"has shape {rates.shape}", f"Give shape (..., {side}, {side})."))
        whole["switching"] = rates.reshape(*rates.shape[:-2], -1)
    exact = any(isinstance(own, Fraction) for own in np.ravel(numbers["capacity"]))
    for name in (name for name in overrides if name in parts):
        target, place = parts[name]
        places = np.atleast_1d(np.arange(lengths[target] or 0)[place])
        part = as_array(name, overrides[name], None if isinstance(place, int) else len(places), exact)
        base = as_array(target, whole.get(target, numbers.get(target, math.nan)), lengths[target], exact)
        try:
            shape = np.broadcast_shapes(part.shape[:-1], base.shape[:-1])
        except ValueError:
            raise InputError(Fault(name, f"does not broadcast with the other parts of {target}")) from None
        whole[target] = filled = np.array(np.broadcast_to(base, (*shape, base.shape[-1])), object if exact else float)
        filled[..., places] = part
    return whole


def with_parts(
    slopes: Mapping[str, NDArray[np.float64]], parts: Mapping[str, tuple[str, int | slice]]
) -> dict[str, ArrayLike]:
    """Derivatives by input under the names of the overrides too, and with `switching` as a matrix."""
    rates, side = slopes["switching"], math.isqrt(slopes["switching"].shape[-1])
    named: dict[str, ArrayLike] = {name: slopes[whole][..., place][()] for name, (whole, place) in parts.items()}
    return {**slopes, **named, "switching": rates.reshape(*rates.shape[:-1], side, side)}


def _rows(model: Model) -> list[str]:
    """The rows of the policy. With none, a call gives one for each state of the demand."""
    return list(model.policy.states if model.policy else as_markov(model.demand).states)
