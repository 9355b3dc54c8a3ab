from dataclasses import replace

import pytest
from sympy import ImmutableMatrix

from derive.model import symbols as s
from derive.model.dynamics import Dynamics
from derive.paper.comparison import verify_derivation
from derive.two_state.region import Integral
from derive.two_state.steady_state import derive_steady_state


def failures(derivation):
    return {check.name for check in verify_derivation(derivation) if not check.passed}


def test_the_derivation_passes_every_check():
    checks = verify_derivation(derive_steady_state())
    assert [check.name for check in checks if not check.passed] == []
    assert {"eta", "(54)", "(55)", "(58)", "(59)", "(66)", "(67)", "X", "Q", "(76)"} <= {check.name for check in checks}


def generator(up, down):
    return ImmutableMatrix([[-up, up], [down, -down]])


@pytest.mark.parametrize(
    ("dynamics", "expected"),
    [
        (Dynamics(orders=s.demand * (1 - s.defection / 2)), {"(17)"}),
        (Dynamics(generator=generator(2 * s.low_to_high, s.high_to_low)), {"eta", "(58)"}),
        (Dynamics(generator=generator(s.high_to_low, s.low_to_high)), {"eta", "(58)", "(59)"}),
    ],
)
def test_altered_dynamics_differ_from_the_paper(dynamics, expected):
    assert failures(derive_steady_state(dynamics)) == expected


@pytest.mark.parametrize(
    ("stage", "field", "alter", "expected"),
    [
        ("interior", "eta", lambda eta: -eta, "ODE residuals"),
        ("interior", "densities", lambda pair: (2 * pair[0], pair[1]), "any B"),
        ("interior", "probabilities", lambda pair: pair[::-1], "state probabilities"),
        ("interior", "root_exponent", lambda a: a - 1, "root exponent"),
        ("boundaries", "mass_lower", lambda mass: 2 * mass, "masses"),
        ("boundaries", "flux_below", lambda flux: 2 * flux, "flux continuity"),
        ("measures", "scale", lambda scale: scale / 2, "total probability"),
        ("region", "Q", lambda q: Integral(q.general, 2 * q.at_zero), "integrals"),
        ("region", "X", lambda x: Integral(x.general + 1, x.at_zero), "tail integrals"),
    ],
)
def test_an_altered_result_fails_substitution(stage, field, alter, expected):
    derivation = derive_steady_state()
    part = getattr(derivation, stage)
    assert expected in failures(replace(derivation, **{stage: replace(part, **{field: alter(getattr(part, field))})}))
