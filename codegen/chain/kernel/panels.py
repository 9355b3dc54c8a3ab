"""The tallies of a model's own measures over one region.

A panel is one of the slabs into which the region halves. Each integrand is interpolated on it by a polynomial, which is
integrated against the exact moments of the densities. A panel is halved until the polynomials serve.
"""

from typing import NamedTuple

from codegen.chain.kernel.derived import own_integrands, own_tally_count, polynomial_count
from codegen.chain.kernel.firm import Firm
from codegen.chain.kernel.matrices import INF, NAN, ZERO, Matrix, Real, height_of, scratch, width_of, zeros
from codegen.chain.kernel.moments import Flows, at_the_middle, moments_in
from codegen.chain.kernel.slabs import Interior

DEGREE = 8
MOST_PANELS = 20000  # for one tally in one row
EXTRA_HALVINGS = 48  # below a thin slab, for an integrand with a jump or a cusp
FINEST_TOLERANCE = 1e-21  # at any precision, for an integrand that is no polynomial


class OwnSums(NamedTuple):
    """Each is a row by tally."""

    values: Matrix
    errors: Matrix
    sizes: Matrix  # the sum of the panels' absolute values
    far: Matrix  # the same for the far half of what stands in for an endless region
    panels: Matrix  # how many there have been


class Stretch(NamedTuple):
    """A region, with what the integrands need to know of it."""

    firm: Firm
    interior: Interior
    near: Real
    inside: Real  # any point within it
    is_endless: bool
    orders: Matrix  # a row for each state
    outputs: Matrix
    epsilon: Real
    tallies: list[int]  # those to integrate, on the same panels


def new_own_sums() -> OwnSums:
    count = own_tally_count()
    return OwnSums(zeros(1, count), zeros(1, count), zeros(1, count), zeros(1, count), zeros(1, count))


def integrands_at(firm: Firm, state: int, x: Real, inside: Real, orders: Real, outputs: Matrix) -> Matrix:
    """Comparisons with a cut are made at `inside`, so that they hold one way throughout a region."""
    demand = firm.demand[state, 0]
    label = firm.label[0, state]
    return own_integrands(x, inside, demand, orders, label, firm.plant, firm.point, outputs, state, firm.rounding)


def node(place: int) -> Real:
    """On [0, 1], closer together towards the ends, and just off them, where an integrand may have no value."""
    share = (ZERO + place) / DEGREE
    return min(max(share * share * (3 - 2 * share), 2.0**-50), 1 - 2.0**-50)


def add_state(panel: OwnSums, stretch: Stretch, state: int, moments: Matrix, offset: Real, width: Real) -> None:
    """By Newton's form of the polynomial, whose last two terms estimate what it misses."""
    mass = moments[0, state]
    differences = zeros(DEGREE + 1, own_tally_count())
    weights = zeros(DEGREE + 1, 1)  # the integrals of Newton's basis
    for place in range(DEGREE + 1):
        x = stretch.near + stretch.interior.motion.sign * (offset + node(place) * width)
        values = integrands_at(stretch.firm, state, x, stretch.inside, stretch.orders[state, 0], stretch.outputs)
        weights[place, 0] = moments[place, state]
        for tally in range(width_of(values)):
            differences[place, tally] = values[0, tally]
            panel.errors[0, tally] += 2 * stretch.epsilon * abs(values[0, tally]) * mass
    for order in range(1, DEGREE + 1):
        for place in range(DEGREE, order - 1, -1):
            weights[place, 0] -= node(order - 1) * weights[place - 1, 0]
            gap = node(place) - node(place - order)
            for tally in range(width_of(differences)):
                differences[place, tally] = (differences[place, tally] - differences[place - 1, tally]) / gap
    for tally in range(width_of(differences)):
        value = ZERO
        for place in range(height_of(weights)):
            value += differences[place, tally] * weights[place, 0]
        panel.values[0, tally] += value
        panel.sizes[0, tally] += abs(value)
        if tally >= polynomial_count() and panel.errors[0, tally] < INF:
            last_terms = abs(differences[DEGREE, tally]) + 4 * abs(differences[DEGREE - 1, tally])
            # Differences of finite values are NaN only if they have overflowed.
            panel.errors[0, tally] += mass * last_terms * 2.0 ** (3 - 2 * DEGREE) if last_terms < INF else INF


def is_accurate(panel: OwnSums, sums: OwnSums, stretch: Stretch) -> bool:
    """Beside its own size, or that of the panels before it. Halving cannot mend a tally that already has no value."""
    accurate = True
    epsilon = stretch.epsilon
    for tally in stretch.tallies:
        tolerance = 512 * epsilon if tally < polynomial_count() else max(512 * epsilon, FINEST_TOLERANCE)
        size = max(panel.sizes[0, tally], sums.sizes[0, tally] / 64)
        is_lost = not sums.sizes[0, tally] + sums.far[0, tally] < INF
        accurate = accurate and (is_lost or panel.errors[0, tally] <= tolerance * size < INF)
    return accurate


def add_panel(sums: OwnSums, stretch: Stretch, level: int, offset: Real, flows: Flows) -> None:
    """The slab of this level that starts `offset` from the near edge, given the flows that enter it."""
    slabs = stretch.interior.slabs
    panel = new_own_sums()
    sums.panels[0, stretch.tallies[0]] += 1
    with scratch():
        moments = moments_in(stretch.interior, level, flows, DEGREE, stretch.epsilon)
        for state in range(width_of(moments)):
            if moments[0, state] > 0:
                add_state(panel, stretch, state, moments, offset, slabs[level].width)
    is_whole_tail = stretch.is_endless and level == len(slabs) - 1
    if (
        level > 0
        and sums.panels[0, stretch.tallies[0]] < MOST_PANELS
        and (is_whole_tail or not is_accurate(panel, sums, stretch))
    ):
        with scratch():
            middle = at_the_middle(slabs, level, flows, stretch.epsilon)
            add_panel(sums, stretch, level - 1, offset, Flows(flows.outward, middle.inward))
            add_panel(sums, stretch, level - 1, offset + slabs[level - 1].width, Flows(middle.outward, flows.inward))
    else:
        is_far = stretch.is_endless and 2 * offset >= slabs[len(slabs) - 1].width
        for tally in stretch.tallies:
            if is_far or (stretch.is_endless and offset > 0 and panel.errors[0, tally] == INF):
                sums.far[0, tally] += panel.sizes[0, tally] if panel.errors[0, tally] < INF else panel.errors[0, tally]
            elif sums.far[0, tally] < INF:
                sums.values[0, tally] += panel.values[0, tally]
                sums.errors[0, tally] += panel.errors[0, tally]
                sums.sizes[0, tally] += panel.sizes[0, tally]


def finished(sums: OwnSums) -> None:
    """What lies far out is an error. If that is large the tally diverges, and its error is infinite."""
    for tally in range(width_of(sums.values)):
        far = sums.far[0, tally]
        sums.errors[0, tally] += INF if far > sums.sizes[0, tally] / 1000 else 2 * far
        if far == abs(sums.values[0, tally]) == INF:  # the sum overflowed on its way out. Its error tells the cause.
            sums.values[0, tally] = ZERO + 1
        if far != far or not abs(sums.values[0, tally]) < INF:
            sums.values[0, tally] = ZERO + NAN
