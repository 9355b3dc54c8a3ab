"""The model's formulas. `codegen.chain.formulas` writes each body from the derivation."""

from codegen.chain.kernel.matrices import Matrix, Real


def orders_of(demand: Real, defection: Real) -> Real:
    """The rate of the customers who stay."""
    raise NotImplementedError


def drift_of(supply: Real, demand: Real, defection: Real) -> Real:
    """dx/dt."""
    raise NotImplementedError


def resting_output(offered: Real, unmet: Real) -> Real:
    """What a source delivers while x rests, of the orders that better sources leave to it."""
    raise NotImplementedError


def density_of(current: Real, drift: Real) -> Real:
    """A state's density, from its current of probability."""
    raise NotImplementedError


def coupling(rate: Real, drift: Real) -> Real:
    """An entry of M in j′ = jM, from that of the generator and the drift of its row's state."""
    raise NotImplementedError


def is_running(output: Real) -> bool:
    """The condition whose starts are counted."""
    raise NotImplementedError


def new_tallies() -> Matrix:
    """A row with a 0 for each tally that is not of one source."""
    raise NotImplementedError


def new_source_tallies(sources: int) -> Matrix:
    """A row for each source, with a 0 for each of its tallies."""
    raise NotImplementedError


def add_tallies(
    tallies: Matrix, weight: Real, x: Real, demand: Real, orders: Real, at_upper: Real, at_lower: Real
) -> None:
    """Count some probability that lies at x."""
    raise NotImplementedError


def add_source_tallies(by_source: Matrix, source: int, weight: Real, output: Real) -> None:
    """Count some probability with which a source has this output."""
    raise NotImplementedError


def results_of(
    tallies: Matrix,
    by_source: Matrix,
    starts: Matrix,
    unit_profit: Matrix,
    holding_cost: Real,
    backlog_cost: Real,
    upper_level: Real,
    lower_level: Real,
) -> Matrix:
    """A row with a 0 for the status, and then each result key: one entry, or one for each source."""
    raise NotImplementedError
