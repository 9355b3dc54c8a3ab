"""How long a customer waits who orders at a backlog: W_MIN and W_MAX of §8.4.2.

Orders are filled in turn, so the wait ends when the sources have made the backlog that the customer found. Later
orders matter only through x, which decides what runs. The paper freezes the state, low for W_MAX and high for W_MIN;
its (86) has the plant's rate in the wrong state.

Those two paths bound all others if the cumulative output and the cumulative orders form a cooperative system (Kamke's
comparison theorem): more backlog never stops a source and never wins a customer back, and the state with more demand
supplies no less. They do so too if no supply depends on x. Otherwise a path that switches may beat them.
"""

import math
import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from codegen.spec import TIE_TOLERANCE
from derive.support.errors import Fault, HedgepointWarning, InputError
from derive.support.markdown import markdown_table
from numeric.model import Model, ModelOrPath, as_model, require_two_states
from numeric.simulator.cells import LOWER, OCTAVES, UPPER, Cells, Drift, crossing_time, cut
from numeric.simulator.recurrent_range import find_levels

MAX_POINTS = 10_000
_CURVE = 200


@dataclass(frozen=True, eq=False)
class Waits:
    """The shorter and the longer of the waits with the state frozen, shaped like `x`. A wait with no end is ∞.

    `by_state` holds the same waits by the state's name. `extreme` is true where no other path can beat them.
    """

    x: Any
    min: Any
    max: Any
    by_state: dict[str, Any]
    extreme: Any

    def _repr_markdown_(self) -> str:
        rows = zip(*map(np.ravel, (self.x, self.min, self.max, self.extreme)), strict=True)
        lines = [(f"{x:.6g}", f"{least:.6g}", f"{most:.6g}", str(extreme)) for x, least, most, extreme in rows]
        lines = lines if len(lines) <= 20 else [*lines[:10], ("…", "", "", ""), *lines[-10:]]
        return markdown_table(["x", "min", "max", "extreme"], lines)


def wait(model: ModelOrPath, at: Any = None) -> Waits:
    """The shortest and the longest wait of a customer who orders at a given surplus.

    Args:
        model: A model with a policy, or its file's path.
        at: A surplus of at most 0, or an array of them. By default, a range over the backlogs that the model reaches.

    Returns:
        `Waits`, whose `min` and `max` are shaped like `at`. They are the waits if the state never changes, and
        `extreme` is true where no other path can beat them. A warning says where it is not.

    Raises:
        InputError: If `at` is above 0, or the model has no policy.

    Example:
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> waits = hp.wait(model, at=-1)
        >>> print(f"{waits.min:.4f} to {waits.max:.4f}", waits.extreme)
        1.6667 to 1.6667 True
    """
    model = as_model(model)
    require_two_states(model)
    points = _usual_range(model) if at is None else _checked(at)
    cells = cut(model, _derived_drift(), points.ravel())
    edges = np.searchsorted(cells.edges, points.ravel())
    frozen = np.array([[_frozen_wait(cells, state, edge) for edge in edges] for state in (0, 1)])
    caveats = [_caveat(cells, edge) for edge in edges]
    if caveat := next(filter(None, caveats), None):
        message = f"These waits hold if the state never changes. They may not be the extremes, because {caveat}."
        warnings.warn(message, HedgepointWarning, stacklevel=2)

    def shaped(values: Any) -> Any:
        return np.reshape(values, points.shape) if points.ndim else np.asarray(values).item()

    return Waits(
        x=shaped(points),
        min=shaped(frozen.min(axis=0)),
        max=shaped(frozen.max(axis=0)),
        by_state={state.name: shaped(waits) for state, waits in zip(model.states, frozen, strict=True)},
        extreme=shaped([not caveat for caveat in caveats]),
    )


@cache
def _derived_drift() -> Drift:
    from sympy import lambdify

    from derive.model import symbols as s
    from derive.model.dynamics import Dynamics

    return lambdify([s.supply, s.demand, s.defection], Dynamics().drift, "numpy")


def _checked(at: Any) -> np.ndarray:
    try:
        points = np.asarray(at, float)
    except (TypeError, ValueError):
        raise InputError(Fault("at", "is not a number or an array of numbers", "Give a surplus such as -2.")) from None
    if not 1 <= points.size <= MAX_POINTS:
        raise InputError(Fault("at", f"has {points.size:,} points", f"Give from 1 to {MAX_POINTS:,}."))
    if (wrong := points[~((points <= 0) & (points >= -1e12))]).size:
        fix = "Customers wait only at a backlog: give a surplus between -1e12 and 0, such as -2."
        raise InputError(Fault("at", f"is {wrong[0]:g}", fix))
    return points


def _usual_range(model: Model) -> np.ndarray:
    """Down to the lower level; if that is no finite backlog, as far as x could fall in three mean stays."""
    lowest, falling = find_levels(cut(model, _derived_drift())).lower_level, model.states[1]
    if not -math.inf < lowest < 0:
        lowest = -min(3 * falling.demand / falling.leaving_rate, OCTAVES[-2])
    return np.linspace(lowest, 0, _CURVE + 1)


def _frozen_wait(cells: Cells, state: int, edge: int) -> float:
    """The time that the sources need to make the backlog at an edge, if the state never changes."""
    backlog, drift, passage = -cells.edges[edge], cells.drift[state], cells.passage[state]
    if backlog == 0:
        return 0.0
    stop, crossed, ends = edge, np.arange(0), [LOWER, UPPER]
    if drift[LOWER, edge] > 0:
        stop = edge + 1 + int(np.argmax(np.append(passage[edge + 1 : -1] <= 0, True)))
        crossed = np.arange(edge, stop)
    elif drift[UPPER, edge - 1] < 0:
        stop = int(np.flatnonzero(passage[:edge] >= 0).max(initial=0))
        crossed, ends = np.arange(stop, edge)[::-1], [UPPER, LOWER]
    cells.check_defection(min(edge, stop), max(edge, stop))

    entering, leaving = (abs(drift[end, crossed]) for end in ends)
    times = crossing_time(cells.edges[crossed + 1] - cells.edges[crossed], entering, leaving)
    supply = np.append(cells.supply[state, crossed], cells.rates_at_rest(state, stop).sum())
    made = np.append(0.0, np.cumsum(supply[:-1] * times))
    # Rounding must not leave a tiny remainder of the backlog to a cell in which nothing runs.
    last = int(np.searchsorted(made, backlog * (1 - 8 * TIE_TOLERANCE))) - 1
    return float(times[:last].sum() + (backlog - made[last]) / supply[last]) if supply[last] else math.inf


def _caveat(cells: Cells, edge: int) -> str:
    """Why the waits with no change of state may not be the extremes at an edge, or empty text if they are."""
    zero = int(np.searchsorted(cells.edges, 0))
    if edge == zero:
        return ""
    # The cells that x can touch while the customer waits, with those on the far side of where it can rest.
    bottom = edge if cells.drift[:, UPPER, edge - 1].min() >= 0 else _barrier(cells.passage[:, :edge] < 0, -1, 0)
    top = (
        edge
        if cells.drift[:, LOWER, edge].max() <= 0
        else edge + 1 + _barrier(cells.passage[:, edge + 1 :] > 0, 0, zero)
    )
    reach = slice(max(bottom - 1, 0), min(top + 1, zero))
    supply, noise = cells.supply[:, reach], TIE_TOLERANCE * cells.supply.max()
    growth = np.diff(supply)
    if (abs(growth) <= noise).all():
        return ""
    if (growth > noise).any():
        return "a source stops as the backlog grows"
    if (np.diff(cells.defection[:, reach].T.ravel()) > 1e-12).any():
        return "fewer customers defect at some larger backlog"
    for more, less in ((0, 1), (1, 0)):
        if cells.demand[more] >= cells.demand[less] and (supply[more] >= supply[less] - noise).all():
            return ""
    low, high = (state.name for state in cells.model.states)
    return f"at some backlog more is supplied in the {high if cells.model.unreliable else low} state than in the other"


def _barrier(passes: np.ndarray, which: int, otherwise: int) -> int:
    """The first or last edge that neither state passes."""
    stops = np.flatnonzero(~passes.any(axis=0))
    return int(stops[which]) if stops.size else otherwise
