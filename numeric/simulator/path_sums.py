"""What a path adds up to, and the result keys as ratios of those sums."""

from typing import Any

import numpy as np

from numeric.model import Model
from numeric.simulator.recurrent_range import Levels
from numeric.simulator.tracks import Track


class Meter:
    """Integrates along the stays of one path, which it must be shown in order."""

    def __init__(self, model: Model, levels: Levels, tracks: list[Track]) -> None:
        self._tracks = tracks
        self._in_use = [track.rates > 0 for track in tracks]
        self._last_in_use = np.zeros(len(model.sources), bool)
        self._whole_areas = [track.area(np.arange(len(track.duration)), track.duration) for track in tracks]
        self._per_time = [
            _per_time(track, state.demand, levels) for track, state in zip(tracks, model.states, strict=True)
        ]

    def read(self, stays: np.ndarray) -> dict[str, np.ndarray]:
        """The sums over whole cycles, as `Walker.walk` gives them."""
        first, last = stays[..., 0].astype(int), stays[..., 2].astype(int)
        low, high = (
            self._within(state, first[:, state], stays[:, state, 1], last[:, state], stays[:, state, 3])
            for state in (0, 1)
        )
        sums = {name: low[name] + high[name] for name in low}
        sums["starts"] += self._starts_at_switches(first, last)
        return sums

    def _within(
        self, state: int, first: np.ndarray, spent: np.ndarray, last: np.ndarray, elapsed: np.ndarray
    ) -> dict[str, np.ndarray]:
        track, in_use = self._tracks[state], self._in_use[state]

        def net(at_end: Any = None, at_start: Any = None) -> np.ndarray:
            return np.bincount(last, at_end, len(in_use)) - np.bincount(first, at_start, len(in_use))

        # A stay is every leg that it leaves, plus the part done of its last leg, less the part missed of its first.
        left = -np.cumsum(net())[:-1]
        time = np.append(left * track.duration, 0) + net(elapsed, spent)
        area = np.append(left * self._whole_areas[state], 0) + net(track.area(last, elapsed), track.area(first, spent))
        return {
            **{name: time @ rate for name, rate in self._per_time[state].items()},
            "stock": area[track.middle > 0].sum(),
            "backlog": -area[track.middle < 0].sum(),
            "starts": left @ (in_use[1:] & ~in_use[:-1]),
        }

    def _starts_at_switches(self, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        low, high = self._in_use
        before_low = np.vstack([self._last_in_use, high[last[:-1, 1]]])
        self._last_in_use = high[last[-1, 1]]
        return (low[first[:, 0]] & ~before_low).sum(axis=0) + (high[first[:, 1]] & ~low[last[:, 0]]).sum(axis=0)


def _per_time(track: Track, demand: float, levels: Levels) -> dict[str, np.ndarray]:
    """What each leg adds in a unit of time."""
    always, resting = np.ones(len(track.origin)), np.zeros(len(track.origin))
    resting[-1] = track.rests
    at_upper = resting * (track.direction > 0)
    in_stock, at_zero = 1.0 * (track.middle > 0), resting * (track.middle == 0)
    return {
        "time": always,
        "demand": demand * always,
        "in_stock": in_stock + at_upper * (levels.upper_level == 0),
        "served": demand * in_stock + track.rates.sum(axis=1) * at_zero,
        "at_upper": at_upper,
        "at_lower": resting - at_upper,
        "output": track.rates,
        "in_use": 1.0 * (track.rates > 0),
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
