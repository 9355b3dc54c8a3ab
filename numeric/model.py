"""A model as plain, immutable data."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from derive.support.errors import Fault, InputError
from derive.support.html_table import html_table
from numeric.inputs import views
from numeric.inputs.chains import ChainState, chain_states, is_chain
from numeric.inputs.model_paths import loaded
from numeric.inputs.parts import (
    NO_MEASURES,
    ConstantDemand,
    Defection,
    Demand,
    Formula,
    Interval,
    MarkovDemand,
    Policy,
    Rule,
    Source,
    Staircase,
    Steps,
    Table,
    Typed,
    as_typed,
    bands,
    described,
    policy_html,
)
from numeric.inputs.validation import checked_fields

# The parts are imported from here, by the rest of the product and by released pickles.
__all__ = [
    "ConstantDemand",
    "Defection",
    "Demand",
    "Formula",
    "Interval",
    "MarkovDemand",
    "Model",
    "ModelOrPath",
    "Policy",
    "Rule",
    "Source",
    "Staircase",
    "State",
    "Steps",
    "Table",
    "Typed",
    "as_model",
    "as_typed",
    "bands",
    "described",
]


@dataclass(frozen=True)
class State:
    """One of the two states, in terms that fit both kinds of model."""

    name: str
    demand: float
    leaving_rate: float
    capacities: tuple[float, ...]


@dataclass(frozen=True)
class Model:
    """A firm, its customers and, optionally, its policy. It is immutable, and is checked when it is built.

    Its numbers are then floats and its sequences tuples. `dataclasses.replace` makes a changed copy.

    Args:
        demand: A `Demand`, a `MarkovDemand`, or a `ConstantDemand` if a source is unreliable.
        sources: The plant, then the subcontractors by falling unit profit.
        defection: B, the share of customers who leave at each backlog: `Steps`, `Formula`, `Staircase` or `Table`.
        holding_cost: The cost of a unit in stock, per unit of time.
        backlog_cost: The same for a unit of backlog.
        policy: When each source runs. With none, `run` and `optimize` find the best.
        file: The file that it was read from, which only messages use.
        measures: Your own measures, each a name and a formula such as "probability(lead_time > 3)".

    Raises:
        InputError: With every fault of the model.

    Example:
        >>> import hedgepoint as hp
        >>> model = hp.Model(
        ...     demand=hp.Demand(high=1.5, low=0.3, high_to_low=0.05, low_to_high=0.05),
        ...     sources=[hp.Source("plant", capacity=0.6, unit_profit=3)],
        ...     defection=hp.Steps(breakpoints=[], levels=[1]),
        ...     holding_cost=0.1,
        ...     policy=hp.Policy(low=[4], high=[4]),
        ... )
        >>> print(f"{hp.evaluate(model).profit:.4f}")
        1.3903
    """

    demand: Demand | ConstantDemand | MarkovDemand
    sources: Sequence[Source]
    defection: Defection
    holding_cost: float
    backlog_cost: float = 0.0
    policy: Policy | None = None
    file: str = field(default="", compare=False)
    measures: Mapping[str, str] = NO_MEASURES  # a default on the class, which is what older pickles get

    def __post_init__(self) -> None:
        for name, value in checked_fields(**vars(self)).items():
            object.__setattr__(self, name, value)

    @property
    def unreliable(self) -> bool:
        """Whether the plant fails, where otherwise the demand switches."""
        return isinstance(self.demand, ConstantDemand)

    @property
    def is_chain(self) -> bool:
        """Whether it is solved as a chain of many states, where otherwise it is one of the paper's two models."""
        return is_chain(self.demand, self.sources)

    @property
    def chain_states(self) -> list[ChainState]:
        """Each state of the demand, with each set of unreliable sources down."""
        return chain_states(self.demand, self.sources)

    @property
    def states(self) -> tuple[State, State]:
        """The state in which x rises (low, or up), then the one in which it falls (high, or down).

        A chain has `chain_states` instead, and raises InputError here.
        """
        require_two_states(self)
        demand, plant = self.demand, self.sources[0]
        capacities = tuple(source.capacity for source in self.sources)
        if isinstance(demand, Demand):
            return (
                State("low", demand.low, demand.low_to_high, capacities),
                State("high", demand.high, demand.high_to_low, capacities),
            )
        assert isinstance(demand, ConstantDemand) and plant.failure_rate is not None and plant.repair_rate is not None
        return (
            State("up", demand.rate, plant.failure_rate, capacities),
            State("down", demand.rate, plant.repair_rate, (0.0, *capacities[1:])),
        )

    def _repr_html_(self) -> str:
        costs = [("holding cost", self.holding_cost), ("backlog cost", self.backlog_cost)]
        tables = [views.demand_table(self.demand), views.source_table(self.sources), html_table((), costs, "Inventory")]
        tables.append(views.defection_table(self.defection))
        if self.policy:
            pair = ("up", "down") if self.unreliable else ("low", "high")
            tables.append(policy_html(self.policy, [source.name for source in self.sources], pair))
        if self.measures:
            tables.append(html_table((), self.measures.items(), "Measures"))
        return views.side_by_side(tables)


ModelOrPath = Model | str | os.PathLike[str]


def as_model(given: ModelOrPath) -> Model:
    """The model itself, or the one in the file at this path. Every public function takes its model through this."""
    if not isinstance(model := loaded(given), Model):
        cause = f"is a {type(given).__name__}, not a Model or the path of a model file"
        raise InputError(Fault("model", cause, "Build one with `Model`, or write a file with `init`."))
    return model


def require_two_states(model: Model) -> None:
    """Refuse a chain of many states."""
    if model.is_chain:
        cause = "this is done for two states only, and the model is a chain of many"
        raise InputError(Fault("demand", cause, "See docs/chains.md for what takes a chain.", model.file))
