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

DEGREE = 8  # of W′
_SAMPLES = 17  # in a cell where B varies
_CELLS_AT_ONCE = 2048  # which bounds the memory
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
    edges = problem.zone_table[0, :-1]
    if (tops[1:] != bottoms[:-1]).any() or (tops <= bottoms).any() or not np.isin(edges, tops[1:]).all():
        raise ValueError("the cells must fall, adjoin, and lie on both sides of every edge of a zone")

    # Shifting the cells by no more than `errors`, outward from 0, would remove every jump the wrong way.
    rounding = TIE_TOLERANCE * (np.abs(values) + DEGREE * (tops - bottoms) * np.abs(cells.slopes).mean(axis=1))
    wrong, zero = np.maximum(ends[:-1] + rounding[:-1] - values[1:], 0), np.count_nonzero(tops > 0) - 1
    errors = rounding + np.concatenate([np.cumsum(wrong[:zero][::-1])[::-1], [0.0], np.cumsum(wrong[zero:])])

    under = np.searchsorted(-tops, -edges)
    at_edges = _at_edges(problem, ends[under - 1], values[under], np.maximum(errors[under - 1], errors[under]))
    # Beyond the ends the cost only grows, so the ends decide.
    places, x = np.array([0, len(edges)]), np.array([tops[0], bottoms[-1]])
    point = problem.zone_table[2, places], x, np.array([values[0], ends[-1]]), np.zeros(2), errors[[0, -1]]
    beyond = pointwise(problem, problem.defection(places, x), *point)
    return float(np.concatenate([cell_bounds(problem, cells, errors)[0], at_edges, beyond]).max())


def cell_bounds(problem: Problem, cells: Cells, errors: np.ndarray) -> np.ndarray:
    """Two rows: the least gain that each cell allows, and that its two ends allow. Each cell lies in one zone."""
    places, bounds = problem.zones_above(cells.bottoms), np.empty((2, len(errors)))
    varies = np.isnan(problem.zone_table[1, places])
    for sampled in (False, True):
        chosen = np.flatnonzero(varies == sampled)
        for start in range(0, len(chosen), _CELLS_AT_ONCE):
            rows = chosen[start : start + _CELLS_AT_ONCE]
            along = _along_cells(problem, cells[rows], places[rows], errors[rows], sampled)
            bounds[:, rows] = along.max(axis=1), along[:, [0, -1]].max(axis=1)
    return bounds


def _along_cells(problem: Problem, cells: Cells, places: np.ndarray, errors: np.ndarray, sampled: bool) -> np.ndarray:
    """The least gain at each control point of each cell, or at each sample where B varies."""
    t = np.linspace(0, 1, DEGREE + 2)
    padded = np.zeros((len(errors), DEGREE + 3))
    padded[:, 1:-1] = cells.slopes
    changes = (cells.bottoms - cells.tops)[:, None] * np.cumsum(padded[:, :-1], axis=1) / (DEGREE + 1)
    slopes = t * padded[:, :-1] + (1 - t) * padded[:, 1:]  # the same polynomial, raised to the degree of W
    if sampled:
        t, changes, slopes = _ALONG, changes @ _SAMPLING, slopes @ _SAMPLING
    x, places = (1 - t) * cells.tops[:, None] + t * cells.bottoms[:, None], np.repeat(places, len(t))
    columns = x.ravel(), (cells.values[:, None] + changes).ravel(), slopes.ravel(), np.repeat(errors, len(t))
    defection = problem.defection(places, x.ravel())
    return pointwise(problem, defection, problem.zone_table[2, places], *columns).reshape(x.shape)


def pointwise(
    problem: Problem,
    defection: np.ndarray,
    cost_slope: np.ndarray | float,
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


def _at_edges(problem: Problem, over: np.ndarray, under: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """At a jump of B, x may also rest by rising below it and falling above it. W there is any value in between."""
    x, cost_slope, above = problem.zone_table[0, :-1], problem.zone_table[2, 1:], np.arange(len(errors))
    defections = [problem.defection(places, x) for places in (above + 1, above)]

    def resting(state: int, difference: np.ndarray) -> np.ndarray:
        sides = [_lines(problem, state, defection, cost_slope, x, difference, errors) for defection in defections]
        return np.max([_best_mix(rising, falling) for rising, falling in (sides, sides[:1] * 2, sides[1:] * 2)], axis=0)

    in_low = resting(LOW, under)
    bounds = np.max([in_low, resting(HIGH, over), problem.formulas.unconfined(in_low, resting(HIGH, under))], axis=0)
    return np.where(in_low == -np.inf, -np.inf, bounds)


class _Lines(NamedTuple):
    """The Hamiltonian by mode and point, as height + drift·p. The heights include an allowance for rounding."""

    heights: np.ndarray
    drifts: np.ndarray

    def shifted(self, by: np.ndarray) -> "_Lines":
        terms = self.drifts * by
        return _Lines(self.heights + terms + _ALLOWANCE * np.abs(terms), self.drifts)


def _lines(
    problem: Problem,
    state: int,
    defection: np.ndarray,
    cost_slope: np.ndarray | float,
    x: np.ndarray,
    difference: np.ndarray,
    error: np.ndarray | float,
) -> _Lines:
    table, rate = problem.mode_tables[state], problem.rates[state]
    drifts = np.ascontiguousarray(problem.drifts(state, defection).T)
    hamiltonian = problem.formulas.hamiltonian[state](table.earnings[:, None], drifts, 0.0, cost_slope, x, difference)
    size = np.abs(table.earnings).max() + np.abs(cost_slope * x) + rate * np.abs(difference)
    return _Lines(hamiltonian + (_ALLOWANCE * size + rate * error), drifts)


def _best_mix(rising: _Lines, falling: _Lines) -> np.ndarray:
    """The least over p of the largest Hamiltonian, among one group's rising modes and another's falling modes.

    By duality that is the largest Hamiltonian of a mix with no net drift. Its weights are positive, so nothing
    cancels that the heights have not allowed for.
    """
    best = np.where(rising.drifts == 0, rising.heights, -np.inf).max(axis=0)
    for up, height in zip(rising.drifts, rising.heights, strict=True):
        opposed = (up > 0) & (falling.drifts <= 0)
        mixed = (up * falling.heights - falling.drifts * height) / np.where(opposed, up - falling.drifts, 1.0)
        best = np.maximum(best, np.where(opposed, mixed, -np.inf).max(axis=0))
    return best
