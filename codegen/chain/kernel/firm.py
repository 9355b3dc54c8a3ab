"""One row's inputs, checked and laid out by state."""

from typing import NamedTuple

from codegen.chain.kernel.derived import orders_of, resting_output
from codegen.chain.kernel.matrices import Matrix, Real, height_of, occupation, total, width_of, zeros

LARGEST = 1e30
TIE_ROUNDINGS = 4


class Inputs(NamedTuple):
    """Each is one row. States run through those of the demand, and within each through the sets of sources down."""

    demand_rates: Matrix
    switching: Matrix  # row after row
    capacity: Matrix
    unit_profit: Matrix
    failure_rate: Matrix  # 0 for a source that cannot fail
    repair_rate: Matrix
    holding_cost: Matrix
    backlog_cost: Matrix
    breakpoints: Matrix
    levels: Matrix
    z: Matrix  # for each row of the policy and each source, the points at which it comes on and goes off as x falls
    unreliable: Matrix  # the places of the sources that can fail
    policy_row: Matrix  # of each state
    label: Matrix  # the place of each state's name among those that a measure may hold
    point: Matrix  # at which to give the distribution function and the densities, if anywhere


class Firm(NamedTuple):
    """Matrices with a row for each state. `rates` is the generator without its diagonal."""

    rates: Matrix
    demand: Matrix
    tie: Matrix  # a drift no larger than this is 0
    capacity: Matrix  # 0 while a source is down
    ends: Matrix  # each source's, one source after another
    end_count: int
    label: Matrix  # as among the inputs
    plant: Real  # its capacity
    point: Real
    rounding: Real  # the relative rounding that the inputs have met


def span(first: int, last: int) -> list[int]:
    """The whole numbers from `first` up to, but without, `last`."""
    numbers: list[int] = []
    for number in range(first, last):
        numbers.append(number)
    return numbers


def is_within(values: Matrix, low: Real, high: Real) -> bool:
    within = True
    for place in range(width_of(values)):
        within = within and low <= values[0, place] <= high
    return within


def stationary(rates: Matrix, anchor: int) -> Matrix:
    """A chain's stationary law as a row, up to a factor. Every state must lead to the anchor."""
    leak = zeros(height_of(rates), 1)
    leak[anchor, 0] += 1
    start = zeros(1, height_of(rates))
    start[0, anchor] += 1
    return start @ occupation(rates, leak)


def firm_of(given: Inputs, end_count: int, rounding: Real) -> Firm:
    states = width_of(given.policy_row)
    sources = width_of(given.capacity)
    demands = width_of(given.demand_rates)
    sets = states // demands
    ends = sources * end_count
    firm = Firm(
        zeros(states, states),
        zeros(states, 1),
        zeros(states, 1),
        zeros(states, sources),
        zeros(states, ends),
        end_count,
        given.label,
        given.capacity[0, 0],
        total(given.point),
        rounding,
    )
    for state in range(states):
        own = state // sets
        firm.demand[state, 0] = given.demand_rates[0, own]
        firm.tie[state, 0] = TIE_ROUNDINGS * rounding * given.demand_rates[0, own]
        for other in range(demands):
            if other != own:
                firm.rates[state, state + (other - own) * sets] = given.switching[0, own * demands + other]
        for source in range(sources):
            firm.capacity[state, source] = given.capacity[0, source]
        for end in range(ends):
            firm.ends[state, end] = given.z[0, int(given.policy_row[0, state]) * ends + end]
        digit = 1
        for place in range(width_of(given.unreliable)):
            source = int(given.unreliable[0, place])
            if state // digit % 2 == 1:
                firm.capacity[state, source] *= 0
                firm.rates[state, state - digit] = given.repair_rate[0, source]
            else:
                firm.rates[state, state + digit] = given.failure_rate[0, source]
            digit *= 2
    return firm


def is_valid(given: Inputs, firm: Firm) -> bool:
    """Whether every number is in its range. A comparison with NaN is false."""
    valid = is_within(given.demand_rates, 0, LARGEST) and total(given.demand_rates) > 0
    valid = valid and is_within(given.capacity, 0, LARGEST) and is_within(given.unit_profit, -LARGEST, LARGEST)
    valid = valid and is_within(given.holding_cost, 0, LARGEST) and is_within(given.backlog_cost, 0, LARGEST)
    valid = valid and is_within(given.failure_rate, 0, LARGEST) and is_within(given.repair_rate, 0, LARGEST)
    valid = valid and is_within(given.levels, 0, 1) and is_within(given.breakpoints, -LARGEST, 0)
    for place in range(1, width_of(given.breakpoints)):
        valid = valid and given.breakpoints[0, place] <= given.breakpoints[0, place - 1]
    for place in range(width_of(given.z)):
        valid = valid and given.z[0, place] == given.z[0, place]
    failing = 0
    for source in range(width_of(given.capacity)):
        failing += 1 if given.failure_rate[0, source] > 0 else 0
    for state in range(height_of(firm.rates)):
        for other in range(height_of(firm.rates)):
            valid = valid and 0 <= firm.rates[state, other] <= LARGEST
    return valid and firm.point == firm.point and failing == width_of(given.unreliable)


def runs(firm: Firm, state: int, source: int, x: Real, below: bool) -> bool:
    """Whether the policy has a source on just above x, or else just below."""
    running = False
    for place in range(source * firm.end_count, (source + 1) * firm.end_count):
        if firm.ends[state, place] > x or (below and firm.ends[state, place] == x):
            running = not running
    return running


def outputs_below(firm: Firm, x: Real) -> Matrix:
    """Each source's output in each state, just below x."""
    outputs = zeros(height_of(firm.capacity), width_of(firm.capacity))
    for state in range(height_of(outputs)):
        for source in range(width_of(outputs)):
            if runs(firm, state, source, x, True):
                outputs[state, source] = firm.capacity[state, source]
    return outputs


def outputs_at_rest(firm: Firm, x: Real, defection: Real) -> Matrix:
    """The same if x rests there: the sources that may run supply the orders placed just above, the best first."""
    outputs = zeros(height_of(firm.capacity), width_of(firm.capacity))
    for state in range(height_of(outputs)):
        unmet = orders_of(firm.demand[state, 0], defection)
        for source in range(width_of(outputs)):
            if unmet > firm.tie[state, 0] and (
                runs(firm, state, source, x, True) or runs(firm, state, source, x, False)
            ):
                outputs[state, source] = resting_output(firm.capacity[state, source], unmet)
                unmet -= outputs[state, source]
    return outputs
