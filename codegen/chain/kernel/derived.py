"""The model's formulas. `codegen.chain.formulas` writes each body from the derivation."""

from codegen.chain.kernel.matrices import INF, Matrix, Real


def tied(value: Real, mark: Real, rounding: Real) -> Real:
    """The mark, if the value is within a few roundings of it, so that a comparison of the two is a tie."""
    return mark if abs(value - mark) <= 4 * rounding * abs(mark) < INF else value


def least(first: Real, second: Real) -> Real:
    """NaN if either is."""
    return first if first <= second else second if second < first else first + second


def greatest(first: Real, second: Real) -> Real:
    return -least(-first, -second)


def signum(value: Real) -> Real:
    return 0 * value + (1 if value > 0 else -1 if value < 0 else 0)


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


def own_tally_count() -> int:
    """How many tallies the model's own measures have."""
    raise NotImplementedError


def polynomial_count() -> int:
    """How many of those, the first ones, are polynomials of a low degree on every region."""
    raise NotImplementedError


def cuts_of(demand: Real, label: Real, plant: Real, point: Real) -> Matrix:
    """A row of the points at which their integrands change form, in one state."""
    raise NotImplementedError


def own_integrands(
    x: Real,
    inside: Real,
    demand: Real,
    orders: Real,
    label: Real,
    plant: Real,
    point: Real,
    outputs: Matrix,
    state: int,
    rounding: Real,
) -> Matrix:
    """A row of those integrands at x, in one state."""
    raise NotImplementedError


def own_measures(own: Matrix, tallies: Matrix, results: Matrix, sources: int, plant: Real, rounding: Real) -> Matrix:
    """A row of the model's own measures, from their tallies and the row of `results_of`."""
    raise NotImplementedError
