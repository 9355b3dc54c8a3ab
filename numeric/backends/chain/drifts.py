"""A chain's generator and drifts, from the very functions that its program runs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from codegen.chain.kernel.firm import Firm, stationary
from codegen.spec import FLOAT64_ROUNDING, LARGEST, Spec
from codegen.toolchain.cache import folder
from numeric.backends.backend import Arrays, executed, generated
from numeric.results import ChainRegion

Floats = NDArray[np.float64]

_FAR = float(LARGEST)


@dataclass(frozen=True)
class Drifts:
    """`at` gives B and, on a last axis, each state's drift at points off the `corners`."""

    at: Callable[[Floats], tuple[Floats, Floats]]
    corners: Floats  # 0, and where the policy, a measure or a table of B changes
    ties: Floats  # by state: a drift no larger than this is 0
    rates: Floats  # the generator without its diagonal
    shares: Floats  # of the time in each state
    sojourn: float  # about the shortest distance that x covers between two switches


def drifts_of(spec: Spec, row: Arrays, end_count: int, defection: Callable[[Floats], Floats]) -> Drifts | None:
    """For one row of a chain's inputs, and its B. None if an input is out of range."""
    kernel = executed(generated(spec.in_steps(), "numpy", str(folder()))[0])
    numbers = row | {"breakpoints": np.empty(0), "levels": np.zeros(1)}
    given = kernel["Inputs"](*(np.asarray(numbers[name], float).reshape(1, -1) for name in kernel["Inputs"]._fields))
    firm: Firm = kernel["firm_of"](given, end_count, FLOAT64_ROUNDING)
    shares = stationary(firm.rates, 0)[0]
    if not (kernel["is_valid"](given, firm) and (shares > 0).all() and np.isfinite(shares).all()):
        return None
    demand, ends = firm.demand[:, 0], np.unique([0, _FAR, *given.z[abs(given.z) < _FAR]])
    supplies = np.array([kernel["outputs_below"](firm, end).sum(axis=1) for end in ends])
    cuts = [kernel["cuts_of"](*own, firm.plant, firm.point)[0] for own in zip(demand, firm.label[0], strict=True)]

    def at(x: Floats) -> tuple[Floats, Floats]:
        shares_leaving = np.clip(np.nan_to_num(defection(x), nan=1), 0, 1)
        return shares_leaving, kernel["drift_of"](supplies[np.searchsorted(ends, x)], demand, shares_leaving[..., None])

    corners = np.unique(np.concatenate([ends, *cuts, np.asarray(row.get("breakpoints", []), float)]))
    sojourn = float(min(demand.max() / firm.rates.sum(axis=1).max(), 1e9))
    return Drifts(at, corners[abs(corners) < _FAR], firm.tie[:, 0], firm.rates, shares / shares.sum(), sojourn)


def regions_of(drifts: Drifts, lower: float, upper: float) -> list[ChainRegion]:
    """From the top down, the stretches between these levels that no corner divides."""
    edges = np.unique([lower, upper, *drifts.corners[(drifts.corners > lower) & (drifts.corners < upper)]])[::-1]
    tops, bottoms = edges[:-1], edges[1:]
    inside = np.where(np.isinf(tops), bottoms + 1, np.where(np.isinf(bottoms), tops - 1, tops / 2 + bottoms / 2))
    own = drifts.at(inside)[1]
    own = np.where(abs(own) > drifts.ties, own, 0)
    rows = zip(tops.tolist(), bottoms.tolist(), own.tolist(), (own @ drifts.shares).tolist(), strict=True)
    return [ChainRegion(top, bottom, tuple(each), mean) for top, bottom, each, mean in rows]
