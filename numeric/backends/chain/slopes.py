"""Derivatives of a chain's results, from differences of its exact values."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from numeric.backends.backend import Arrays
from numeric.backends.batch import as_array
from numeric.backends.chain.arguments import STRUCTURE
from numeric.backends.chain.drifts import Floats

_STEPS = np.array([1e-3, 3e-5, 1e-6, 3e-8])  # relative
_UNSURE = 1e-4  # of a slope, or of the result over the input
_MULTIPLES = np.arange(1.0, 6)
# The slope at 0 of the polynomial through the values at these multiples of a step, and through all but the last.
_FINE, _COARSE = (np.linalg.inv(np.vander(_MULTIPLES[:count], increasing=True))[1] for count in (5, 4))


def slopes(
    solve: Callable[[Arrays], Arrays], lengths: Mapping[str, int | None], values: Mapping[str, ArrayLike], noise: float
) -> tuple[dict[str, Arrays], set[str]]:
    """`[output][input]`, by batch, then output, then input; and the inputs by which some slope is not sure of 4 digits.

    `solve` takes a batch of all the inputs, and its results have the relative error `noise`. Only points on one side of
    each input are used, and never the input itself, so that a kink or a jump there does no harm.
    """
    given = {name: as_array(name, values[name], length, False).astype(float) for name, length in lengths.items()}
    shape = np.broadcast_shapes(*(own.shape[:-1] for own in given.values()))
    unsure: set[str] = set()
    steps = _STEPS[: 2 if noise > 1e-12 else None].reshape(-1, 1, *[1] * len(shape))

    def solved(changes: Arrays) -> Arrays:
        return solve({name: own[..., 0] if lengths[name] is None else own for name, own in (given | changes).items()})

    def one_sided(name: str, place: int, side: int) -> Arrays:
        whole = np.broadcast_to(given[name], (*shape, given[name].shape[-1]))
        step = side * steps * _size(name, whole, place)
        moved = np.array(np.broadcast_to(whole, (len(steps), len(_MULTIPLES), *whole.shape)))
        moved[..., place] += step * _MULTIPLES.reshape(-1, *[1] * len(shape))
        found = {key: _best_slope(own, step[:, 0], noise) for key, own in solved({name: moved}).items()}
        unsure.update(name for _, is_unsure in found.values() if is_unsure)
        return {key: slope for key, (slope, _) in found.items()}

    base = solved({})
    found: dict[str, Arrays] = {key: {} for key in base}
    for name in (own for own in lengths if own not in STRUCTURE):
        columns = []
        for place in range(given[name].shape[-1]):
            own = {key: np.where(value == value, 0.0, np.nan) for key, value in base.items()}
            if _counts(name, given[name], place):
                own = one_sided(name, place, 1)
                if any((np.isnan(own[key]) & np.isfinite(base[key])).any() for key in base):  # as above a level of 1
                    own = {
                        key: np.where(np.isnan(own[key]), other, own[key])
                        for key, other in one_sided(name, place, -1).items()
                    }
            columns.append(own)
        for key, value in base.items():
            stacked = np.stack([own[key] for own in columns], -1) if columns else np.empty((*np.shape(value), 0))
            found[key][name] = stacked[..., 0][()] if lengths[name] is None else stacked
    return found, unsure


def _counts(name: str, values: Floats, place: int) -> bool:
    """Whether an entry is a number of the model: no infinite threshold, diagonal rate or rate of a reliable source."""
    if name == "switching":
        return bool(place % (math.isqrt(values.shape[-1]) + 1))
    return bool(values[..., place].any() if name.endswith("_rate") else np.isfinite(values[..., place]).any())


def _size(name: str, values: Floats, place: int) -> Floats:
    """The entry's own size, or that of its kind if it is 0 or is a position."""
    largest = np.where(np.isfinite(values), abs(values), 0).max(axis=-1)
    own = np.maximum(abs(values[..., place]), largest / 100 if name in ("z", "breakpoints") else 0)
    return np.where((own > 0) & (own < np.inf), own, np.where(largest > 0, largest / 100, 0.01))


def _best_slope(values: Floats, steps: Floats, noise: float) -> tuple[Floats, bool]:
    """Of the slopes for each falling step, on the first axis, the least doubtful; and whether any is still unsure.

    A step may leap a kink and see a smooth curve beyond it. So a slope counts only if those of smaller steps agree.
    """
    steps = steps.reshape(steps.shape + (1,) * (values.ndim - 1 - steps.ndim))
    with np.errstate(all="ignore"):
        rises = np.moveaxis(np.where(values == values[:, :1], 0, values - values[:, :1]), 1, -1)
        fine, coarse = rises @ _FINE / steps, rises[..., :-1] @ _COARSE / steps
        scale = np.nan_to_num(abs(values[:, 0] / steps), posinf=0)
        doubts = abs(fine - coarse) + abs(_FINE).sum() * noise * scale
        for place in range(len(steps) - 1):
            gaps = abs(fine[place] - fine[place + 1 :])
            doubts[place] += np.where(gaps > 8 * doubts[place + 1 :], gaps, 0).max(axis=0)
        sizes = scale * _STEPS[: len(steps)].reshape(-1, *[1] * (scale.ndim - 1))
        best = np.nan_to_num(doubts, nan=np.inf).argmin(axis=0)[None]
        slope, doubt, size = (np.take_along_axis(own, best, 0)[0] for own in (fine, doubts, sizes))
        return slope, bool((doubt > _UNSURE * np.maximum(abs(slope), size)).any())
