"""Cells below x = 0 in each of which a smooth B, and with it every drift, varies gently.

A staircase with n equal steps in each cell then has an error in even powers of 1/n, which extrapolation removes. So
every point at which a drift changes sign is an edge, and the cells shrink towards it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from numeric.backends.chain.drifts import Drifts, Floats

Flags = NDArray[np.bool_]

_SHARES = np.clip(np.linspace(0, 1, 9), 1e-7, 1 - 1e-7)  # the samples of a cell, from its top down
_OCTAVES = 2.0 ** np.arange(-4, 64, 2)
_ROUNDS = 200
_BISECTIONS = 64
_ROUGHNESS = 1e-5  # the eighth difference of B's samples, beside their range
_NEGLIGIBLE = 1e-11  # the range of B in a cell times its width, in units of the shortest sojourn
_NEAREST_TO_A_ROOT = 2e-8


@dataclass(frozen=True)
class Mesh:
    """The edges fall from 0. Only the first `reached` cells matter, since x goes no lower."""

    edges: Floats
    reached: int
    is_resolved: bool

    def steps(self, count: int, corners: Floats) -> Floats:
        """The edges, with each of those cells cut into so many equal steps.

        A sliver is added above each corner, since x may rest there, and then B just above it counts.
        """
        tops, widths = self.edges[: self.reached, None], np.diff(self.edges[: self.reached + 1])[:, None]
        inside, slivers = (tops + widths * (np.arange(count) / count)).ravel(), corners[corners < 0] * (1 - 2.0**-44)
        return np.unique(np.concatenate([inside, self.edges, slivers]))[::-1]


def mesh_for(drifts: Drifts, most_cells: int) -> Mesh:
    """Cut cells until each is gentle, or there are too many."""
    marks = np.unique([0.0, *drifts.corners[drifts.corners < 0]])
    edges = np.unique([*marks, *(-drifts.sojourn * _OCTAVES)])[::-1]
    for _ in range(_ROUNDS):
        points = edges[:-1, None] + np.diff(edges)[:, None] * _SHARES
        defection, own = drifts.at(points)
        signs = _signs(drifts, own)
        reached = _reached(signs[..., :-1])
        tops, widths = edges[:reached], -np.diff(edges[: reached + 1])
        can_be_cut = widths > -tops * 2.0**-42
        changes = (signs[:reached, 1:] != signs[:reached, :-1]).any(axis=2) & can_be_cut[:, None]
        cells, places = np.nonzero(changes)
        roots = _sign_changes(drifts, points[cells, places], points[cells, places + 1])
        marks = np.union1d(marks, roots)
        distances, gaps = _between_marks(tops - widths / 2, marks)
        scales = np.minimum(min(drifts.sojourn, -edges[reached]), gaps)
        is_innermost = (widths < _NEAREST_TO_A_ROOT * scales) & (distances < 2 * widths)
        is_coarse = _doubles(drifts, own[:reached]) | (widths > distances + _layer(drifts, own[:reached]))
        is_coarse = (is_coarse & ~is_innermost) | _is_rough(defection[:reached], widths / scales)
        halved = is_coarse & can_be_cut & ~changes.any(axis=1)
        new = np.setdiff1d([*roots, *(tops - widths / 2)[halved]], edges)
        if not len(new) or reached + len(new) > most_cells:
            return Mesh(edges, reached, not len(new))
        edges = np.union1d(edges, new)[::-1]
    return Mesh(edges, reached, False)


def root_at(drifts: Drifts, level: float, side: int) -> tuple[bool, float]:
    """Whether x only ever approaches a level below 0, from above if `side` is 1; and the level's relative doubt.

    x comes to rest unless every speed towards the level vanishes at least linearly. The doubt is how far those speeds
    stay within rounding of 0. It is infinite if they only fade away with the backlog, so that there is no level.
    """
    shares = 2.0 ** -np.arange(1, 41)
    speeds = np.maximum(-side * drifts.at(level - side * level * shares)[1], 0)
    is_lost = (speeds <= 64 * drifts.ties).all(axis=1)
    is_approached = bool((speeds[30] <= 0.55 * speeds[29] + 64 * drifts.ties).all())
    doubt = float(shares[is_lost].max(initial=0))
    is_tied_below = (abs(drifts.at(level * np.array([2, 1e3, 1e6]))[1]) <= drifts.ties).all(axis=0).any()
    return is_approached, np.inf if side > 0 and doubt > 1e-3 and is_tied_below else doubt


def _signs(drifts: Drifts, own: Floats) -> Floats:
    """Of each state's drift, and last of the mean drift."""
    own, ties = (np.concatenate([each, each @ drifts.shares[:, None]], axis=-1) for each in (own, drifts.ties))
    return np.asarray(np.sign(own) * (abs(own) > ties))


def _reached(signs: Floats) -> int:
    """The cells down to the lower level: the first point, below where x stops rising, at which no state falls."""
    rises, falls = ((signs == sign).any(axis=2).ravel() for sign in (1, -1))
    deepest_rise = np.flatnonzero(rises).max(initial=len(rises) - 1)
    upper = np.flatnonzero(~rises[:deepest_rise]).max(initial=-1)
    stops = np.flatnonzero(~falls[upper + 1 :])
    return int((upper + 1 + stops[0]) // len(_SHARES) + 1) if len(stops) else len(signs)


def _sign_changes(drifts: Drifts, above: Floats, below: Floats) -> Floats:
    """Between each pair of points, the highest at which some drift no longer has the sign that it has at the first."""
    start = _signs(drifts, drifts.at(above)[1])
    for _ in range(_BISECTIONS if len(above) else 0):
        middle = (above + below) / 2
        same = (_signs(drifts, drifts.at(middle)[1]) == start).all(axis=-1)
        above, below = np.where(same, middle, above), np.where(same, below, middle)
    return below


def _is_rough(defection: Floats, widths: Floats) -> Flags:
    """Whether B has a kink, a jump or a sharp bend that matters, in cells of these relative widths."""
    change = np.ptp(defection, axis=1)
    is_bent = abs(np.diff(defection, 8)[:, 0]) > _ROUGHNESS * change + 1e-13
    return np.asarray(is_bent & (change * widths > _NEGLIGIBLE))


def _doubles(drifts: Drifts, own: Floats) -> Flags:
    """Whether some drift more than doubles within each cell."""
    largest, least = abs(own).max(axis=1), abs(own).min(axis=1)
    return np.asarray(((largest > 2 * least) & (largest > 8 * drifts.ties)).any(axis=1))


def _between_marks(points: Floats, marks: Floats) -> tuple[Floats, Floats]:
    """The distance to the nearest of some rising marks, of which the last is above all points, and the marks' gap."""
    place = np.searchsorted(marks, points)
    above, below = marks[place] - points, np.where(place > 0, points - marks[place - 1], np.inf)
    return np.minimum(above, below), above + below


def _layer(drifts: Drifts, own: Floats) -> Floats:
    """In each cell, about the distance over which the densities can change beside an edge."""
    speeds = abs(own).max(axis=1)
    return np.asarray(np.where(speeds > drifts.ties, speeds / drifts.rates.sum(axis=1), np.inf).min(axis=1))
