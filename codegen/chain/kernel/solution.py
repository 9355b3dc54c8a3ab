"""One row: whether it has a steady state, and all of its outputs."""

from codegen.chain.kernel.derived import new_source_tallies, new_tallies, own_measures, results_of
from codegen.chain.kernel.edges import law_of, passages_of
from codegen.chain.kernel.firm import Firm, Inputs, firm_of, is_valid, span, stationary
from codegen.chain.kernel.matrices import INF, NAN, ZERO, Matrix, Real, add_block, scratch, width_of, zeros
from codegen.chain.kernel.moments import densities_of
from codegen.chain.kernel.panels import finished, new_own_sums
from codegen.chain.kernel.regions import Range, Regions, direction_at, range_of, regions_of
from codegen.chain.kernel.slabs import motion_of
from codegen.chain.kernel.tallies import Solved, Sums, add_edge, add_region, entering, leaving
from codegen.spec import Status

RESULT_ROUNDINGS = 16  # the error of a result key, where a measure holds one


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


def side_by_side(left: Matrix, right: Matrix) -> Matrix:
    """Two rows as one."""
    row = zeros(1, width_of(left) + width_of(right))
    add_block(row, span(0, 1), span(0, width_of(left)), left)
    add_block(row, span(0, 1), span(width_of(left), width_of(row)), right)
    return row


def with_errors(sums: Sums, results: Matrix, firm: Firm, epsilon: Real) -> Matrix:
    """A row of the model's own measures, and then of their errors: the sums of what each part's error does alone."""
    own = sums.own
    sources = width_of(firm.capacity)
    values = own_measures(own.values, sums.tallies, results, sources, firm.plant, firm.rounding)
    errors = zeros(1, width_of(values))
    for part in range(width_of(own.values) + width_of(results) if width_of(values) > 0 else 0):
        tallies = own.values * 1.0
        keys = results * 1.0
        diverges = part < width_of(tallies) and own.errors[0, part] == INF
        if part < width_of(tallies):
            tallies[0, part] += NAN if diverges else own.errors[0, part]
        else:
            keys[0, part - width_of(tallies)] *= 1 + RESULT_ROUNDINGS * epsilon
        moved = own_measures(tallies, sums.tallies, keys, sources, firm.plant, firm.rounding)
        for place in range(width_of(values)):
            if abs(values[0, place]) < INF and moved[0, place] != values[0, place]:
                errors[0, place] += INF if diverges else abs(moved[0, place] - values[0, place])
    for place in range(width_of(values)):
        if errors[0, place] == INF:
            values[0, place] = ZERO + NAN
        else:
            errors[0, place] += epsilon * abs(values[0, place])
    return side_by_side(values, errors)


def at_the_point(solved: Solved, unit: Real) -> Matrix:
    """A row with the mass nearest to the point, and each state's density just above it, or below an upper level."""
    edges = solved.regions.edges
    point = solved.firm.point
    nearest = zeros(1, 1)
    nearest[0, 0] += INF
    densities = zeros(1, width_of(solved.law))
    for edge in range(solved.levels.lower, solved.levels.upper + 1):
        for state in range(width_of(solved.law)):
            has_mass = direction_at(solved.regions, edge, state) == 0 and solved.law[edge, state] > 0
            if has_mass and abs(edges[edge] - point) < abs(nearest[0, 0] - point):
                nearest[0, 0] = edges[edge]
        if edges[edge] == point and abs(point) < INF and solved.levels.lower < solved.levels.upper:
            way = 1 if edge < solved.levels.upper else -1  # into the region
            region = edge + 1 if way > 0 else edge
            motion = motion_of(solved.firm, solved.regions, region)
            arriving = entering(solved, region, way)
            departing = leaving(solved, region, -way)
            if way == motion.sign:
                densities = densities_of(motion, side_by_side(arriving, departing * -1.0))
            else:
                densities = densities_of(motion, side_by_side(departing, arriving * -1.0))
    return side_by_side(nearest, densities * (1 / unit))


def solve_row(given: Inputs, end_count: int, epsilon: Real, rounding: Real) -> Matrix:
    """A row with the status and then the other outputs, or with the status alone if that is not 0."""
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
    sums = Sums(new_tallies(), new_source_tallies(sources), zeros(sources, 1), new_own_sums())
    for edge in range(levels.lower, levels.upper + 1):
        with scratch():
            if edge > levels.lower:
                add_region(sums, solved, edge)
            if abs(regions.edges[edge]) < INF:
                add_edge(sums, solved, edge)
    finished(sums.own)
    results = results_of(
        sums.tallies,
        sums.by_source,
        sums.starts,
        given.unit_profit,
        given.holding_cost[0, 0],
        given.backlog_cost[0, 0],
        regions.edges[levels.upper],
        regions.edges[levels.lower],
    )
    row = side_by_side(results, with_errors(sums, results, firm, epsilon))
    return side_by_side(row, at_the_point(solved, sums.tallies[0, 0])) if width_of(given.point) > 0 else row
