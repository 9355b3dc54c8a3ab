"""The regions in which every drift is constant, and the range of them in which x stays."""

from typing import NamedTuple

from codegen.chain.kernel.derived import cuts_of, drift_of
from codegen.chain.kernel.firm import Firm, Inputs, outputs_below
from codegen.chain.kernel.matrices import INF, Matrix, Real, distinct, height_of, row_sums, scratch, width_of, zeros

FAR = 8e59  # a threshold beyond this is infinite


class Regions(NamedTuple):
    """Region r lies just below edge r. The edges rise from −∞ to ∞, so the first and the last region are empty."""

    edges: list[Real]
    defection: Matrix  # a row for each region
    drifts: Matrix  # the same, with a column for each state


class Range(NamedTuple):
    """The edges at the two levels, and the lowest from which x can rise, which is the last if there is none."""

    lower: int
    upper: int
    lowest_rise: int


def regions_of(given: Inputs, firm: Firm) -> Regions:
    points: list[Real] = []
    points.append(-INF)
    points.append(INF)
    points.append(0 * firm.demand[0, 0])
    for place in range(width_of(given.breakpoints)):
        points.append(given.breakpoints[0, place])
    for place in range(width_of(given.z)):
        if abs(given.z[0, place]) < FAR:
            points.append(given.z[0, place])
    for state in range(height_of(firm.rates)):
        cuts = cuts_of(firm.demand[state, 0], firm.label[0, state], firm.plant, firm.point)
        for place in range(width_of(cuts)):
            if abs(cuts[0, place]) < FAR:
                points.append(cuts[0, place])
    edges = distinct(points)
    found = Regions(edges, zeros(len(edges) + 1, 1), zeros(len(edges) + 1, height_of(firm.rates)))
    step = width_of(given.breakpoints)
    for region in range(1, len(edges)):
        while step > 0 and given.breakpoints[0, step - 1] < edges[region]:
            step -= 1
        if edges[region] <= 0:
            found.defection[region, 0] = given.levels[0, step]
        with scratch():
            supply = row_sums(outputs_in(firm, found, region))
            for state in range(height_of(supply)):
                drift = drift_of(supply[state, 0], firm.demand[state, 0], found.defection[region, 0])
                if abs(drift) > firm.tie[state, 0]:
                    found.drifts[region, state] = drift
    return found


def outputs_in(firm: Firm, regions: Regions, region: int) -> Matrix:
    """Each source's output in each state."""
    return outputs_below(firm, min(max(regions.edges[min(region, len(regions.edges) - 1)], -FAR), FAR))


def heading(regions: Regions, region: int, sign: int) -> list[int]:
    """The states whose drift in a region has this sign, which may be 0."""
    states: list[int] = []
    for state in range(width_of(regions.drifts)):
        drift = regions.drifts[region, state]
        if drift * sign > 0 or (sign == 0 and drift == 0):
            states.append(state)
    return states


def direction_at(regions: Regions, edge: int, state: int) -> int:
    """1 if x rises from the edge, else −1 if it falls from it, and else 0."""
    return 1 if regions.drifts[edge + 1, state] > 0 else -1 if regions.drifts[edge, state] < 0 else 0


def falling_from(regions: Regions, edge: int) -> list[int]:
    states: list[int] = []
    for state in heading(regions, edge, -1):
        if direction_at(regions, edge, state) < 0:
            states.append(state)
    return states


def range_of(regions: Regions) -> Range:
    """x stops rising at the first edge from which it rises in no state, and falling likewise on its way down."""
    last = len(regions.edges) - 1
    lowest_rise = 0
    while lowest_rise < last and len(heading(regions, lowest_rise + 1, 1)) == 0:
        lowest_rise += 1
    upper = lowest_rise
    while len(heading(regions, upper + 1, 1)) > 0:
        upper += 1
    lower = upper
    while len(falling_from(regions, lower)) > 0:
        lower -= 1
    return Range(lower, upper, lowest_rise)
