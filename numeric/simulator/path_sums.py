"""What a path adds up to, and the result keys as ratios of those sums."""

import numpy as np

from numeric.model import Model
from numeric.simulator.cells import Cells
from numeric.simulator.legs import Legs
from numeric.simulator.recurrent_range import Levels
from numeric.simulator.tracks import Stays


class Meter:
    """Integrates along the stays of one path, which it must be shown in order."""

    def __init__(self, cells: Cells, levels: Levels, legs: Legs) -> None:
        self._legs, self._states = legs, len(cells.demand)
        self._in_use = legs.rates > 0
        self._last_in_use = np.zeros(legs.rates.shape[1], bool)
        self._whole_areas = legs.area(np.arange(len(legs.duration)), legs.duration)
        self._per_time = _per_time(cells, levels, legs)
        self._starting = np.flatnonzero((self._in_use[1:] & ~self._in_use[:-1]).any(axis=1))

    def read(self, stays: Stays) -> dict[str, np.ndarray]:
        """The sums over these stays."""
        legs, in_use, first, last = self._legs, self._in_use, stays.first, stays.last

        def net(at_end: np.ndarray | None = None, at_start: np.ndarray | None = None) -> np.ndarray:
            return np.bincount(last, at_end, len(in_use)) - np.bincount(first, at_start, len(in_use))

        # A stay is every leg that it leaves, plus the part done of its last leg, less the part missed of its first.
        left = -np.cumsum(net())
        time = left * legs.duration + net(stays.elapsed, stays.spent)
        area = left * self._whole_areas + net(legs.area(last, stays.elapsed, stays.end), legs.area(first, stays.spent))
        before = np.vstack([self._last_in_use, in_use[last[:-1]]])
        self._last_in_use = in_use[last[-1]]
        on_the_way = left[self._starting] @ (in_use[self._starting + 1] & ~in_use[self._starting])
        return {
            **{name: time @ rate for name, rate in self._per_time.items()},
            "stock": area[legs.middle > 0].sum(),
            "backlog": -area[legs.middle < 0].sum(),
            "starts": on_the_way + (in_use[first] & ~before).sum(axis=0),
            "visits": np.bincount(stays.state, minlength=self._states),
        }


def _per_time(cells: Cells, levels: Levels, legs: Legs) -> dict[str, np.ndarray]:
    """What each leg adds in a unit of time."""
    demand, in_stock = cells.demand[legs.state], 1.0 * (legs.middle > 0)
    at_lower, at_upper, at_zero = (
        1.0 * ((legs.way == 0) & (legs.middle == x)) for x in (*cells.edges[[levels.bottom, levels.top]], 0)
    )
    if levels.bottom == levels.top:
        counts_as_lower = cells.states.neediest[legs.state] if cells.model.is_chain else legs.state == 1
        at_lower, at_upper = at_lower * counts_as_lower, at_upper * ~counts_as_lower
    return {
        "time": np.ones(len(demand)),
        "demand": demand,
        "in_stock": in_stock + at_upper * (levels.upper_level == 0),
        "served": demand * in_stock + legs.rates.sum(axis=1) * at_zero,
        "at_upper": at_upper,
        "at_lower": at_lower,
        "output": legs.rates,
        "in_use": 1.0 * (legs.rates > 0),
    }


def results_from(sums: dict[str, np.ndarray], model: Model, levels: Levels) -> dict[str, np.ndarray]:
    """The result keys of a path with these sums."""
    time, output = sums["time"], sums["output"].sum()
    earnings = sums["output"] @ [source.unit_profit for source in model.sources]
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "profit": (earnings - model.holding_cost * sums["stock"] - model.backlog_cost * sums["backlog"]) / time,
            "throughput": output / time,
            "service_level": output / sums["demand"],
            "fill_rate": sums["in_stock"] / time,
            "served_at_once": sums["served"] / sums["demand"],
            "inventory": sums["stock"] / time,
            "backlog": sums["backlog"] / time,
            "mean_wait": sums["backlog"] / output,
            "upper_level": np.array(levels.upper_level),
            "lower_level": np.array(levels.lower_level),
            "mass_upper": sums["at_upper"] / time,
            "mass_lower": sums["at_lower"] / time,
            "source_rate": sums["output"] / time,
            "source_time_used": sums["in_use"] / time,
            "source_starts": sums["starts"] / time,
            "source_duration": sums["in_use"] / sums["starts"],
        }
