"""The upper bound that a function W proves, whatever its origin.

A steady state splits into parts in which x rises in the low state and falls in the high one, and mirrored parts. A
certificate covers one kind. Average the Hamiltonian over such a part: the terms in V sum to zero. So the profit is at
most Π if, at every x, resting in either state has a Hamiltonian of at most Π, and so has every rising mode of the low
state and falling mode of the high state for some slopes with p_L − p_H = W′. W may jump down as x rises.

While B is constant, the least such Π is convex in (x, W, W′). W is a polynomial on each cell, which stays in the convex
hull of its Bernstein control points, so finitely many points settle all of x.

Nothing here trusts the search. A wrong W gives a loose bound, never a false one.
"""

from dataclasses import dataclass
from math import comb
from typing import NamedTuple

import numpy as np

from codegen.spec import TIE_TOLERANCE
from derive.model.states import HIGH, LOW
from numeric.optimizer.problem import Problem
from numeric.optimizer.zones import Zone

DEGREE = 8  # of W′
_SAMPLES = 17  # in a cell where B varies
_ALLOWANCE = 8 * TIE_TOLERANCE  # of the sum of the sizes of the terms in a mode's Hamiltonian


def bernstein(degree: int, t: np.ndarray) -> np.ndarray:
    """The Bernstein polynomials, one to a column."""
    return np.stack([comb(degree, k) * t**k * (1 - t) ** (degree - k) for k in range(degree + 1)], axis=-1)


_ALONG = np.linspace(0, 1, _SAMPLES)
_SAMPLING = bernstein(DEGREE + 1, _ALONG).T


@dataclass(frozen=True, eq=False)
class Cells:
    """W on falling cells: its value at each top, and the Bernstein coefficients of W′ from top to bottom.

    A certificate's cells adjoin and have an end at every edge of a zone. W is constant beyond the first and last.
    """

    tops: np.ndarray
    bottoms: np.ndarray
    values: np.ndarray
    slopes: np.ndarray

    def __getitem__(self, rows: slice | np.ndarray) -> "Cells":
        return Cells(self.tops[rows], self.bottoms[rows], self.values[rows], self.slopes[rows])

    @property
    def ends(self) -> np.ndarray:
        """W at each bottom."""
        return self.values + (self.bottoms - self.tops) * self.slopes.mean(axis=1)


def upper_bound(problem: Problem, cells: Cells) -> float:
    """The profit that no policy exceeds, among those that move x in the problem's directions."""
    tops, bottoms, values, ends = cells.tops, cells.bottoms, cells.values, cells.ends
    edges = [zone.bottom for zone in problem.zones[:-1]]
    if (tops[1:] != bottoms[:-1]).any() or (tops <= bottoms).any() or not np.isin(edges, tops[1:]).all():
        raise ValueError("the cells must fall, adjoin, and lie on both sides of every edge of a zone")

    # Shifting the cells by no more than `errors`, outward from 0, would remove every jump the wrong way.
    rounding = TIE_TOLERANCE * (np.abs(values) + DEGREE * (tops - bottoms) * np.abs(cells.slopes).mean(axis=1))
    wrong, zero = np.maximum(ends[:-1] + rounding[:-1] - values[1:], 0), np.count_nonzero(tops > 0) - 1
    errors = rounding + np.concatenate([np.cumsum(wrong[:zero][::-1])[::-1], [0.0], np.cumsum(wrong[zero:])])

    bounds = []
    starts = [0, *np.searchsorted(-tops, np.negative(edges)).tolist(), len(tops)]
    for at, zone in enumerate(problem.zones):
        first, rows = starts[at], slice(*starts[at : at + 2])
        bounds.append(cell_bounds(problem, zone, cells[rows], errors[rows]).max())
        if at:
            error = errors[first - 1 : first + 1].max()
            bounds.append(_at_edge(problem, problem.zones[at - 1], zone, ends[first - 1], values[first], error))
    # Beyond the ends the cost only grows, so the ends decide.
    for end, x, value in ((0, tops, values), (-1, bottoms, ends)):
        zone, point = problem.zones[end], (x[[end]], value[[end]], np.zeros(1), errors[[end]])
        bounds.append(pointwise(problem, zone.defection(x[[end]]), problem.cost_slope(zone), *point)[0])
    return float(np.max(bounds))


def cell_bounds(problem: Problem, zone: Zone, cells: Cells, errors: np.ndarray) -> np.ndarray:
    """The least gain at each control point of each cell, or at each sample where B varies."""
    t = np.linspace(0, 1, DEGREE + 2)
    padded = np.zeros((len(errors), DEGREE + 3))
    padded[:, 1:-1] = cells.slopes
    changes = (cells.bottoms - cells.tops)[:, None] * np.cumsum(padded[:, :-1], axis=1) / (DEGREE + 1)
    slopes = t * padded[:, :-1] + (1 - t) * padded[:, 1:]  # the same polynomial, raised to the degree of W
    if zone.curve:
        t, changes, slopes = _ALONG, changes @ _SAMPLING, slopes @ _SAMPLING
    x = (1 - t) * cells.tops[:, None] + t * cells.bottoms[:, None]
    columns = x.ravel(), (cells.values[:, None] + changes).ravel(), slopes.ravel(), np.repeat(errors, len(t))
    return pointwise(problem, zone.defection(x.ravel()), problem.cost_slope(zone), *columns).reshape(x.shape)


def pointwise(
    problem: Problem,
    defection: np.ndarray,
    cost_slope: float,
    x: np.ndarray,
    difference: np.ndarray,
    slope: np.ndarray,
    error: np.ndarray | float = 0.0,
) -> np.ndarray:
    """The least gain that the inequalities allow at each point, for any W within `error` of `difference`."""
    low, high = (_lines(problem, state, defection, cost_slope, x, difference, error) for state in (LOW, HIGH))
    moving = _best_mix(low.shifted(slope), high)
    in_low, in_high = _best_mix(low, low), _best_mix(high, high)
    # Where the low state can neither rise nor rest, no part of this kind has any probability.
    return np.where(in_low > -np.inf, np.maximum(moving, np.maximum(in_low, in_high)), -np.inf)


def _at_edge(problem: Problem, above: Zone, below: Zone, over: float, under: float, error: float) -> float:
    """At a jump of B, x may also rest by rising below it and falling above it. W there is any value in between."""
    x, cost_slope = np.array([above.bottom]), problem.cost_slope(below)

    def resting(state: int, difference: float) -> float:
        point = cost_slope, x, np.array([difference]), error
        sides = [_lines(problem, state, zone.defection(x), *point) for zone in (below, above)]
        return max(float(_best_mix(rising, falling)[0]) for rising, falling in (sides, sides[:1] * 2, sides[1:] * 2))

    if (in_low := resting(LOW, under)) == -np.inf:
        return -np.inf
    return max(in_low, resting(HIGH, over), problem.formulas.unconfined(in_low, resting(HIGH, under)))


class _Lines(NamedTuple):
    """Each mode's Hamiltonian at each point, as height + drift·p. The heights include an allowance for rounding."""

    heights: np.ndarray
    drifts: np.ndarray

    def shifted(self, by: np.ndarray) -> "_Lines":
        terms = self.drifts * by[:, None]
        return _Lines(self.heights + terms + _ALLOWANCE * np.abs(terms), self.drifts)


def _lines(
    problem: Problem,
    state: int,
    defection: np.ndarray,
    cost_slope: float,
    x: np.ndarray,
    difference: np.ndarray,
    error: np.ndarray | float,
) -> _Lines:
    table, rate, drifts = problem.mode_tables[state], problem.rates[state], problem.drifts(state, defection)
    hamiltonian = problem.formulas.hamiltonian[state](
        table.earnings, drifts, 0.0, cost_slope, x[:, None], difference[:, None]
    )
    size = np.abs(table.earnings).max() + np.abs(cost_slope * x) + rate * np.abs(difference)
    return _Lines(hamiltonian + (_ALLOWANCE * size + rate * error)[:, None], drifts)


def _best_mix(rising: _Lines, falling: _Lines) -> np.ndarray:
    """The least over p of the largest Hamiltonian, among one group's rising modes and another's falling modes.

    By duality that is the largest Hamiltonian of a mix with no net drift. Its weights are positive, so nothing
    cancels that the heights have not allowed for.
    """
    best = np.where(rising.drifts == 0, rising.heights, -np.inf).max(axis=1)
    for up, height in zip(rising.drifts.T[..., None], rising.heights.T[..., None], strict=True):
        opposed = (up > 0) & (falling.drifts <= 0)
        mixed = (up * falling.heights - falling.drifts * height) / np.where(opposed, up - falling.drifts, 1.0)
        best = np.maximum(best, np.where(opposed, mixed, -np.inf).max(axis=1))
    return best
