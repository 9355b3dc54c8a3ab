"""Systems of linear inequalities over the rationals, by Fourier–Motzkin elimination."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

_MOST_ROWS = 400


class Row(NamedTuple):
    """Σ weight·unknown + constant ≥ 0, or > 0 if strict."""

    weights: dict[Hashable, Fraction]
    constant: Fraction
    strict: bool


Choose = Callable[[Hashable, Fraction | None, Fraction | None], Fraction]


def impossible(rows: Sequence[Row]) -> bool:
    """True only if no numbers satisfy every row."""
    while unknowns := dict.fromkeys(unknown for row in rows for unknown in row.weights):
        if any(_false(row) for row in rows):
            return True
        rows = _eliminate(rows, min(unknowns, key=lambda unknown: _pairs(rows, unknown)))
    return any(map(_false, rows))


def solution(rows: Sequence[Row], unknowns: Sequence[Hashable], choose: Choose) -> dict[Hashable, Fraction]:
    """Values picked in turn by `choose(unknown, low, high)`, each from the range that keeps the rest solvable."""
    systems = [rows]
    for unknown in unknowns[:0:-1]:
        systems.append(_eliminate(systems[-1], unknown))
    values: dict[Hashable, Fraction] = {}
    for unknown, system in zip(unknowns, reversed(systems), strict=False):
        lows: list[Fraction] = []
        highs: list[Fraction] = []
        for row in system:
            if weight := row.weights.get(unknown):
                rest = row.constant + sum(w * values[other] for other, w in row.weights.items() if other != unknown)
                (lows if weight > 0 else highs).append(-rest / weight)
        values[unknown] = choose(unknown, max(lows, default=None), min(highs, default=None))
    return values


def connected(rows: Sequence[Row], seeds: Iterable[Hashable]) -> list[Row]:
    """The rows that bear on the seeds, directly or through one another."""
    reached, count = set(seeds), -1
    while count < len(reached):
        count = len(reached)
        reached.update(*(row.weights for row in rows if not reached.isdisjoint(row.weights)))
    return [row for row in rows if not reached.isdisjoint(row.weights)]


def _false(row: Row) -> bool:
    return not row.weights and (row.constant < 0 or (row.strict and row.constant == 0))


def _pairs(rows: Sequence[Row], unknown: Hashable) -> int:
    weights = [row.weights[unknown] for row in rows if unknown in row.weights]
    return sum(weight > 0 for weight in weights) * sum(weight < 0 for weight in weights)


def _eliminate(rows: Sequence[Row], unknown: Hashable) -> list[Row]:
    kept = [row for row in rows if unknown not in row.weights]
    for low in (row for row in rows if row.weights.get(unknown, 0) > 0):
        for high in (row for row in rows if row.weights.get(unknown, 0) < 0):
            a, b = 1 / low.weights[unknown], -1 / high.weights[unknown]
            summed = {u: a * low.weights.get(u, 0) + b * high.weights.get(u, 0) for u in low.weights | high.weights}
            weights = {other: weight for other, weight in summed.items() if weight}
            row = Row(weights, a * low.constant + b * high.constant, low.strict or high.strict)
            if row not in kept and (weights or _false(row)):
                kept.append(row)
    return kept[:_MOST_ROWS]  # dropping rows can hide a contradiction, but never make one
