"""A short path, point by point, for looking at."""

from dataclasses import dataclass

import numpy as np

from numeric.model import Model, require_model
from numeric.simulator.tracks import SEED, Track, Walker, check_run

SHOWN = 16
MAX_SHOWN = 10_000
_ON_CURVES = 48  # points a stay, where the motion is not straight


@dataclass(frozen=True, eq=False)
class SamplePath:
    """x at every corner of a path. `state` (0 is low or up) and `rates` hold from each time until the next."""

    model: Model
    time: np.ndarray
    x: np.ndarray
    state: np.ndarray
    rates: np.ndarray  # [point, source]
    upper_level: float
    lower_level: float


def sample_path(model: Model, seed: int = SEED, switches: int = SHOWN) -> SamplePath:
    """The beginning of the path that `simulate` follows with the same seed.

    Args:
        model: A model with a policy.
        seed: The seed of the random switching times.
        switches: The number of changes of state, at most 10,000.

    Returns:
        A `SamplePath`, with the `time` and `x` of every corner. The `state` (0 is low or up) and the sources' `rates`
        hold from each time until the next.

    Raises:
        InputError: If an argument is bad, or the model has no steady state.

    Example:
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> path = hp.sample_path(model, seed=7, switches=16)
        >>> print(path.x.min(), path.x.max())
        -1.5 4.0
    """
    require_model(model)
    check_run(seed, switches, MAX_SHOWN)
    walker = Walker(model, seed)
    corners = [_corners(track) for track in walker.tracks]
    points, now, x = [], 0.0, walker.x
    for stay, length in enumerate(walker.draw(int(switches)).ravel()[: int(switches)].tolist()):
        state = stay % 2
        track = walker.tracks[state]
        first, spent, last, _, end = track.advance(x, length)
        passed = corners[state][(first < corners[state]) & (corners[state] <= last)]
        marks = {0.0: (x, first)} | {
            track.clock[leg] - track.clock[first] - spent: (track.origin[leg], leg) for leg in passed
        }
        for time in np.linspace(0, length, _ON_CURVES)[1:-1] if track.growth[first : last + 1].any() else ():
            _, _, leg, _, position = track.advance(x, time)
            marks[time] = position, leg
        points += [(now + time, position, state, track.rates[leg]) for time, (position, leg) in sorted(marks.items())]
        now, x = now + length, end
    points.append((now, x, state, track.rates[last]))
    times, positions, states, rates = map(np.array, zip(*points, strict=True))
    return SamplePath(model, times, positions, states, rates, walker.levels.upper_level, walker.levels.lower_level)


def _corners(track: Track) -> np.ndarray:
    """The legs on entering which the speed jumps or an output changes."""
    arriving = track.speed[:-1] + track.growth[:-1] * abs(np.diff(track.origin))
    jumps = abs(track.speed[1:] - arriving) > 1e-9 * track.speed.max()
    return 1 + np.flatnonzero(jumps | np.diff(track.rates, axis=0).any(axis=1))
