"""Bisection of many brackets at once, for the places where a function jumps or a test changes its answer."""

import math
from collections.abc import Callable

import numpy as np

DISCARD = -1
_BITS = 54  # one more than a float64 holds


def bisect(
    choose: Callable[[np.ndarray], np.ndarray],
    tops: np.ndarray,
    bottoms: np.ndarray,
    parts: int = 2,
    tolerance: float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """Narrow each bracket to 2⁻⁵⁴ of its width, by cutting it into equal parts and keeping one, again and again.

    Args:
        choose: Takes `parts + 1` rows of falling points, with a column for each bracket that is left. Returns for each
            column the part to keep, counted from 0 at the top, or `DISCARD` to give the bracket up.
        tops: The upper end of each bracket.
        bottoms: The lower end of each bracket.
        parts: More than two take fewer calls of `choose`, at more points.
        tolerance: Stop early once every bracket is narrower than this, relative to its bottom.

    Returns:
        The tops and the bottoms of the brackets that were not discarded.
    """
    for _ in range(math.ceil(_BITS / math.log2(parts)) if len(tops) else 0):
        # A midpoint needs only one rounding, where `linspace` may make two.
        inner = [(tops + bottoms) / 2] if parts == 2 else np.linspace(tops, bottoms, parts + 1)[1:-1]
        points = np.vstack([tops, inner, bottoms])
        chosen = choose(points)
        kept = np.flatnonzero(chosen != DISCARD)
        tops, bottoms = points[chosen[kept], kept], points[chosen[kept] + 1, kept]
        if (tops - bottoms < tolerance * np.abs(bottoms)).all():
            break
    return tops, bottoms
