"""Points at which to try a formula: across the scales of its ranges, where it cancels, and uphill from the worst."""

from collections.abc import Callable
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from codegen.rewriting.algebra.trees import subtrees
from codegen.rewriting.errors.arithmetic import SMALLEST_NORMAL, Flags, Floats, Points, in_float64
from codegen.rewriting.errors.reference import Ranges, Samples, samples_at
from derive.formula.syntax import names
from derive.formula.tree import COMPARISONS, Node

_SECTIONS = 17
_ZOOMS = 21  # each narrows a line eightfold, so that all of them reach the last bit
_TARGETS = {"+", "log", "sin", "cos", "tan", "exp", "and", *COMPARISONS}
_LINES_TRIED = 3
_MOST_SWEPT = 3
_ZERO = 1e-9
_CLIMBS = 6
_CLIMBERS = 6
_BATCH = 2000


class Sampler:
    """Draws seeded points in a formula's ranges, at which it has a value within `values`.

    Below `floor`, only absolute error counts.
    """

    def __init__(
        self,
        tree: Node,
        ranges: Ranges,
        seed: int | list[int],
        floor: float = SMALLEST_NORMAL,
        values: tuple[float, float] = (-np.inf, np.inf),
    ) -> None:
        self.tree, self.ranges, self.floor, self.values = tree, ranges, floor, values
        self.random = np.random.default_rng(seed)
        self._varied = [name for name, (low, high) in ranges.items() if low < high]
        self.searched = self._varied  # the variables along which to look for a part's zeros

    def survey(self, form: Node, count: int, progress: Callable[[int, int], None] | None = None) -> Samples:
        """Those of `count` points at which the formula has a value, chosen to show the errors of this form of it."""
        if not self._varied:
            return self._samples(self._spread(1))
        stride, samples = count // (4 * _CLIMBS), self._samples(self._spread(0))
        first = count - _CLIMBS * stride
        for done in range(0, first, _BATCH):
            size = min(_BATCH, first - done)
            samples = samples.joined(self._samples(self._near_trouble(form, size)))
            if progress:
                progress(done + size, count)
        for _ in range(_CLIMBS if stride else 0):
            worst = _worst_of_each_branch(form, samples)
            start = samples.at(self.random.choice(worst, stride)).points if len(worst) else self._spread(stride)
            samples = samples.joined(self._samples(self._moved(start)))
        if progress:
            progress(count, count)
        return samples

    def _samples(self, points: Points) -> Samples:
        found = samples_at(self.tree, points, self.floor)
        return found.at((self.values[0] <= found.nearest) & (found.nearest <= self.values[1]))

    def _spread(self, count: int) -> Points:
        """Across each variable's scales, with some corners, and some points at which two variables nearly agree."""
        tiny = self.random.random(count) < 0.12  # some faults need several variables to be tiny at once
        points = {name: self.across_scales(*ends, count, tiny) for name, ends in self.ranges.items()}
        is_corner = self.random.random(count) < 0.04
        for name, (low, high) in self.ranges.items():
            marks = self.random.choice([low, high, low, high, 0, 1, np.ceil(low), np.floor(high)], count)
            points[name] = np.where(is_corner, np.clip(marks, low, high), points[name])
        for name, other in permutations(self._varied, 2):
            copies, (low, high) = self._beside(points[other]), self.ranges[name]
            taken = (self.random.random(count) < 0.15 / len(self._varied) ** 2) & (low <= copies) & (copies <= high)
            points[name] = np.where(taken, copies, points[name])
        return points

    def across_scales(self, low: float, high: float, count: int, tiny: Flags | bool = False) -> Floats:
        """A mix of even spacing, even spacing of the logarithm, and round values."""
        random, share, largest = self.random, self.random.random(count), max(-low, high)
        even = np.clip(low * (1 - share) + high * share, low, high)
        if low == high:
            return even
        signs = random.choice([sign for sign, reaches in ((-1, low < 0), (1, high > 0)) if reaches], count)
        tops = np.log2(np.where(signs > 0, high, -low))
        if low > 0 or high < 0:
            bottoms = np.full(count, np.log2(min(abs(low), abs(high))))
        else:
            # Most of the scales that matter lie within 20 digits of 1. Others go on down to the subnormals.
            tops = np.where(tiny & (random.random(count) < 0.7), np.minimum(tops, -500), tops)
            bottoms = np.where((random.random(count) < 0.8) & (tops > -500), min(np.log2(largest), 0) - 66, -1074)
            tops = np.where((bottoms == -1074) & (random.random(count) < 0.25), np.minimum(tops, -1010), tops)
        tops = np.where(random.random(count) < 0.15, np.minimum(tops, np.maximum(bottoms + 20, 10)), tops)
        spread = signs * 2.0 ** np.minimum(bottoms + (tops - bottoms) * share, 1023.99)
        marks = random.choice([low, high, *(own for own in (0.0, 1.0) if low < own < high)], count)
        choices = [even, spread, marks, self._beside(marks), np.round(even)]
        kinds = np.where(tiny & (low <= 0 <= high), 1, random.choice(5, count, p=[0.3, 0.55, 0.07, 0.06, 0.02]))
        return np.clip(np.choose(kinds, choices), low, high)

    def _shares(self, count: int) -> Floats:
        """Of any size and either sign. One in five is too small to move a float."""
        return np.asarray(self.random.choice([-1, 1], count) * 2.0 ** self.random.uniform(-67, 0, count))

    def _beside(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return values + values * self._shares(len(values))

    def _moved(self, points: Points) -> Points:
        """Each point with some of its variables nudged, scaled or drawn afresh."""
        count = len(points[self._varied[0]])
        moved, fresh = dict(points), self._spread(count)
        for name in self._varied:
            with np.errstate(over="ignore"):
                scaled = points[name] * 2.0 ** (self.random.normal(size=count) * self.random.choice([0.1, 1, 8], count))
            ways = [self._beside(points[name]), scaled, fresh[name], points[name]]
            choice = self.random.integers(2 if len(self._varied) == 1 else 4, size=count)
            moved[name] = np.clip(np.choose(choice, ways), *self.ranges[name])
        return moved

    def _near_trouble(self, form: Node, count: int) -> Points:
        """Points of which two in five lie near a zero of a sum or a logarithm, a pole, a peak or a change of branch."""
        points = self._spread(count)
        parts = dict.fromkeys(part for tree in (self.tree, form) for part in subtrees(tree) if part.kind in _TARGETS)
        targets = [(part, name) for part in parts for name in self.searched if name in names(part)]
        chosen = self.random.permutation(len(targets))[:40]
        for place, rows in zip(chosen, np.array_split(np.arange(2 * count // 5), max(len(chosen), 1)), strict=False):
            part, first = targets[int(place)]
            for name, own in self._near(part, first, len(rows)).items():
                points[name][rows] = own
        return points

    def _near(self, part: Node, first: str, count: int) -> Points:
        """Points beside where a part is smallest: along one variable, or for half of them along each in turn."""
        lines, others = (
            self._spread(_LINES_TRIED * count),
            [own for own in self.searched if own in names(part) - {first}],
        )
        shares, is_swept = self._shares(len(lines[first])), self.random.random(len(lines[first])) < 0.5
        for name in [first, *others[:_MOST_SWEPT], *[first] * bool(others)]:
            ends = [self.across_scales(*self.ranges[name], len(shares)) for _ in "ab"]
            ends = [np.where(is_swept & bool(others), *own) for own in zip(self.ranges[name], ends, strict=True)]
            found, sizes = _nearest_zero(part, {other: own[:, None] for other, own in lines.items()}, name, *ends)
            lines[name] = np.where(is_swept | (name == first), _rounded_if_near(found), lines[name])
        for name in [first, *others]:
            with np.errstate(over="ignore"):
                moved = lines[name] + lines[name] * shares * self.random.choice([-1, 1], len(shares))
            lines[name] = np.clip(np.where(is_swept | (name == first), moved, lines[name]), *self.ranges[name])
        kept = np.argsort(sizes > _ZERO, kind="stable")[:count]  # many lines pass no zero
        return {name: own[kept] for name, own in lines.items()}


def _worst_of_each_branch(form: Node, samples: Samples) -> NDArray[np.intp]:
    """The rows with the largest errors, among those at which the form's comparisons come out alike."""
    trace, branch = in_float64(form, samples.points), np.zeros(len(samples.nearest))
    for place, outcome in enumerate(own for node, own in trace.items() if node.kind in COMPARISONS):
        branch += outcome * 0.5**place
    order = np.argsort(-samples.excess(trace[form]), kind="stable")
    return np.concatenate([order[:_CLIMBERS], *(order[branch[order] == own][:_CLIMBERS] for own in np.unique(branch))])


def _rounded_if_near(values: Floats) -> Floats:
    """A zero that seems to be a short decimal most likely is, and a zoom may miss its last bits."""
    short = np.array([float(f"{own:.5g}") for own in values])
    return np.where(abs(values - short) < 1e-9 * abs(short), short, values)


def _nearest_zero(part: Node, lines: Points, name: str, first: Floats, last: Floats) -> tuple[Floats, Floats]:
    """On each line between two values of a variable, where the part is smallest, and how small. It may only touch 0."""
    share, rows = np.linspace(0, 1, _SECTIONS), np.arange(len(first))
    for _ in range(_ZOOMS):
        with np.errstate(all="ignore"):
            grid = first[:, None] * (1 - share) + last[:, None] * share
            geometric = np.sign(grid) * abs(first[:, None]) ** (1 - share) * abs(last[:, None]) ** share
            ratios = first / last
            grid = np.where(((ratios > 100) | ((ratios > 0) & (ratios < 0.01)))[:, None], geometric, grid)
            sizes = _smallness(part, in_float64(part, lines | {name: grid}))
        best = (sizes := np.where(sizes == sizes, sizes, np.inf)).argmin(axis=1)
        first, last = grid[rows, np.maximum(best - 1, 0)], grid[rows, np.minimum(best + 1, _SECTIONS - 1)]
    return grid[rows, best], sizes[rows, best]


def _smallness(part: Node, trace: dict[Node, Floats]) -> Floats:
    """For a sum or a comparison, the logarithm of the ratio of its two sides, which still guides far from the zero."""
    if part.kind == "and":
        return np.asarray(sum(np.where(trace[own], 0, _smallness(own, trace)) for own in part.arguments))
    if part.kind == "exp":  # whose trouble lies where its argument is largest
        return 1 + 1 / abs(trace[part.arguments[0]])
    if part.kind == "+" or part.kind in COMPARISONS:
        terms = [trace[own] for own in part.arguments]
        terms[-1] = terms[-1] if part.kind == "+" else -terms[-1]
        above, below = (sum(np.maximum(sign * own, 0) for own in terms) for sign in (1, -1))
        ratio = np.asarray(above) / below
        return np.where(
            (ratio > 0) & (ratio < np.inf), abs(np.log(ratio)), 2000 + np.log(abs(np.subtract(above, below)) + 5e-324)
        )
    size = abs(trace[part])
    return np.minimum(size, 1 / size) if part.kind == "tan" else size
