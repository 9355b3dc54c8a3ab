"""The evaluator, as one program: its stages in order, and what each task takes from them."""

from dataclasses import dataclass
from typing import Any

from sympy import Rational, Symbol, nan, oo

from codegen.adjoint import gradient
from codegen.operations import Larger, Masked, Smaller, Where, clipped, lowered
from codegen.program import Program
from codegen.spec import FAR, RESULT_KEYS, Spec, Status
from codegen.stages.closed_form import kernels
from codegen.stages.distribution import Distribution, smooth_distribution, step_distribution
from codegen.stages.firm import Firm
from codegen.stages.partition import Regions, partition
from codegen.stages.rests import rest
from codegen.stages.shapes import SHAPES, Shape
from codegen.stages.status import diagnose
from codegen.stages.tallies import source_tallies, surplus_tallies
from codegen.stages.workshop import Workshop
from derive import measures as tally
from derive.steady_state import Derivation

_MOST_ATTEMPTS = 8
_LEAST_TALLY = Rational(1, 2**1020)


@dataclass(frozen=True)
class Solved:
    """The variables that the tasks draw on."""

    firm: Firm
    shape: Shape
    regions: Regions
    distribution: Distribution
    results: dict[str, Any]
    scale: Any
    solved: Any
    mirrored: Any

    def in_given_order(self, rising: Any, falling: Any) -> tuple[Any, Any]:
        """A pair of values, for the model's own low and high states."""
        return Where(self.mirrored, falling, rising), Where(self.mirrored, rising, falling)


def build_program(derivation: Derivation, spec: Spec, exact: bool) -> Program:
    """Write the program that `spec` asks for."""
    shop = Workshop(derivation, spec, exact)
    program = shop.program
    if spec.task == "kernels":
        for name, value in vars(kernels(shop, program.input("gain"))).items():
            program.output(name, value)
    else:
        settings = list(program.inputs)
        firm = Firm(shop)
        shape = SHAPES[spec.shape](shop, firm)
        numbers = [symbol for symbol in program.inputs if symbol not in settings]
        if spec.task == "defection":
            x = program.input("point")
            program.output("defection", shape.raw(shape.piece_above(x), x))
        elif spec.task == "densities":
            x = program.input("point")
            _densities(_solve(firm, shape, [program.let("probe", clipped(x, -FAR, FAR // 2))]), x)
        elif spec.task == "regions":
            _regions(_solve(firm, shape, []))
        elif spec.task == "results":
            _results(_solve(firm, shape, []))
        else:
            _gradient(_solve(firm, shape, []), numbers)
    program.prune()
    return program


def _solve(firm: Firm, shape: Shape, marks: list[Any]) -> Solved:
    """Run the stages, and again if the states must change roles or the quadrature finds a level that was missed."""
    shop, program = firm.shop, firm.shop.program
    attempt, refusal, missed_low, missed_high = (
        program.variable(name, ()) for name in ("attempt", "first_refusal", "missed_low", "missed_high")
    )
    with program.loop({attempt: 1, refusal: 0, missed_low: -FAR, missed_high: -FAR}) as loop:
        mirrored = program.let("mirrored", refusal > 0)
        firm.orient(mirrored)
        regions = partition(firm, shape, marks + [missed_low, missed_high] * (shop.spec.shape == "formula"))
        distribution = (smooth_distribution if shop.spec.smooth else step_distribution)(firm, shape, regions)
        levels, solution, found = distribution.levels, distribution.solution, distribution.surprises
        upper = rest(firm, shape, firm.low, levels.upper, solution.upper)
        lower = rest(firm, shape, firm.high, levels.lower, solution.lower)
        diagnosis = diagnose(firm, shape, distribution, upper, lower)

        curable = (diagnosis.status >= int(Status.NEVER_RISES)) & (diagnosis.status <= int(Status.NO_RETURN))
        mirror = program.let("mirror", curable & diagnosis.try_mirrored & ~mirrored)
        missed = program.let("missed", curable & (Larger(found.stops_rising, found.stops_falling) > -FAR))
        loop.again = program.let("retry", (mirror | missed) & (attempt < _MOST_ATTEMPTS))
        loop.later = {
            attempt: attempt + 1,
            refusal: Where(loop.again & mirror, diagnosis.status, refusal),
            missed_low: Where(loop.again & (found.stops_rising > -FAR), found.stops_rising, missed_low),
            missed_high: Where(loop.again & (found.stops_falling > -FAR), found.stops_falling, missed_high),
        }

    tallies = surplus_tallies(firm, solution, upper, lower)
    tallies |= source_tallies(firm, regions, solution, upper, lower, distribution.flux_at)
    known, measures = firm.symbols | tallies, shop.derivation.measures
    results = {key: lowered(formula, known) for key, formula in measures.formulas.items()}
    results["upper_level"] = Where(upper.position < FAR // 2, upper.position, oo)
    results["lower_level"] = Where(diagnosis.endless, -oo, lower.position)
    results["mass_lower"] = Masked(~program.let("endless", diagnosis.endless), results["mass_lower"])
    # A ratio of two numbers that have all but underflowed has no digits, and is better called undefined.
    least = 0 if shop.exact else _LEAST_TALLY
    never_stops = Where(tallies[tally.source_used] > least * 2**64, oo, nan)
    results["source_duration"] = Where(tallies[tally.source_started] > least, results["source_duration"], never_stops)

    solved = program.let("solved", diagnosis.status < 1)
    program.output("status", Where(mirrored & ~solved, refusal, diagnosis.status))
    if shop.spec.smooth:
        program.output("error_estimate", Where(solved, distribution.error + upper.uncertainty + lower.uncertainty, nan))
    if shop.spec.formula:
        program.output("bad_point", diagnosis.bad_point)
    if shop.spec.shape == "formula":
        program.output("not_monotone", Masked(found.not_monotone & solved, 1))
    return Solved(
        firm, shape, regions, distribution, results, shop.use("scale", measures.scale, known), solved, mirrored
    )


def _results(state: Solved) -> None:
    for key in RESULT_KEYS:
        state.firm.shop.program.output(key, Where(state.solved, state.results[key], nan))


def _gradient(state: Solved, numbers: list[Symbol]) -> None:
    """The derivatives of the profit, or of a sum of results with weights that the caller gives."""
    program, objective = state.firm.shop.program, state.results["profit"]
    if state.firm.shop.spec.task == "gradient":
        objective = 0
        for key in RESULT_KEYS:
            axes = program.axes_of(state.results[key])
            weight = program.input(f"weight_of_{key}", *axes)
            term = Where((weight > 0) | (weight < 0), weight * state.results[key], 0)
            objective += program.sum(f"weighted_{key}", term, *axes)
    objective = program.spread("objective", objective, ())
    program.output("objective", Where(state.solved, objective, nan))
    for symbol, slope in gradient(program, objective, numbers).items():
        program.output(f"by_{symbol}", Where(state.solved, slope, nan), *program.axes[symbol])


def _densities(state: Solved, x: Symbol) -> None:
    """f_L and f_H at the first mark. At an edge they are those just above it, but at the upper level those below."""
    firm, shop, levels = state.firm, state.firm.shop, state.distribution.levels
    program = shop.program
    side = program.let("side", Where(x < levels.upper.position, x, x - shop.nudge(x)))
    defection = state.shape.at(state.shape.piece_above(side), side)
    drifts = (
        firm.drift(own, firm.supply(own, firm.runs_where(own, lambda end: end > side)), defection)
        for own in firm.states
    )
    flux = state.scale * state.distribution.flux_at(state.regions.mark_places[0])
    flux = Where(x < levels.upper.position, flux, state.scale * state.distribution.solution.upper)
    inside = (side >= levels.lower.position) & (x <= levels.upper.position) & (flux > 0)
    inside &= ~(levels.lower.approached & (x <= levels.lower.position)) & ~(levels.upper.approached & (x > side))
    for name, density in zip(("low", "high"), state.in_given_order(*firm.densities(flux, *drifts)), strict=True):
        program.output(name, Where(state.solved & (x >= -oo), Where(inside, density, 0), nan))


def _regions(state: Solved) -> None:
    """Each region's edges, drifts, η, exponent and probabilities. Drifts and η are those at its middle."""
    firm, regions, levels = state.firm, state.regions, state.distribution.levels
    program, solution = firm.shop.program, state.distribution.solution
    top = program.let("shown_top", Smaller(regions.top, levels.upper.position))
    bottom = program.let("shown_bottom", Larger(regions.bottom, levels.lower.position))
    defection = state.shape.at(state.shape.piece(regions.segment), program.let("centre", (top + bottom) / 2))
    drifts = [program.let("shown_drift", firm.drift(own, regions.supplies[own], defection)) for own in firm.states]

    def gathered(value: Any) -> Any:
        return program.put("gathered", value, solution.cells.region, regions.axis)

    program.output("top", Where(top < FAR // 2, top, oo))
    program.output("bottom", Where(bottom > -FAR, bottom, -oo))
    program.output("eta", firm.eta(*drifts))
    program.output("exponent", -gathered(solution.cells.gain))
    probabilities = [state.scale * gathered(value) for value in (solution.low, solution.high)]
    for name, pair in (("drift", drifts), ("probability", probabilities)):
        for own, value in zip(("low", "high"), state.in_given_order(*pair), strict=True):
            program.output(f"{name}_{own}", value)
