"""One row: whether it has a steady state, and the measures' tallies over its regions and edges."""

from typing import NamedTuple

from codegen.chain.kernel.derived import (
    add_source_tallies,
    add_tallies,
    is_running,
    new_source_tallies,
    new_tallies,
    orders_of,
    results_of,
)
from codegen.chain.kernel.edges import Passages, direction_at, falling_from, law_of, passages_of
from codegen.chain.kernel.firm import Firm, Inputs, firm_of, is_valid, outputs_at_rest, span, stationary
from codegen.chain.kernel.matrices import (
    INF,
    ZERO,
    Matrix,
    Real,
    add_block,
    block,
    height_of,
    row_sums,
    scratch,
    width_of,
    zeros,
)
from codegen.chain.kernel.regions import Range, Regions, heading, outputs_in, range_of, regions_of
from codegen.chain.kernel.slabs import moments_in, motion_of, slabs_of, tiny_of
from codegen.spec import Status


class Solved(NamedTuple):
    firm: Firm
    regions: Regions
    levels: Range
    passages: Passages
    law: Matrix
    epsilon: Real


class Sums(NamedTuple):
    tallies: Matrix
    by_source: Matrix
    starts: Matrix  # a row for each source


def status_of(firm: Firm, regions: Regions, levels: Range) -> int:
    last = len(regions.edges) - 1
    shares = stationary(firm.rates, 0)
    deepest = ZERO  # the mean drifts in the two endless regions
    highest = ZERO
    for state in range(width_of(shares)):
        if not 0 < shares[0, state] < INF:  # the chain falls into separate classes
            return Status.BAD_INPUT
        deepest += shares[0, state] * (regions.drifts[1, state] - firm.tie[state, 0])
        highest += shares[0, state] * (regions.drifts[last, state] + firm.tie[state, 0])
    if levels.lowest_rise == last:
        return Status.NEVER_RISES
    if levels.lower < levels.lowest_rise:
        return Status.NO_RETURN
    if levels.lower == 0 and not deepest > 0:
        return Status.ENDLESS_BACKLOG
    if levels.upper == last and not highest < 0:
        return Status.ENDLESS_INVENTORY
    return Status.SOLVED


def running_of(outputs: Matrix) -> Matrix:
    """1 where a source runs, and 0 where not."""
    running = zeros(height_of(outputs), width_of(outputs))
    for state in range(height_of(outputs)):
        for source in range(width_of(outputs)):
            if is_running(outputs[state, source]):
                running[state, source] += 1
    return running


def add_sources(sums: Sums, firm: Firm, weights: Matrix, outputs: Matrix) -> None:
    """Count the outputs in each state with the weights in a first row, and the starts that a switch of state makes."""
    running = running_of(outputs)
    starting = firm.rates @ running
    for state in range(height_of(outputs)):
        for source in range(width_of(outputs)):
            add_source_tallies(sums.by_source, source, weights[0, state], outputs[state, source])
            sums.starts[source, 0] += weights[0, state] * (1 - running[state, source]) * starting[state, source]


def entering(solved: Solved, region: int, sign: int) -> Matrix:
    """As a row, the flow that enters a region in each state whose drift there has this sign."""
    edge = region - 1 if sign > 0 else region
    states = heading(solved.regions, region, 1) if sign > 0 else falling_from(solved.regions, edge)
    flows = zeros(2, width_of(solved.law))  # the second row is for its first moment, which is 0
    add_block(flows, span(0, 1), states, block(solved.law, span(edge, edge + 1), states))
    return block(flows, span(0, 2), heading(solved.regions, region, sign))


def add_region(sums: Sums, solved: Solved, region: int) -> None:
    """Every built-in measure is linear in x on a region, so each state's probability there counts at its centroid."""
    regions = solved.regions
    motion = motion_of(solved.firm, regions, region)
    slabs = slabs_of(motion, regions.edges[region] - regions.edges[region - 1], solved.epsilon)
    outwards = entering(solved, region, motion.sign)
    moments = moments_in(motion, slabs, outwards, entering(solved, region, -motion.sign), solved.epsilon)
    near = regions.edges[region - 1 if motion.sign > 0 else region]
    for state in range(width_of(moments)):
        if moments[0, state] > 0:
            x = near + motion.sign * moments[1, state] / moments[0, state]
            demand = solved.firm.demand[state, 0]
            add_tallies(
                sums.tallies, moments[0, state], x, demand, orders_of(demand, regions.defection[region, 0]), 0, 0
            )
    add_sources(sums, solved.firm, moments, outputs_in(solved.firm, regions, region))


def add_arrivals(sums: Sums, solved: Solved, region: int, sign: int, running: Matrix) -> None:
    """Count the starts as x leaves a region by its top or bottom, for an edge at which these sources are `running`."""
    passages = solved.passages
    towards = heading(solved.regions, region, sign)
    away = heading(solved.regions, region, -sign)
    shift = passages.up_shift[region, 0] if sign > 0 else passages.down_shift[region, 0]
    through = entering(solved, region, sign) @ block(passages.exits[region], towards, towards)
    back = entering(solved, region, -sign) @ block(passages.exits[region], away, towards)
    flows = through * tiny_of(solved.epsilon) ** shift + back
    before = running_of(outputs_in(solved.firm, solved.regions, region))
    for place in range(len(towards)):
        for source in range(width_of(running)):
            starts = (1 - before[towards[place], source]) * running[towards[place], source]
            sums.starts[source, 0] += flows[0, place] * starts


def add_edge(sums: Sums, solved: Solved, edge: int) -> None:
    firm = solved.firm
    regions = solved.regions
    levels = solved.levels
    outputs = outputs_at_rest(firm, regions.edges[edge], regions.defection[edge + 1, 0])
    supply = row_sums(outputs)
    above = outputs_in(firm, regions, edge + 1)
    below = outputs_in(firm, regions, edge)
    shortfalls = firm.demand + row_sums(firm.capacity) * -1.0
    largest = shortfalls[0, 0]
    for state in range(height_of(outputs)):
        largest = max(largest, shortfalls[state, 0])
    masses = zeros(1, height_of(outputs))
    for state in range(height_of(outputs)):
        direction = direction_at(regions, edge, state)
        if direction == 0:
            masses[0, state] = solved.law[edge, state]
            # Where the levels coincide, the states that are shortest of capacity count as at the lower.
            at_lower = edge == levels.lower and (edge < levels.upper or shortfalls[state, 0] == largest)
            at_upper = edge == levels.upper and not at_lower
            demand = firm.demand[state, 0]
            add_tallies(
                sums.tallies, masses[0, state], regions.edges[edge], demand, supply[state, 0], at_upper, at_lower
            )
        else:
            for source in range(width_of(outputs)):
                outputs[state, source] = above[state, source] if direction > 0 else below[state, source]
    add_sources(sums, firm, masses, outputs)
    if edge > levels.lower:
        add_arrivals(sums, solved, edge, 1, running_of(outputs))
    if edge < levels.upper:
        add_arrivals(sums, solved, edge + 1, -1, running_of(outputs))


def solve_row(given: Inputs, end_count: int, epsilon: Real, rounding: Real) -> Matrix:
    """A row with the status and then the results, or with the status alone if that is not 0."""
    refusal = zeros(1, 1)
    firm = firm_of(given, end_count, rounding)
    if not is_valid(given, firm):
        refusal[0, 0] += Status.BAD_INPUT
        return refusal
    regions = regions_of(given, firm)
    levels = range_of(regions)
    refusal[0, 0] += status_of(firm, regions, levels)
    if refusal[0, 0] > 0:
        return refusal
    passages = passages_of(firm, regions, levels, epsilon)
    solved = Solved(firm, regions, levels, passages, law_of(firm, regions, passages, levels, epsilon), epsilon)
    sources = width_of(given.capacity)
    sums = Sums(new_tallies(), new_source_tallies(sources), zeros(sources, 1))
    for edge in range(levels.lower, levels.upper + 1):
        with scratch():
            if edge > levels.lower:
                add_region(sums, solved, edge)
            if abs(regions.edges[edge]) < INF:
                add_edge(sums, solved, edge)
    return results_of(
        sums.tallies,
        sums.by_source,
        sums.starts,
        given.unit_profit,
        given.holding_cost[0, 0],
        given.backlog_cost[0, 0],
        regions.edges[levels.upper],
        regions.edges[levels.lower],
    )
