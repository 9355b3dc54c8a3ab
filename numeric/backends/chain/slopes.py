"""Derivatives of a chain's results, from differences of its exact values."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from numeric.backends.backend import Arrays
from numeric.backends.batch import as_array
from numeric.backends.chain.arguments import STRUCTURE
from numeric.backends.chain.drifts import Floats

_STEPS = np.array([1e-3, 3e-5, 1e-6])  # relative
_MULTIPLES = np.arange(1.0, 6)
# The slope at 0 of the polynomial through the values at these multiples of a step, and through all but the last.
_FINE, _COARSE = (np.linalg.inv(np.vander(_MULTIPLES[:count], increasing=True))[1] for count in (5, 4))


def slopes(
    solve: Callable[[Arrays], Arrays], lengths: Mapping[str, int | None], values: Mapping[str, ArrayLike], noise: float
) -> dict[str, Arrays]:
    """`[output][input]`, with the batch's axes, then any of the output, then any of the input.

    `solve` takes a batch of all the inputs, and its results have the relative error `noise`. Only points on one side of
    each input are used, and never the input itself, so that a kink or a jump there does no harm.
    """
    given = {name: as_array(name, values[name], length, False).astype(float) for name, length in lengths.items()}
    shape = np.broadcast_shapes(*(own.shape[:-1] for own in given.values()))
    steps = _STEPS[: 1 if noise > 1e-12 else None].reshape(-1, 1, *[1] * len(shape))

    def solved(changes: Arrays) -> Arrays:
        return solve({name: own[..., 0] if lengths[name] is None else own for name, own in (given | changes).items()})

    def one_sided(name: str, place: int, side: int) -> Arrays:
        whole = np.broadcast_to(given[name], (*shape, given[name].shape[-1]))
        step = side * steps * _size(name, whole, place)
        moved = np.array(np.broadcast_to(whole, (len(steps), len(_MULTIPLES), *whole.shape)))
        moved[..., place] += step * _MULTIPLES.reshape(-1, *[1] * len(shape))
        return {key: _best_slope(own, step[:, 0], noise) for key, own in solved({name: moved}).items()}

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
    return found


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


def _best_slope(values: Floats, steps: Floats, noise: float) -> Floats:
    """Of the slopes for each step, on the first axis, the one whose truncation and rounding are least together."""
    steps = steps.reshape(steps.shape + (1,) * (values.ndim - 1 - steps.ndim))
    with np.errstate(all="ignore"):
        rises = np.moveaxis(np.where(values == values[:, :1], 0, values - values[:, :1]), 1, -1)
        fine, coarse = rises @ _FINE / steps, rises[..., :-1] @ _COARSE / steps
        doubt = abs(fine - coarse) + abs(_FINE).sum() * noise * np.nan_to_num(abs(values[:, 0] / steps), posinf=0)
    return np.take_along_axis(fine, np.nan_to_num(doubt, nan=np.inf).argmin(axis=0)[None], 0)[0]
