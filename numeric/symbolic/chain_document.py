"""The steps of `derive` that belong to one chain: its states, its regions, and what x does at each edge."""

from collections.abc import Iterable, Sequence

from derive.document.step import Step
from numeric.backends.arguments import spec_of
from numeric.evaluator import Evaluator
from numeric.inputs.chains import as_markov
from numeric.model import Model
from numeric.results import ChainRegion

_MOST_STATES, _MOST_REGIONS = 12, 40  # of a table that is still worth reading


def chain_steps(model: Model) -> list[Step]:
    """The generator, and with a policy the drifts from which each region's M and each edge's conditions follow."""
    demand, states = as_markov(model.demand), model.chain_states
    by_state = zip(demand.states, demand.rates, demand.switching, strict=True)
    rows = [[name, *_texts([rate, *own])] for name, rate, own in by_state]
    failing = (
        f"{own.name} fails at the rate {own.failure_rate:g}, and is repaired at {own.repair_rate:g}. "
        for own in model.sources
        if own.failure_rate
    )
    reason = f"The demand switches from each row's state to each column's. {''.join(failing)}"
    reason += f"That makes {len(states)} states."
    table = [["state", "demand", *demand.states], *rows] if len(rows) <= _MOST_STATES else []
    steps = [Step("This model", reason, table=table)]
    if model.policy is None:
        return steps
    evaluator = Evaluator(model)
    evaluator.solved()  # which refuses a model with no steady state
    regions = [own for own in evaluator.regions() if isinstance(own, ChainRegion)]
    if len(states) > _MOST_STATES or not 0 < len(regions) <= _MOST_REGIONS:
        return [
            *steps,
            Step("This model's regions", f"There are {len(regions)} between its levels. They are not listed."),
        ]
    names = [own.name for own in states]
    drifts = [_texts([own.top, own.bottom, *own.drifts, own.mean_drift]) for own in regions]
    reason = "Each state's drift, by which its row of the generator is divided to give M."
    reason += " Where B varies, it is that at the middle." * (spec_of(model).shape != "steps")
    steps.append(Step("This model's regions", reason, table=[["top", "bottom", *names, "mean"], *drifts]))
    if spec_of(model).shape == "steps":
        reason = "What x does at each edge, in each state. A mass stands wherever it rests."
        steps.append(Step("This model's edges", reason, table=[["x", *names], *_edges(regions)]))
    return steps


def _edges(regions: Sequence[ChainRegion]) -> Iterable[list[str]]:
    still = (0.0,) * len(regions[0].drifts)
    drifts = [still, *(own.drifts for own in regions), still]
    for x, above, below in zip([regions[0].top, *(own.bottom for own in regions)], drifts, drifts[1:], strict=False):
        ways = (
            "rises" if over > 0 else "falls" if under < 0 else "rests" for over, under in zip(above, below, strict=True)
        )
        yield from [[*_texts([x]), *ways]] * (abs(x) < float("inf"))


def _texts(numbers: Iterable[float]) -> list[str]:
    return [f"{own:.6g}" for own in numbers]
