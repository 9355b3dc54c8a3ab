"""Tallies that need only each cell's probabilities and its first moment, as all the built-in ones do."""

from typing import NamedTuple

from sympy import Add, And, Expr, Mul, S

from codegen.evaluator.firm import State
from codegen.evaluator.two_state.measures.binding import Interior, Sum, added
from codegen.evaluator.two_state.retry import SteadyState
from codegen.ir.operations import TRUE, Where, magnitude, masked, where
from codegen.ir.program import Program
from codegen.ir.statements import Axis
from codegen.ir.values import Mask, Real
from derive.measures.integrands import Above, Output, degree, is_polynomial
from derive.model import symbols as s


class Side(NamedTuple):
    """An integrand on one side of 0: a constant on each region, or else a slope, the same in both states, times x."""

    constant: Expr
    slope: Expr


def sides_of(integrand: Expr, smooth: bool) -> dict[bool, Side] | None:
    """The integrand where there is stock (True) and where there is none, or None if either is not that simple."""
    if not is_polynomial(integrand):
        return None
    sides = {}
    for stocked in (True, False):
        own = integrand.xreplace({above: S(stocked) for above in integrand.atoms(Above) if above.cut == 0})
        if degree(own) not in (0, 1) or (smooth and not stocked and own.has(s.orders)):
            return None
        side = sides[stocked] = Side(own.xreplace({s.x: S.Zero}), own.diff(s.x))
        if side.slope != 0 and (side.constant != 0 or own.has(s.demand, *s.in_state, s.orders, s.output, Output)):
            return None
    return sides


def over_cells(solved: SteadyState, sides: dict[bool, Side]) -> Sum:
    """The integral over the cells, of an integrand that has these `sides`."""
    firm, solution = solved.firm, solved.distribution.solution
    stocked, parts = solution.cells.stocked, []
    alike = sides[True] == sides[False] and not sides[True].constant.has(s.orders)
    for side, within in {True: TRUE}.items() if alike else {True: stocked, False: ~stocked}.items():
        for state, probability in zip(firm.states, (solution.low, solution.high), strict=True):
            value = _by_source(in_cells(solved, state, side), sides[side].constant)
            parts.append(weighted_sum(solved.program, value, probability, solution.cells.axis, within))
    for side, within in {True: stocked, False: ~stocked}.items():
        slope = in_cells(solved, firm.low, side).bound(sides[side].slope if side else -sides[side].slope)
        parts.append(weighted_sum(solved.program, slope, solution.absolute_moment, solution.cells.axis, within))
    return added(Sum(part, magnitude(part)) for part in parts if part != 0)


def in_cells(solved: SteadyState, state: State, stocked: bool = False) -> Interior:
    """The cells of the solution, in one state. B is that of a step, or 0 if the caller looks only at `stocked` ones."""
    cells = solved.distribution.solution.cells
    defection = 0 if stocked or solved.spec.smooth else solved.shape.piece(solved.regions.segment)
    return Interior(solved, state, cells.region, cells.stocked, defection)


def _by_source(place: Interior, integrand: Expr) -> Real:
    """The integrand, as a choice on whether the source runs, so that its tallies all share one sum."""
    if not integrand.has(s.output):
        return place.bound(integrand)
    runs, idle = (place.bound(integrand, {s.output: rate}) for rate in (place.state.capacity, 0))
    return where(place.running, runs, idle)


def weighted_sum(program: Program, value: Expr, weight: Real, axis: Axis, within: Mask = TRUE) -> Real:
    """Σ value·weight over the cells `within` a mask. What is the same in all cells is taken out of the sum."""

    def varies(part: Expr) -> bool:
        return axis in program.axes_of(part)

    if value == 0 or within == S.false:
        return S.Zero
    if not varies(value):
        return value * program.sum("cell_sum", masked(within, weight), axis)
    if isinstance(value, Add):
        return Add(*(weighted_sum(program, term, weight, axis, within) for term in value.args))
    if isinstance(value, Mul) and (constant := Mul(*(own for own in value.args if not varies(own)))) != 1:
        return constant * weighted_sum(program, value / constant, weight, axis, within)
    if isinstance(value, Where):
        condition, chosen, other = value.args
        fixed = [own for own in And.make_args(condition) if other == 0 and not varies(own)]
        inner = condition.xreplace(dict.fromkeys(fixed, S.true))
        first = masked(And(*fixed), weighted_sum(program, chosen, weight, axis, within & inner))
        return first + weighted_sum(program, other, weight, axis, within & ~inner)
    return program.sum("cell_sum", masked(within, value * weight), axis)
