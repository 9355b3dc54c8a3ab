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
    """From edge `bottom` to edge `top`, x rises in one state and falls in the other."""

    bottom: int
    top: int
    rising: int
    lower_level: float
    upper_level: float
    centre: float  # where the mean drift turns downwards: a typical place to start from


def find_levels(cells: Cells) -> Levels:
    """The lowest point at which x stops rising, whatever the state, and the first below it at which x stops falling."""
    last, rises = len(cells.edges) - 1, (cells.drift > 0).any(axis=(0, 1))
    if not rises.any():
        raise _no_steady_state(cells, "x rises in neither state", _MORE_SUPPLY)
    top = int(1 + np.flatnonzero(rises & (cells.passage[:, 1:] <= 0).all(axis=0)).min(initial=last - 1))
    bottom, falling = top, 1
    if (below_top := cells.drift[:, UPPER, top - 1]).min() < 0:
        falling = int(below_top.argmin())
        bottom = int(np.flatnonzero(cells.passage[falling, :top] >= 0).max(initial=0))
    cells.check_defection(bottom, top)
    if (cells.drift[1 - falling, LOWER, bottom:top] <= 0).any():
        raise _no_steady_state(cells, "x falls to where it rises in neither state", _MORE_SUPPLY)

    stays = np.array([1 / state.leaving_rate for state in cells.model.states])
    mean_drift = stays @ cells.drift[:, LOWER]
    noise = TIE_TOLERANCE * stays @ (cells.supply + cells.demand[:, None])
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
        rising=1 - falling,
        lower_level=-math.inf if bottom == 0 or _fades(cells, falling, bottom, top) else float(cells.edges[bottom]),
        upper_level=math.inf if top == last else float(cells.edges[top]),
        centre=float(cells.edges[centre]),
    )


def _fades(cells: Cells, state: int, bottom: int, top: int) -> bool:
    """Whether the fall ends only because rounding hides a drift that tends to 0 as x → −∞, as in a sigmoid's tail."""
    level = cells.edges[bottom]
    if bottom == top or level > -1e-6 or not isinstance(cells.model.defection, Formula):
        return False
    drift = np.interp(0.99 * level, cells.edges[bottom:top], cells.drift[state, LOWER, bottom:top])
    return bool(abs(drift) < 1e-12 * cells.demand[state])


def _no_steady_state(cells: Cells, why: str, fix: str) -> InputError:
    return InputError(Fault("", f"there is no steady state: {why}", fix, cells.model.file))
