"""A short path, point by point, for looking at."""

from dataclasses import dataclass

import numpy as np

from numeric.model import Model, ModelOrPath, as_model
from numeric.simulator.legs import Legs
from numeric.simulator.tracks import SEED, Walker, check_run

SHOWN = 16
MAX_SHOWN = 10_000
_ON_CURVES = 48  # points a stay, where the motion is not straight


@dataclass(frozen=True, eq=False)
class SamplePath:
    """x at every corner of a path. `state` and `rates` hold from each time until the next.

    A state is a place in `model.chain_states`. Of two states, 0 is low or up.
    """

    model: Model
    time: np.ndarray
    x: np.ndarray
    state: np.ndarray
    rates: np.ndarray  # [point, source]
    upper_level: float
    lower_level: float


def sample_path(model: ModelOrPath, seed: int = SEED, switches: int = SHOWN) -> SamplePath:
    """The beginning of the path that `simulate` follows with the same seed.

    Args:
        model: A model with a policy, or its file's path.
        seed: The seed of the random switching times.
        switches: The number of changes of state, at most 10,000.

    Returns:
        A `SamplePath`, with the `time` and `x` of every corner. The `state` and the sources' `rates` hold from each
        time until the next. Of two states, 0 is low or up. In a chain, a state is a place in `model.chain_states`.

    Raises:
        InputError: If an argument is bad, or the model has no steady state.

    Example:
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> path = hp.sample_path(model, seed=7, switches=16)
        >>> print(path.x.min(), path.x.max())
        -1.5 4.0
    """
    model = as_model(model)
    check_run(seed, switches, MAX_SHOWN)
    walker = Walker(model, seed)
    legs, corners = walker.legs, _corners(walker.legs)
    points, now, x = [], 0.0, walker.x
    stays = zip(*(column.tolist() for column in walker.walk(int(switches))), strict=True)
    for state, length, first, spent, last, _, end in stays:
        passed = corners[(first < corners) & (corners <= last)]
        marks = {0.0: (x, first)} | {
            legs.clock[leg] - legs.clock[first] - spent: (legs.origin[leg], leg) for leg in passed
        }
        for time in np.linspace(0, length, _ON_CURVES)[1:-1] if legs.growth[first : last + 1].any() else ():
            _, _, leg, _, position = walker.advance(state, x, time)
            marks[time] = position, leg
        points += [(now + time, position, state, legs.rates[leg]) for time, (position, leg) in sorted(marks.items())]
        now, x = now + length, end
    points.append((now, x, state, legs.rates[last]))
    times, positions, states, rates = map(np.array, zip(*points, strict=True))
    return SamplePath(model, times, positions, states, rates, walker.levels.upper_level, walker.levels.lower_level)


def _corners(legs: Legs) -> np.ndarray:
    """The legs on entering which the speed jumps or an output changes."""
    arriving = legs.velocity[:-1] + legs.growth[:-1] * np.diff(legs.origin)
    fastest = np.zeros(legs.state[-1] + 1)
    np.maximum.at(fastest, legs.state, abs(legs.velocity))
    jumps = abs(legs.velocity[1:] - arriving) > 1e-9 * fastest[legs.state[1:]]
    return 1 + np.flatnonzero(jumps | np.diff(legs.rates, axis=0).any(axis=1))
