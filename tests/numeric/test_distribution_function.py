"""`cdf` and `quantile`."""

import math

import numpy as np
import pytest
from oracle import mp, step_expectation
from paths import CASES, EXAMPLES
from scipy.integrate import quad

import hedgepoint as hp

STARTER = hp.load(EXAMPLES / "starter.toml")


@pytest.mark.parametrize("name", ["two_subcontractors", "best_bands", "unbounded_backlog", "lost_sales"])
def test_the_cdf_agrees_with_quadrature_and_jumps_by_the_masses(name):
    model = hp.load(CASES / f"{name}.toml")
    evaluator, points = hp.compile(model, "numpy"), [-3.3, -0.75, 0, 0.4]
    expected = [float(step_expectation(model, lambda x, *_, y=y: x <= y, [y])) for y in points]
    assert evaluator.cdf(points) == pytest.approx(expected, rel=1e-13, abs=0)
    results = evaluator()
    for level, mass in ((results.upper_level, results.mass_upper), (results.lower_level, results.mass_lower)):
        before, at = evaluator.cdf([level - 1e-14 * (1 + abs(level)), level])
        assert at - before == pytest.approx(mass, abs=1e-12)
    assert evaluator.cdf([-math.inf, results.upper_level, math.inf]).tolist() == [0, 1, 1]


def test_the_cdf_of_a_smooth_model_is_the_integral_of_its_densities():
    evaluator = hp.compile(hp.load(EXAMPLES / "sigmoid.toml"), "numpy")
    between, _ = quad(lambda x: sum(evaluator.densities(x)), -3, -0.5, epsabs=0, epsrel=1e-12)
    assert np.diff(evaluator.cdf([-3, -0.5]))[0] == pytest.approx(between, rel=1e-10)
    assert evaluator.cdf(evaluator.quantile([0.2, 0.7])) == pytest.approx([0.2, 0.7], rel=1e-12)


def test_a_quantile_is_the_least_point_that_reaches_its_probability():
    evaluator, shares = hp.compile(STARTER, "numpy"), np.linspace(0, 1, 41)
    found = evaluator.quantile(shares[:, None], demand_high=[1.4, 1.5])
    assert found.shape == (41, 2) and {-1.5, 4.0} <= set(found[:, 1])
    assert (evaluator.cdf(found, demand_high=[1.4, 1.5]) >= shares[:, None] - 1e-14).all()
    assert (evaluator.cdf(found[1:] - 1e-9, demand_high=[1.4, 1.5]) < shares[1:, None]).all()


def test_quantiles_of_an_exponential_tail():
    evaluator = hp.compile(hp.load(CASES / "unbounded_backlog.toml"), "numpy")
    shares = np.array([1e-250, 1e-9, 0.01])
    assert evaluator.quantile(shares) == pytest.approx(np.log(shares / evaluator.cdf(0)) / 0.4, rel=1e-13)
    assert evaluator.quantile(0) == -math.inf


def test_a_quantile_has_all_the_digits_that_are_asked_for():
    evaluator = hp.compile(STARTER, digits=40)
    assert abs(mp.mpf(evaluator.cdf(evaluator.quantile(0.55))) - mp.mpf("0.55")) < 1e-40


def test_bad_probabilities_are_refused_and_bad_rows_are_nan():
    evaluator = hp.compile(STARTER, "numpy")
    with pytest.raises(hp.InputError, match="p: must be from 0 to 1, not 95"):
        evaluator.quantile([0.5, 95])
    with pytest.warns(hp.HedgepointWarning, match="1 of 2 rows"):
        assert np.isnan(evaluator.quantile(0.5, holding_cost=[1, -1])).tolist() == [False, True]
