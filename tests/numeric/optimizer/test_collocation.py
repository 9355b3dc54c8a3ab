"""Collocation against the closed form of y′ = a·y + cos x."""

import numpy as np
import pytest

from numeric.optimizer.collocation import SAMPLES, collocate, crossing, sample_points


def exact(feedback, x, start):
    def particular(x):
        return (np.sin(x) - feedback * np.cos(x)) / (1 + feedback**2)

    return particular(x) + (start - particular(0.0)) * np.exp(feedback * x)


def solved(feedback, knots, start):
    nodes = sample_points(knots)[:, 1:]
    return collocate(knots, np.full(nodes.shape, feedback), np.cos(nodes)[None], [start])


@pytest.mark.parametrize(("feedback", "start"), [(-1.5, 2.0), (0.7, 2.0), (1e9, -1e-9)])
def test_values_and_slopes_between_the_nodes(feedback, start):
    knots = -np.linspace(0, 4, 11)
    cells = solved(feedback, knots, start)
    x = knots[:-1, None] - 0.4 * np.array([0.13, 0.5, 0.99])
    [values], [slopes] = cells.at(x, np.arange(10))
    assert values == pytest.approx(exact(feedback, x, start), rel=1e-12, abs=1e-20)
    assert slopes - feedback * values == pytest.approx(np.cos(x), abs=1e-10)
    assert cells.slope_errors().max() < 1e-8


def test_a_cell_that_is_too_wide_says_so():
    assert solved(30.0, np.array([0.0, -2.0]), 1.0).slope_errors()[0] > 0.1


def test_a_crossing_is_found_between_two_samples():
    values = np.exp(SAMPLES) - 2
    assert crossing(values, int((values > 0).argmax())) == pytest.approx(np.log(2), abs=1e-13)
