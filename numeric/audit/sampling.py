"""Points at which to try an expression: across the scales of each range, and around where its sums cancel."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from derive.formula.tree import Node
from numeric.audit.arithmetic import in_float64

Ranges = Mapping[str, tuple[float, float]]
Points = dict[str, Any]

_SECTIONS = 17
_ZOOMS = 19


def sample(tree: Node, ranges: Ranges, count: int, seed: int) -> Points:
    """An array for each variable. A third of the points come from a search for cancellation."""
    random = np.random.default_rng(seed)
    points = {name: _across_scales(random, *ends, count) for name, ends in ranges.items()}
    varied = [name for name, (low, high) in ranges.items() if low < high]
    for place, name in enumerate(varied):
        rows = np.arange(3 * place, count, 3 * len(varied))
        lines = {other: own[rows, None] for other, own in points.items()}
        ends = (_across_scales(random, *ranges[name], len(rows)) for _ in "ab")
        centres = _most_cancelling(tree, lines, name, *ends)
        offsets = random.choice([-1, 1], len(rows)) * 2.0 ** random.uniform(-54, -1, len(rows))
        points[name][rows] = np.clip(centres + centres * offsets, *ranges[name])
    return points


def _across_scales(random: np.random.Generator, low: float, high: float, count: int) -> Any:
    """A mix of even spacing, even spacing of the logarithm, and the ends."""
    share, largest = random.random(count), max(-low, high)
    even = np.clip(low * (1 - share) + high * share, low, high)
    if low == high:
        return even
    signs = random.choice([sign for sign, reaches in ((-1, low < 0), (1, high > 0)) if reaches], count)
    tops = np.log2(np.where(signs > 0, high, -low))
    if low > 0 or high < 0:
        bottoms = np.log2(min(abs(low), abs(high)))
    else:
        # Most of the scales that matter lie within 20 digits of 1. A few samples go on down to the subnormals.
        bottoms = np.where(random.random(count) < 0.9, min(np.log2(largest), 0) - 66, -1074)
    spread = signs * 2.0 ** np.minimum(bottoms + (tops - bottoms) * share, 1023.99)
    choices = [even, spread, random.choice([low, high], count)]
    return np.clip(np.choose(random.choice(3, count, p=[0.39, 0.6, 0.01]), choices), low, high)


def _most_cancelling(tree: Node, lines: Points, name: str, first: Any, last: Any) -> Any:
    """On each line between two values of one variable, zoom in on where some sum is smallest beside its terms."""
    share, rows = np.linspace(0, 1, _SECTIONS), np.arange(len(first))
    for _ in range(_ZOOMS):
        grid = first[:, None] * (1 - share) + last[:, None] * share
        trace, kept = in_float64(tree, lines | {name: grid}), np.ones(grid.shape)
        with np.errstate(all="ignore"):
            for node in (node for node in trace if node.kind == "+"):
                kept = np.fmin(kept, abs(trace[node]) / sum(abs(trace[term]) for term in node.arguments))
        best = kept.argmin(axis=1)
        first, last = grid[rows, np.maximum(best - 1, 0)], grid[rows, np.minimum(best + 1, _SECTIONS - 1)]
    return grid[rows, best]
