"""C's one-pass program against the general one, which the rest of the suite judges."""

from dataclasses import replace

import numpy as np
import pytest

import hedgepoint as hp
from derive.support.errors import quietly
from numeric.backends.arguments import numbers_of, sizes_of, spec_of
from numeric.backends.c_backend import CBackend
from numeric.backends.numpy_backend import NumpyBackend

SOURCES = [hp.Source("plant", 0.5, 3), hp.Source("near", 0.125, 2), hp.Source("far", 0.25, 1)]
STEPS = hp.Steps([-1, -2, -4], [0.125, 0.25, 0.375, 0.75])
MODEL = hp.Model(hp.Demand(1.5, 0.25, 0.05, 0.08), SOURCES, STEPS, 0.1, 0.3, hp.Policy([3, 0.5, -3], [3, 1, -2.5]))
TASKS = ("results", "profit_gradient")


def solutions(model, task, overrides):
    """Which rows the pass takes, the C backend's outputs, and the general program's, in NumPy."""
    spec, values = replace(spec_of(model), task=task), numbers_of(model) | overrides
    backend = CBackend(spec, sizes_of(model))
    batch = backend.batch(values)
    status = np.empty((1, batch.rows))
    backend._call(backend.libraries[0], batch.block(0, batch.rows), {"status": status}, batch.rows)
    return status[0] == 0, backend.run(values), NumpyBackend(spec, sizes_of(model)).run(values)


def assert_alike(found, expected, task):
    for name in expected:
        cancels = task != "results" or name == "profit"
        np.testing.assert_allclose(found[name], expected[name], rtol=2e-12, atol=1e-11 * cancels, err_msg=name)


def stock_of(top):
    """Overrides that leave one region above 0, over which the flux grows by e^(0.27·top), or with STEEP fades."""
    return {"z_low": [top, -9, -9], "z_high": [top, -9, -9]}


STEEP = {"high_to_low": 0.6, "low_to_high": 0.05}
# Each guard: a row that passes it, and one beside it that does not.
GUARDS = {
    "the flux grows": (stock_of(480), stock_of(2900)),
    "the flux fades": (stock_of(330) | STEEP, stock_of(2700) | STEEP | {"z_high": [2700, 1, -9]}),
    "x rises": ({"capacity": [0.26, 0, 0]}, {"capacity": [0.24, 0, 0]}),
    "B lets x rise higher": (
        {"capacity": [0.24, 0.5, 0], "z_low": [3, 0, -3]},
        {"capacity": [0.24, 0.5, 0], "z_low": [3, -0.5, -3]},
    ),
    "x stops rising": ({"z_low": [300, 0.5, -3]}, {"z_low": [np.inf, 0.5, -3]}),
    "an empty step": (
        {"breakpoints": [-1, -1.001, -4], "levels": [0.125, 1, 0.375, 0.75]},
        {"breakpoints": [-1, -1, -4], "levels": [0.125, 1, 0.375, 0.75]},
    ),
    "the backlog ends": ({"levels": [0, 0, 0, 0.25]}, {"levels": [0, 0, 0, 0.1]}),
    "x stays below the upper level": (
        {"capacity": [2, 0.5, 0], "z_high": [3, 1, -2.5]},
        {"capacity": [2, 0.5, 0], "z_high": [3.5, 1, -2.5]},
    ),
    "a bad input": ({"holding_cost": 0.0}, {"holding_cost": np.nan}),
}
FOR_DERIVATIVES = {
    "the flux grows a little": (stock_of(15), {"capacity": [0.2501, 0.125, 0.25], "z_low": [0.6, 0.5, -3]}),
    "two states' thresholds": ({"z_low": [3, 1.001, -3]}, {"z_low": [3, 1, -3]}),
    "a threshold and a step": ({"z_high": [3, -1.001, -2.5]}, {"z_high": [3, -1, -2.5]}),
    "two thresholds at the top": ({"z_low": [3, 2.999, -3]}, {"z_low": [3, 3, -3]}),
    "the top and 0": ({"z_low": [0.001, -0.5, -3]}, {"z_low": [0, -0.5, -3]}),
    "the two levels": ({"capacity": [2, 0, 0], "z_high": [2.999, 1, -2.5]}, {"capacity": [2, 0, 0]}),
}


@pytest.mark.parametrize(
    ("task", "rows"),
    [pytest.param("results", own, id=name) for name, own in GUARDS.items()]
    + [pytest.param("profit_gradient", own, id=name) for name, own in FOR_DERIVATIVES.items()],
)
def test_the_two_programs_agree_on_both_sides_of_a_guard(task, rows):
    for overrides, passes in zip(rows, (True, False), strict=True):
        taken, found, expected = solutions(MODEL, task, overrides)
        assert_alike(found, expected, task)
        assert taken.tolist() == [passes]


@pytest.mark.parametrize(("rate", "passes"), [(1e-50, True), (1e-155, False)])
def test_a_mass_whose_square_overflows_is_left_to_the_general_program(rate, passes):
    model = replace(MODEL, policy=hp.Policy([3, 0.5, -3], [3, 1, -1.5]), defection=hp.Steps([-1], [0.125, 0.75]))
    taken, found, expected = solutions(model, "profit_gradient", {"high_to_low": rate})
    np.testing.assert_allclose(found["by_demand_high"], expected["by_demand_high"], rtol=1e-12)
    assert taken.tolist() == [passes]


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("grid", [0.5, 2**-20], ids=["with ties", "without"])
def test_the_two_programs_agree_on_seeded_rows(task, grid):
    draw, rows = np.random.default_rng(19), 3001

    def points(low, high, count, spacing=grid):
        return np.round(draw.uniform(low, high, (rows, count)) / spacing) * spacing

    low = np.where(draw.random((rows, 3)) < 0.1, -np.inf, points(-4, 4, 3))
    overrides = {"z_low": low, "z_high": np.where(draw.random((rows, 3)) < 0.3, low, points(-4, 4, 3))}
    overrides |= {"capacity": points(0, 1, 3, grid / 4), "levels": points(0, 1, 4, grid / 4)}
    overrides["breakpoints"] = -points(0, 2, 3).cumsum(axis=1)
    taken, found, expected = solutions(MODEL, task, overrides)
    assert 0.05 < taken.mean() < 0.95
    assert_alike(found, expected, task)


def test_the_pass_is_right_against_many_digits_near_the_end_of_its_range():
    model = replace(MODEL, policy=hp.Policy([480, 200, -3], [480, 470, -2.5]))
    assert solutions(model, "results", {})[0].all()
    found, exact = hp.evaluate(model, "c").flat(), hp.evaluate(model, digits=25).flat()
    assert found == pytest.approx({key: float(value) for key, value in exact.items()}, rel=1e-13, abs=0, nan_ok=True)


def test_a_row_has_the_same_bits_alone_in_a_batch_and_for_the_profit_only():
    evaluator, capacities = hp.compile(MODEL, "c"), np.linspace(0.1, 2, 23)[:, None] * [1, 0.3, 0.2]
    with quietly():
        whole, alone = evaluator(capacity=capacities), [evaluator(capacity=own) for own in capacities]
        np.testing.assert_array_equal(whole.profit, [own.profit for own in alone])
        for key in ("profit", "source_starts"):
            np.testing.assert_array_equal(whole[key], evaluator(only=key, capacity=capacities)[key])
