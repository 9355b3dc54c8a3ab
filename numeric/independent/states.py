"""A model's states, two or many, as the second solution and the simulator read them for themselves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from numeric.model import ConstantDemand, Demand, Model, Rule


class States(NamedTuple):
    """By state, in the order of `Model.chain_states`. Of two states, the first is low, or up."""

    labels: list[str]  # the NAME for which a measure's `state.NAME` is 1
    demands: np.ndarray
    capacities: np.ndarray  # [state, source], with 0 for a source that is down
    switching: np.ndarray  # [from, to], with 0 on the diagonal
    rules: list[Sequence[Rule]]  # empty if the model has no policy

    @property
    def neediest(self) -> np.ndarray:
        """Whether a state has the largest demand less working capacity."""
        need = self.demands - self.capacities.sum(axis=1)
        return need == need.max()


def read_states(model: Model) -> States:
    """Demand switches, and each unreliable source fails and is repaired, all independently and one at a time."""
    demand, sources, states, policy = model.demand, model.sources, model.chain_states, model.policy
    rates: Sequence[float]
    between: Sequence[Sequence[float]]
    if isinstance(demand, ConstantDemand):
        rates, between, labels = [demand.rate], [[0]], ["down" if 0 in own.down else "up" for own in states]
    elif isinstance(demand, Demand):
        rates, between = [demand.low, demand.high], [[0, demand.low_to_high], [demand.high_to_low, 0]]
        labels = [("low", "high")[own.demand] for own in states]
    else:
        rates, between, labels = demand.rates, demand.switching, [demand.states[own.demand] for own in states]

    places = {(own.demand, frozenset(own.down)): place for place, own in enumerate(states)}
    switching = np.zeros((len(states), len(states)))
    for (stem, down), place in places.items():
        for other, rate in enumerate(between[stem]):
            switching[place, places[other, down]] = rate
        for k, source in enumerate(sources):
            if (after := places.get((stem, down ^ {k}))) is not None:
                switching[place, after] = source.repair_rate if k in down else source.failure_rate

    rules = [policy.low, policy.high] if policy else []
    if policy and policy.states:
        rules = [policy.states[own.row(policy.states)] for own in states]
    capacities = [[source.capacity * (k not in own.down) for k, source in enumerate(sources)] for own in states]
    demands = np.array([rates[own.demand] for own in states], float)
    return States(labels, demands, np.array(capacities, float), switching, rules)
