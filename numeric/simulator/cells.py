"""The x axis, cut into cells in which the same sources run and the drift is a straight line.

Steps and straight lines are cut at their own knots, so nothing is approximated. A curve is cut at its features, and
then until a broken line is within `tolerance` of it. Every root of a drift is an edge, to rounding.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from codegen.spec import TIE_TOLERANCE
from derive.support.errors import Fault, InputError
from numeric.independent.leaving import LeavingShare
from numeric.independent.states import States, read_states
from numeric.model import Model, bands

Curve = Callable[[np.ndarray], np.ndarray]
Drift = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]  # dx/dt from the supply, the demand and B

TOLERANCE, _LOOSEST = 1e-9, 1e-6
MAX_CELLS = 2_000_000  # for two states, and as many in all for more
LOWER, UPPER = 0, 1
# The points at which the axis is always cut, so that a position is never the difference of far larger numbers.
OCTAVES = 2.0 ** np.arange(-8, 51)
_NARROWEST = 1e-12  # a cell is not halved below this to follow B
_PROBES = np.array([[0.21], [0.5], [0.83]])  # uneven, or a curve that is symmetric about a cell's middle looks straight


@dataclass(frozen=True, eq=False)
class Cells:
    """Cell i lies between `edges[i]` and `edges[i + 1]`. The first and last edges stand for ∓∞."""

    model: Model
    states: States
    law: Drift
    edges: np.ndarray
    defection: np.ndarray  # [LOWER or UPPER end, cell]

    @property
    def demand(self) -> np.ndarray:
        """By state."""
        return self.states.demands

    @cached_property
    def supply(self) -> np.ndarray:
        """[state, cell]."""
        return _supply(self.states, self.edges[:-1], self.edges[1:])

    @cached_property
    def drift(self) -> np.ndarray:
        """[state, LOWER or UPPER end, cell]."""
        return _drift(self.states, self.law, self.supply, self.defection)

    @cached_property
    def passage(self) -> np.ndarray:
        """[state, edge]: 1 where x rises through the edge, −1 where it falls through, and 0 where it does neither."""
        signs = np.sign(self.drift)
        below = np.hstack([signs[:, LOWER, :1], signs[:, UPPER]])
        above = np.hstack([signs[:, LOWER], signs[:, UPPER, -1:]])
        return np.where(below == above, above, 0)

    def check_defection(self, bottom: int, top: int) -> None:
        """Refuse a B that is not a share between two edges, or just below the lower one."""
        shares = self.defection.T.ravel()[max(2 * bottom - 1, 0) : 2 * top]
        if (wrong := np.flatnonzero(abs(shares - 0.5) > 0.5 + TOLERANCE)).size:
            cause = f"is not a number from 0 to 1 just below x = {self.edges[bottom + (wrong[-1] + 1) // 2]:.6g}"
            fix = "B is the share of customers who leave; min(1, ...) caps it."
            raise InputError(Fault("defection.formula", cause, fix, self.model.file))

    def share(self, x: np.ndarray) -> np.ndarray:
        """B on the broken line."""
        cell = np.searchsorted(self.edges[1:-1], x, "right")
        along = (x - self.edges[cell]) / (self.edges[cell + 1] - self.edges[cell])
        return self.defection[LOWER, cell] + along * (self.defection[UPPER, cell] - self.defection[LOWER, cell])

    def rates(self, state: int, cells: np.ndarray) -> np.ndarray:
        """[cell, source]: the output while x moves through these cells."""
        return np.column_stack(list(_offers(self.states, state, self.edges[cells], self.edges[cells + 1])))

    def rates_at_rest(self, state: int, edge: int | np.ndarray) -> np.ndarray:
        """[edge, if several; source]: the outputs at rest. The orders just above are shared out, best source first."""
        point, demand = self.edges[edge], self.demand[state]
        offers = np.stack(list(_offers(self.states, state, point, point)), axis=-1)
        above = self.defection[LOWER, np.minimum(edge, len(self.edges) - 2), None]
        unmet = -self.law(np.cumsum(offers, axis=-1) - offers, demand, above)
        return np.where(unmet > TIE_TOLERANCE * (2 * demand - unmet), np.minimum(offers, unmet), 0.0)


def cut(model: Model, law: Drift, points: Sequence[float] | np.ndarray = ()) -> Cells:
    """The cells of a model with a policy. `points` become edges too."""
    if model.policy is None:
        fix = "Add a [policy] table; `hedgepoint optimize` finds the best one."
        raise InputError(Fault("policy", "is missing", fix, model.file))
    states, exact, start = read_states(model), LeavingShare(model), np.min(points, initial=0)
    switch_points = [end for rule in model.policy.rules for band in bands(rule) for end in band]
    edges = np.concatenate([[0.0], exact.knots, switch_points, points, OCTAVES, -OCTAVES])
    edges = np.unique(edges[abs(edges) <= OCTAVES[-1]]) + 0.0
    lower, upper = edges[:-1], edges[1:]
    # Below `ample` some state rises whatever B is. There, nothing under a point that x cannot fall through matters.
    supply = _supply(states, lower, upper)
    rises = _drift(states, law, supply, np.zeros((2, 1))).max(axis=(0, 1)) > 0
    ample = min(lower[~rises].min(initial=0), start)
    floor = _floor(_drift(states, law, supply, _ends(_as_curve(exact), lower, upper)), upper, ample)

    leaving = LeavingShare(model, TOLERANCE / 1000, reach=-2 * floor)
    curve = _as_curve(leaving)
    edges = _refined(model, states, law, curve, np.union1d(edges, leaving.features(-2 * floor)), ample)
    return Cells(model, states, law, edges, _ends(curve, edges[:-1], edges[1:]))


def tolerance(states: int) -> float:
    """How closely a curve is followed. Each state has every cell, so more states get fewer cells, for the same work."""
    return min(TOLERANCE * max(1, states / 2) ** 2, _LOOSEST)


def crossing_time(width: np.ndarray, entering: np.ndarray, leaving: np.ndarray) -> np.ndarray:
    """How long a cell takes at a speed that is linear in x. A stop at its far end is reached only within rounding."""
    ratio = np.maximum(leaving / entering, TIE_TOLERANCE**2)
    return width / entering * np.divide(np.log(ratio), ratio - 1, out=np.ones_like(ratio), where=ratio != 1)


def _as_curve(leaving: LeavingShare) -> Curve:
    """A formula need only hold as far as x goes. Where it has no value it gets one above 1, which x cannot pass."""
    return lambda x: np.nan_to_num(leaving(x), nan=2).clip(-1, 2)


def _floor(drift: np.ndarray, upper: np.ndarray, ample: float) -> float:
    """The highest of these upper ends of cells, up to `ample`, that x cannot fall through."""
    return float(upper[(upper <= ample) & (drift[:, UPPER] >= 0).all(axis=0)].max(initial=-np.inf))


def _refined(model: Model, states: States, law: Drift, curve: Curve, edges: np.ndarray, ample: float) -> np.ndarray:
    """Halve each cell in which B is not straight or a drift changes its sign, until there are none that x can reach."""
    lower, upper, floor = edges[:-1], edges[1:], -np.inf
    most, near = 2 * MAX_CELLS // max(2, len(states.demands)), tolerance(len(states.demands))
    while lower.size:
        ends = _ends(curve, lower, upper)
        signs = np.sign(_drift(states, law, _supply(states, lower, upper), ends))
        floor = max(floor, _floor(signs, upper, ample))
        has_root = (signs[:, LOWER] != signs[:, UPPER]).any(axis=0)
        divisible = upper - lower > 2 * np.spacing(abs(lower))
        rough = (has_root | _bent(curve, lower, upper, ends, near)) & divisible & (upper > floor)
        lower, upper = lower[rough], upper[rough]
        middle = (lower + upper) / 2
        edges = np.append(edges, middle)
        lower, upper = np.append(lower, middle), np.append(middle, upper)
        if len(edges) > most and lower.size:
            cause = f"is too rough to follow to {near:g} with {most:,} straight pieces"
            raise InputError(Fault("defection.formula", cause, "Use a table or a staircase.", model.file))
    return np.sort(edges)


def _bent(curve: Curve, lower: np.ndarray, upper: np.ndarray, ends: np.ndarray, near: float) -> np.ndarray:
    """The cells in which B is a share, and too far from the straight line between its ends."""
    inside = curve(lower + _PROBES * (upper - lower))
    error = abs(inside - ends[LOWER] - _PROBES * (ends[UPPER] - ends[LOWER]))
    # With no source running, the speed is proportional to 1 − B, however small that is.
    allowed = np.minimum(near, 1e3 * near * abs(1 - inside) + 4 * TIE_TOLERANCE)
    is_share = (ends.min(axis=0) <= 1) & (ends.max(axis=0) >= 0)
    return (error > allowed).any(axis=0) & is_share & (upper - lower > _NARROWEST)


def _ends(curve: Curve, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """B just inside both ends of each cell, so that a jump at an edge belongs to neither neighbour."""
    first = np.minimum(np.nextafter(lower, np.inf), np.nextafter(upper, -np.inf))
    return curve(np.array([first, np.nextafter(upper, -np.inf)]))


def _offers(states: States, state: int, lower: np.ndarray, upper: np.ndarray) -> Iterator[np.ndarray]:
    """Each source's capacity where one of its closed bands holds all of [lower, upper], and 0 elsewhere."""
    for rule, capacity in zip(states.rules[state], states.capacities[state], strict=True):
        starts, ends = np.array([(-np.inf, -np.inf), *bands(rule)]).T
        yield capacity * (upper <= ends[np.searchsorted(starts, lower, "right") - 1])


def _supply(states: States, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    return np.array([sum(_offers(states, state, lower, upper)) for state in range(len(states.demands))])


def _drift(states: States, law: Drift, supply: np.ndarray, defection: np.ndarray) -> np.ndarray:
    supply, demand = supply[:, None], states.demands[:, None, None]
    drift = law(supply, demand, defection)
    return np.where(abs(drift) > TIE_TOLERANCE * (supply + demand), drift, 0.0)
