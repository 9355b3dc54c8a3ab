"""The tallies of all measures, summed over the regions and the edges."""

from typing import NamedTuple

from codegen.chain.kernel.derived import (
    add_source_tallies,
    add_tallies,
    is_running,
    orders_of,
    own_tally_count,
    polynomial_count,
)
from codegen.chain.kernel.edges import Passages
from codegen.chain.kernel.firm import Firm, outputs_at_rest, span
from codegen.chain.kernel.matrices import (
    INF,
    Matrix,
    Real,
    add_block,
    block,
    height_of,
    row_sums,
    total,
    width_of,
    zeros,
)
from codegen.chain.kernel.moments import Flows, moments_in
from codegen.chain.kernel.panels import EXTRA_HALVINGS, OwnSums, Stretch, add_panel, integrands_at
from codegen.chain.kernel.regions import Range, Regions, direction_at, falling_from, heading, outputs_in
from codegen.chain.kernel.slabs import interior_of, tiny_of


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
    own: OwnSums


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
    flows = zeros(1, width_of(solved.law))
    add_block(flows, span(0, 1), states, block(solved.law, span(edge, edge + 1), states))
    return block(flows, span(0, 1), heading(solved.regions, region, sign))


def leaving(solved: Solved, region: int, sign: int) -> Matrix:
    """The same for the flow that leaves it."""
    passages = solved.passages
    towards = heading(solved.regions, region, sign)
    away = heading(solved.regions, region, -sign)
    shift = passages.up_shift[region, 0] if sign > 0 else passages.down_shift[region, 0]
    through = entering(solved, region, sign) @ block(passages.exits[region], towards, towards)
    back = entering(solved, region, -sign) @ block(passages.exits[region], away, towards)
    return through * tiny_of(solved.epsilon) ** shift + back


def add_region(sums: Sums, solved: Solved, region: int) -> None:
    """Every built-in measure is linear in x on a region, so each state's probability there counts at its centroid."""
    firm = solved.firm
    regions = solved.regions
    extra_halvings = EXTRA_HALVINGS if polynomial_count() < own_tally_count() else 0
    if len(solved.passages.interiors) > 0 and extra_halvings == 0:
        interior = solved.passages.interiors[region - solved.levels.lower - 1]
    else:
        interior = interior_of(firm, regions, region, extra_halvings, solved.epsilon)
    sign = interior.motion.sign
    level = len(interior.slabs) - 1
    flows = Flows(entering(solved, region, sign), entering(solved, region, -sign))
    moments = moments_in(interior, level, flows, 1, solved.epsilon)
    near = regions.edges[region - 1 if sign > 0 else region]
    across = sign * interior.slabs[level].width
    orders = zeros(width_of(moments), 1)
    for state in range(width_of(moments)):
        orders[state, 0] = orders_of(firm.demand[state, 0], regions.defection[region, 0])
        if moments[0, state] > 0:
            x = near + across * (moments[1, state] / moments[0, state])
            add_tallies(sums.tallies, moments[0, state], x, firm.demand[state, 0], orders[state, 0], 0, 0)
    outputs = outputs_in(firm, regions, region)
    add_sources(sums, firm, moments, outputs)
    is_endless = regions.edges[region] - regions.edges[region - 1] == INF
    # The polynomials share their panels. Any other tally has its own, so that a rough one spoils no other.
    for last in range(max(polynomial_count(), 1), own_tally_count() + 1):
        tallies = span(0 if last == polynomial_count() else last - 1, last)
        inside = near + across / 2
        stretch = Stretch(firm, interior, near, inside, is_endless, orders, outputs, solved.epsilon, tallies)
        add_panel(sums.own, stretch, level, 0 * near, flows)


def add_arrivals(sums: Sums, solved: Solved, region: int, sign: int, running: Matrix) -> None:
    """Count the starts as x leaves a region by its top or bottom, for an edge at which these sources are `running`."""
    states = heading(solved.regions, region, sign)
    flows = leaving(solved, region, sign)
    before = running_of(outputs_in(solved.firm, solved.regions, region))
    for place in range(len(states)):
        for source in range(width_of(running)):
            starts = (1 - before[states[place], source]) * running[states[place], source]
            sums.starts[source, 0] += flows[0, place] * starts


def add_mass(sums: Sums, solved: Solved, edge: int, state: int, outputs: Matrix) -> None:
    """x at rest. Where the levels coincide, the states that are shortest of capacity count as at the lower."""
    firm = solved.firm
    levels = solved.levels
    at_lower = edge == levels.lower
    if levels.lower == levels.upper:
        shortfalls = firm.demand + row_sums(firm.capacity) * -1.0
        for other in range(height_of(shortfalls)):
            at_lower = at_lower and shortfalls[other, 0] <= shortfalls[state, 0]
    x = solved.regions.edges[edge]
    mass = solved.law[edge, state]
    supply = total(block(outputs, span(state, state + 1), span(0, width_of(outputs))))
    orders = orders_of(firm.demand[state, 0], solved.regions.defection[edge + 1, 0])
    orders = orders if orders - supply <= firm.tie[state, 0] else supply
    add_tallies(sums.tallies, mass, x, firm.demand[state, 0], orders, edge == levels.upper and not at_lower, at_lower)
    values = integrands_at(firm, state, x, x, orders, outputs)
    for tally in range(width_of(values)):
        sums.own.values[0, tally] += mass * values[0, tally]
        sums.own.sizes[0, tally] += mass * abs(values[0, tally])
        sums.own.errors[0, tally] += mass * abs(values[0, tally]) * 16 * solved.epsilon


def add_edge(sums: Sums, solved: Solved, edge: int) -> None:
    firm = solved.firm
    regions = solved.regions
    levels = solved.levels
    outputs = outputs_at_rest(firm, regions.edges[edge], regions.defection[edge + 1, 0])
    above = outputs_in(firm, regions, edge + 1)
    below = outputs_in(firm, regions, edge)
    masses = zeros(1, height_of(outputs))
    for state in range(height_of(outputs)):
        direction = direction_at(regions, edge, state)
        if direction != 0:
            for source in range(width_of(outputs)):
                outputs[state, source] = above[state, source] if direction > 0 else below[state, source]
        elif solved.law[edge, state] > 0:
            masses[0, state] = solved.law[edge, state]
            add_mass(sums, solved, edge, state, outputs)
    add_sources(sums, firm, masses, outputs)
    if edge > levels.lower:
        add_arrivals(sums, solved, edge, 1, running_of(outputs))
    if edge < levels.upper:
        add_arrivals(sums, solved, edge + 1, -1, running_of(outputs))
