from dataclasses import replace

import pytest

from derive.model import symbols as s
from derive.model.dynamics import Dynamics
from derive.n_state.steady_state import current, derive_chain, drift, rate
from derive.paper.chains import verify_chain


def failed(derivation):
    return {check.name for check in verify_chain(derivation) if not check.passed}


def test_two_states_reduce_to_the_papers_forms():
    assert failed(derive_chain()) == set()


@pytest.mark.parametrize(
    ("changes", "names"),
    [
        ({"coupling": -rate / drift}, {"matrix ODE", "eta", "(54), (55)"}),
        ({"density": current * drift}, {"matrix ODE", "(54), (55)"}),
        ({"dynamics": Dynamics(orders=s.demand)}, {"(17)"}),
        ({"dynamics": Dynamics(generator=2 * Dynamics().generator)}, {"eta", "(54), (55)", "(58)", "(59)"}),
    ],
)
def test_a_slip_is_caught(changes, names):
    assert failed(replace(derive_chain(), **changes)) == names
