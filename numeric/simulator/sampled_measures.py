"""The model's own measures along a path. Their integrands can be anything, so they are read at random moments."""

from collections.abc import Mapping

import numpy as np

from derive.measures.definitions import SOURCE_KEYS
from numeric.independent.own_measures import Moments, OwnMeasures, while_moving
from numeric.simulator.cells import Cells
from numeric.simulator.legs import Legs
from numeric.simulator.tracks import Stays

_MOMENTS_A_STAY = 8  # one in each equal part of it, which gives the stay's integral without bias


class Sampler:
    """Estimates the time integral of each average in the measures, over the stays that it is shown."""

    def __init__(self, cells: Cells, legs: Legs, seed: int) -> None:
        self._cells, self._legs, self._supply = cells, legs, legs.rates.sum(axis=1)
        self._own = OwnMeasures(cells.model)
        self._random = np.random.default_rng([seed, 1])  # apart from the path's, which is then the same without them

    def read(self, stays: Stays) -> np.ndarray:
        """By average."""
        sums = np.zeros(len(self._own.averages))
        for state in np.unique(stays.state).tolist() if sums.size else ():
            chosen = np.flatnonzero(stays.state == state)[:, None]
            own = Stays(*(column[chosen] for column in stays))
            parts = np.arange(_MOMENTS_A_STAY) + self._random.random((len(own.state), _MOMENTS_A_STAY))
            step, entered = own.length / _MOMENTS_A_STAY, self._legs.clock[own.first] + own.spent
            legs, x = self._legs.at(own.first, entered + step * parts, own.end)
            integrands = self._own.integrands(self._moments(state, legs, x))
            with np.errstate(all="ignore"):
                sums += [(value * step).sum() for value, _ in integrands]
        return sums

    def measures(self, averages: np.ndarray, results: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Named as in `measures.deep`, from the averages over time and the result keys of the same path."""
        flat = {key: float(value) for key, value in results.items() if key not in SOURCE_KEYS}
        flat |= {f"{key}.{k}": own for key in results if key in SOURCE_KEYS for k, own in enumerate(results[key])}
        found = {key: np.array(value) for key, value in self._own.combined(averages, flat).items()}
        sources = range(len(self._cells.model.sources))
        by_source = {
            key: np.array([found.pop(f"{key}.{k}") for k in sources]) for key in SOURCE_KEYS if key not in results
        }
        return by_source | found

    def _moments(self, state: int, legs: np.ndarray, x: np.ndarray) -> Moments:
        supply, way = self._supply[legs], self._legs.way[legs]
        staying = np.where(self._legs.velocity[legs], self._cells.demand[state] * (1 - self._cells.share(x)), supply)
        rising, falling = (while_moving(staying, supply, own) for own in (True, False))
        orders = np.where(way > 0, rising, np.where(way < 0, falling, supply))
        return Moments(state, x, orders, lambda source: self._legs.rates[legs, source])
