"""The Bellman derivation, its generated code, and the certificate that is checked with it."""

import math
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from optimizer_models import random_model
from paths import CASES
from sympy import ImmutableMatrix, simplify

import hedgepoint as hp
from codegen.bellman.formulas import bellman_formulas
from codegen.bellman.source import bellman_source
from derive.model import symbols as s
from derive.model.dynamics import Dynamics
from derive.two_state import bellman as b
from derive.two_state.steady_state import derive_steady_state
from numeric.optimizer import optimize
from numeric.optimizer.certificate import upper_bound
from numeric.optimizer.fitting import fit
from numeric.optimizer.gain import integrate
from numeric.optimizer.optimum import problem_of

BANDS = CASES / "best_bands.toml"


def test_the_value_difference_is_adjoint_to_the_flux():
    assert simplify(b.derive_bellman().feedback + derive_steady_state().interior.eta) == 0


def test_a_change_to_the_dynamics_reaches_the_generated_code():
    doubled = Dynamics(generator=ImmutableMatrix(2 * Dynamics().generator), orders=s.demand * (1 - s.defection / 2))
    scope = {"low_to_high": 0.1, "high_to_low": 0.3}
    exec(bellman_source(b.derive_bellman(doubled)), scope)
    plain = bellman_formulas(0.1, 0.3)
    assert scope["feedback"](1.0, -2.0) == pytest.approx(2 * plain.feedback(1.0, -2.0))
    assert scope["drift"](1.0, 2.0, 0.5) == plain.drift(1.0, 2.0, 0.25)


@pytest.mark.parametrize("feedback", [0, 1e-17, -1e-9, 1e-3, 0.66, 0.67, -0.67, -5, 40, 1e12])
def test_the_solution_in_a_region_keeps_its_digits(feedback):
    slope, forcing, offset = 0.7, -0.2, -3.0
    exact = mpmath.mp.clone()
    exact.dps = 30
    cuts = [0, *(-(10.0**power) for power in range(-14, 1)), offset]

    def slope_at(t):
        return slope * exact.exp(feedback * t) + forcing * (exact.expm1(feedback * t) / feedback if feedback else t)

    formulas = bellman_formulas(1, 1)
    change, after = (part(slope, feedback, forcing, offset) for part in (formulas.change, formulas.slope_after))
    assert change == pytest.approx(float(exact.quad(slope_at, cuts)), rel=1e-14, abs=0)
    assert after == pytest.approx(float(slope_at(exact.mpf(offset))), rel=1e-14, abs=0)


@pytest.mark.parametrize("model", [hp.load(BANDS), *map(random_model, range(6))])
def test_no_function_proves_less_than_the_best_profit(model):
    problem, profit = problem_of(model), optimize(model).results.profit
    cells = fit(integrate(problem, profit + 1e-9, math.inf))
    assert profit <= upper_bound(problem, cells) < profit + 2e-9
    assert upper_bound(problem, fit(integrate(problem, profit - 1e-4, math.inf))) >= profit

    rng = np.random.default_rng(0)
    for size in 10.0 ** rng.uniform(-9, 0, 20):
        values, slopes = (part + size * rng.normal(size=part.shape) for part in (cells.values, cells.slopes))
        for wrong in (replace(cells, values=values), replace(cells, slopes=slopes)):
            assert upper_bound(problem, wrong) >= profit


def test_a_jump_the_wrong_way_proves_nothing():
    # Each side of 0 satisfies the inequalities for a gain that is too low. Only the jump between them is at fault.
    model = hp.load(BANDS)
    problem, profit = problem_of(model), optimize(model).results.profit
    above, below = (fit(integrate(problem, profit + shift, math.inf)) for shift in (-0.01, 0.01))
    parts = above[above.tops > 0], below[below.tops <= 0]
    joined = replace(above, **{name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(above)})
    assert upper_bound(problem, joined) > profit + 0.011


def test_cells_that_leave_a_hole_are_refused():
    problem = problem_of(hp.load(BANDS))
    cells = fit(integrate(problem, 3.0, math.inf))
    with pytest.raises(ValueError, match="adjoin"):
        upper_bound(problem, cells[np.arange(len(cells.tops)) != 2])
