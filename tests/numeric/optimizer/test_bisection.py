"""The optimizer's bisection, on brackets whose answers are known."""

import numpy as np
import pytest

from numeric.optimizer.bisection import DISCARD, bisect


def part_that_holds(edges):
    return lambda points: (points[1:-1] > edges).sum(axis=0)


@pytest.mark.parametrize("parts", [2, 32])
def test_each_bracket_closes_on_neighbouring_floats(parts):
    edges = np.array([-1.3, -2.9, -70.1])
    tops, bottoms = bisect(part_that_holds(edges), np.array([-1.0, -2, -64]), np.array([-2.0, -4, -128]), parts)
    assert bottoms.tolist() == edges.tolist()
    assert tops.tolist() == np.nextafter(edges, 0).tolist()


def test_a_discarded_bracket_is_left_out():
    def choose(points):
        return np.where((points[0] > -2.9) & (points[-1] <= -2.9), part_that_holds(-2.9)(points), DISCARD)

    _, bottoms = bisect(choose, np.array([-1.0, -2, -4]), np.array([-2.0, -4, -8]))
    assert bottoms.tolist() == [-2.9]


def test_a_tolerance_stops_at_the_first_bracket_that_meets_it():
    [top], [bottom] = bisect(part_that_holds(-1.3), np.array([-1.0]), np.array([-2.0]), tolerance=1e-3)
    assert bottom <= -1.3 < top == bottom + 2**-10
