"""The stretch of the axis that x ends up in, or the reason that there is none."""

import math
from dataclasses import dataclass

import numpy as np

from codegen.spec import TIE_TOLERANCE
from derive.support.errors import Fault, InputError
from numeric.model import Formula
from numeric.simulator.cells import LOWER, UPPER, Cells

_MORE_SUPPLY = "Add capacity, raise a threshold or let more customers defect."
_LESS_SUPPLY = "Give every source a finite threshold."


@dataclass(frozen=True)
class Levels:
    """In every cell from edge `bottom` to edge `top`, x rises in some state and falls in another."""

    bottom: int
    top: int
    lower_level: float
    upper_level: float
    centre: float  # where the mean drift turns downwards: a typical place to start from
    shares: np.ndarray  # of the time, by state


def find_levels(cells: Cells) -> Levels:
    """The lowest point at which x stops rising, whatever the state, and the first below it at which x stops falling."""
    last, rises = len(cells.edges) - 1, cells.drift.max(axis=(0, 1)) > 0
    none = "no state" if cells.model.is_chain else "neither state"
    if not rises.any():
        raise _no_steady_state(cells, f"x rises in {none}", _MORE_SUPPLY)
    bottom, top = (_range_of_chain if cells.model.is_chain else _range_of_two)(cells, rises)
    cells.check_defection(bottom, top)
    if (cells.drift[:, LOWER, bottom:top] <= 0).all(axis=0).any():
        raise _no_steady_state(cells, f"x falls to where it rises in {none}", _MORE_SUPPLY)

    shares = _time_shares(cells.states.switching)
    mean_drift = shares @ cells.drift[:, LOWER]
    noise = TIE_TOLERANCE * shares @ (cells.supply + cells.demand[:, None])
    if bottom == 0 and mean_drift[0] <= noise[0]:
        raise _no_steady_state(
            cells, "at a large backlog the mean supply does not exceed the mean orders", _MORE_SUPPLY
        )
    if top == last and mean_drift[-1] >= -noise[-1]:
        raise _no_steady_state(cells, "at a large stock the mean demand does not exceed the mean supply", _LESS_SUPPLY)
    centre = (bottom + np.flatnonzero(mean_drift[bottom:top] < -noise[bottom:top])).min(initial=top)
    return Levels(
        bottom=bottom,
        top=top,
        lower_level=-math.inf if bottom == 0 or _fades(cells, bottom, top) else float(cells.edges[bottom]),
        upper_level=math.inf if top == last else float(cells.edges[top]),
        centre=float(cells.edges[centre]),
        shares=shares,
    )


def _range_of_two(cells: Cells, rises: np.ndarray) -> tuple[int, int]:
    """The top is where the rising state stops, even if the other state would rise from there."""
    top = int(1 + np.flatnonzero(rises & (cells.passage[:, 1:] <= 0).all(axis=0)).min(initial=len(rises) - 1))
    if (below_top := cells.drift[:, UPPER, top - 1]).min() >= 0:
        return top, top
    return int(np.flatnonzero(cells.passage[below_top.argmin(), :top] >= 0).max(initial=0)), top


def _range_of_chain(cells: Cells, rises: np.ndarray) -> tuple[int, int]:
    """x passes an edge if any state takes it on from there. A state that could go both ways rises."""
    up, down = cells.drift[:, LOWER, 1:] > 0, cells.drift[:, UPPER, :-1] < 0  # from the edge 1 on
    top = int(1 + np.flatnonzero(rises[:-1] & (up.sum(axis=0) == 0)).min(initial=len(rises) - 1))
    return int(1 + np.flatnonzero((down & ~up).sum(axis=0)[:top] == 0).max(initial=-1)), top


def _time_shares(switching: np.ndarray) -> np.ndarray:
    """By state. States are taken out one by one with no subtraction, so that rates far apart cost no digits."""
    rates, shares = switching.copy(), np.ones(len(switching))
    for last in range(len(rates) - 1, 0, -1):
        rates[:last, last] /= rates[last, :last].sum()
        rates[:last, :last] += np.outer(rates[:last, last], rates[last, :last])
    for state in range(1, len(rates)):
        shares[state] = shares[:state] @ rates[:state, state]
    return shares / shares.sum()


def _fades(cells: Cells, bottom: int, top: int) -> bool:
    """Whether the fall ends only because rounding hides a drift that tends to 0 as x → −∞, as in a sigmoid's tail."""
    level = cells.edges[bottom]
    if bottom == top or level > -1e-6 or not isinstance(cells.model.defection, Formula):
        return False
    state = cells.drift[:, LOWER, np.searchsorted(cells.edges[:top], 0.99 * level, "right") - 1].argmin()
    drift = np.interp(0.99 * level, cells.edges[bottom:top], cells.drift[state, LOWER, bottom:top])
    return bool(abs(drift) < 1e-12 * cells.demand[state])


def _no_steady_state(cells: Cells, why: str, fix: str) -> InputError:
    return InputError(Fault("", f"there is no steady state: {why}", fix, cells.model.file))
