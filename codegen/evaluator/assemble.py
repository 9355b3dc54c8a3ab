"""The evaluator as one program, and what each task takes from it."""

from collections.abc import Mapping

from sympy import Expr

from codegen.evaluator.context import Context
from codegen.evaluator.firm import Firm
from codegen.evaluator.shapes import SHAPES, Shape
from codegen.evaluator.two_state.constant_region import kernels
from codegen.evaluator.two_state.march import march
from codegen.evaluator.two_state.measures.binding import cut_positions
from codegen.evaluator.two_state.measures.outputs import own_measures, results
from codegen.evaluator.two_state.measures.tallies import Tallies, integrands_of
from codegen.evaluator.two_state.retry import SteadyState, search
from codegen.ir.adjoint import gradient
from codegen.ir.operations import (
    INFINITY,
    NAN,
    ZERO,
    clipped,
    frozen,
    integer,
    larger,
    magnitude,
    masked,
    smaller,
    where,
)
from codegen.ir.program import Program
from codegen.ir.values import Real
from codegen.spec import FAR, Spec, Status
from codegen.stability.stable_forms import StableForms, stable_forms
from derive.measures.definitions import RESULT_KEYS, SOURCE_KEYS
from derive.model import symbols as s
from derive.two_state.steady_state import Derivation


def build_program(derivation: Derivation, spec: Spec, exact: bool, forms: StableForms | None = None) -> Program:
    """The pruned program for `spec`, from the derivation's formulas. `exact` makes it right at any precision.

    `forms` are the derivation's stable forms, if the caller has them already.
    """
    context = Context(derivation, forms or stable_forms(derivation), spec, exact)
    program, settings = context.program, list(context.program.inputs)
    if spec.task == "kernels":
        for name, value in vars(kernels(context, program.input("gain"))).items():
            program.output(name, value)
    else:
        with program.section("Check the firm's inputs"):
            firm = Firm(context)
        firms_own = set(program.inputs)
        with program.section("Check the inputs of B, and find its edges"):
            shape = SHAPES[spec.shape](context, firm)
        program.usually_shared = set(program.inputs) - firms_own
        if spec.task == "defection":
            x = program.input("point")
            program.output("defection", where(x >= -INFINITY, shape.raw(shape.piece_above(x), x), NAN))
            if spec.formula:
                lost = shape.rounding(x) + shape.rounding_of_steps(x) > context.accuracy / 64
                program.output("status", masked(lost, int(Status.IMPRECISE)))
        elif spec.task == "landmarks":
            for place, point in enumerate(shape.singular_points):
                program.output(f"landmark_{place}", point)
            program.output("status", masked(~shape.valid, int(Status.BAD_INPUT)))
        elif spec.task == "densities":
            _densities(_probed(firm, shape))
        elif spec.task == "cdf":
            _distribution_function(_probed(firm, shape))
        elif spec.task == "regions":
            _regions(_reported(search(firm, shape, {})))
        else:
            numbers = [own for own in program.inputs if own not in (*settings, *shape.literals)]
            own = derivation.measures.own_formulas(spec.measures, spec.vocabulary)
            formulas = [*derivation.measures.formulas.values(), *own.values()]
            with program.section("Find where the measures change their form"):
                cuts = cut_positions(firm, shape, integrands_of(formulas))
            state = march(firm, shape) if spec.one_pass else search(firm, shape, cuts)
            with program.section("Sum over the distribution, and apply the measures' formulas"):
                tallies = Tallies(_reported(state), formulas)
                if spec.task == "results":
                    _results(tallies, own)
                    program.often_alone = ("status", "profit") if spec.one_pass else ()
                else:
                    _gradient(tallies, own, numbers)
    program.prune()
    return program


def _reported(state: SteadyState) -> SteadyState:
    """Add the outputs that say how each row went."""
    program, spec = state.program, state.spec
    program.output("status", state.diagnosis.status)
    if spec.smooth:
        error = state.distribution.error + state.upper.uncertainty + state.lower.uncertainty
        program.output("error_estimate", where(state.solved, error, NAN))
    if spec.formula:
        program.output("bad_point", state.diagnosis.bad_point)
    if spec.shape == "formula":
        program.output("not_monotone", masked(state.distribution.violations.not_monotone & state.solved, 1))
    return state


def _results(tallies: Tallies, formulas: Mapping[str, Expr]) -> None:
    state, values = tallies.solved, results(tallies)
    outputs = {key: values[key] for key in RESULT_KEYS}
    for name, own in zip(state.spec.measure_outputs.values(), own_measures(tallies, formulas, values), strict=True):
        outputs |= {name: own.value, f"{name}_error": own.error}
    for name, value in outputs.items():
        state.program.output(name, where(state.solved, value, NAN))


def _gradient(tallies: Tallies, formulas: Mapping[str, Expr], numbers: list[Real]) -> None:
    """The derivatives of the profit, or of a sum of results and measures with weights that the caller gives."""
    state, program = tallies.solved, tallies.program
    size: Real = integer(1)
    known = state.solved
    if state.spec.task == "profit_gradient":
        objective = program.let("objective", results(tallies)["profit"])
    else:
        names = state.spec.measure_outputs.values()
        axes = {key: (state.firm.source,) if key in SOURCE_KEYS else () for key in (*RESULT_KEYS, *names)}
        weights = {key: program.input(f"weight_of_{key}", *own) for key, own in axes.items()}
        values = results(tallies, weights["source_duration"])
        for name, measure in zip(names, own_measures(tallies, formulas, values), strict=True):
            values[name] = measure.value
            known &= (magnitude(weights[name]) <= 0) | ((magnitude(measure.value) < INFINITY) & measure.differentiable)
        terms = {key: where((weight > 0) | (weight < 0), weight * values[key], 0) for key, weight in weights.items()}
        objective = program.let(
            "objective", sum((program.sum("weighted", terms[key], *axes[key]) for key in terms), ZERO)
        )
        # A run can be astronomically long, and the slope with respect to a tally longer still.
        size = program.let("size", frozen(where((objective > FAR) & (objective < INFINITY), objective, 1)))
    program.output("objective", where(state.solved, objective, NAN))
    for symbol, slope in gradient(program, program.let("scaled_objective", objective / size), numbers).items():
        program.output(
            f"by_{symbol}", where(program.let("has_slopes", known), size * slope, NAN), *program.axes[symbol]
        )


def _probed(firm: Firm, shape: Shape) -> SteadyState:
    """The solution, with its regions divided at the input `point`."""
    firm.given[s.point] = x = firm.program.input("point")
    return _reported(search(firm, shape, {s.point: firm.program.let("probe", clipped(x, -FAR, FAR // 2))}))


def _distribution_function(state: SteadyState) -> None:
    """P(x ≤ point), with the densities and the levels, from which its inverse can be found."""
    tallies, measures, program = Tallies(state), state.context.derivation.measures, state.program
    below, above = (
        program.let("side", tallies.value(measures.probability(own))) for own in (s.x <= s.point, s.x > s.point)
    )
    # Divided by the sum of the two sides, it is exactly 1 from the upper level on.
    program.output("cdf", where(state.solved & (state.firm.given[s.point] >= -INFINITY), below / (below + above), NAN))
    _densities(state)
    values = results(tallies)
    for key in ("upper_level", "lower_level", "mass_upper"):
        program.output(key, where(state.solved, values[key], NAN))


def _densities(state: SteadyState) -> None:
    """f_L and f_H at `point`. At an edge they are those just above it, but at the upper level those just below."""
    firm, shape, program, x = state.firm, state.shape, state.program, state.firm.given[s.point]
    upper, lower = state.upper.level, state.lower.level
    side = program.let("side", where(x < upper.position, x, x - firm.context.nudge(x)))
    defection = shape.at(shape.piece_above(side), side)
    drifts = (firm.drift(own, firm.supply_above(own, side), defection) for own in firm.states)
    flux = where(x < upper.position, state.distribution.flux_at(state.cuts[s.point].place), state.upper.flux)
    flux = program.let("flux", _normalizing_scale(state) * flux)
    inside = (side >= lower.position) & (x <= upper.position) & (flux > 0)
    inside &= ~(lower.approached & (x <= lower.position)) & ~(upper.approached & (x > side))
    for name, density in zip(("low", "high"), state.in_given_order(*firm.densities(flux, *drifts)), strict=True):
        program.output(name, where(state.solved & (x >= -INFINITY), where(inside, density, 0), NAN))


def _regions(state: SteadyState) -> None:
    """Each region's edges, drifts, η, exponent and probabilities. Drifts and η are those at its middle."""
    firm, regions, program, solution = state.firm, state.regions, state.program, state.distribution.solution
    top = program.let("shown_top", smaller(regions.top, state.upper.position))
    bottom = program.let("shown_bottom", larger(regions.bottom, state.lower.position))
    centre = program.let("centre", where(bottom > -FAR, (top + bottom) / 2, top - 1))
    defection = state.shape.at(state.shape.piece(regions.segment), centre)
    drifts = [program.let("shown_drift", firm.drift(own, regions.supplies[own], defection)) for own in firm.states]

    def gathered(value: Real) -> Real:
        return program.put("gathered", value, solution.cells.region, regions.axis)

    for name, edge in (("top", top), ("bottom", bottom)):
        program.output(name, where(edge < FAR // 2, where(edge > -FAR, edge, -INFINITY), INFINITY))
    program.output("eta", firm.eta(*drifts))
    program.output(
        "exponent",
        where(bottom > -FAR, where(top < FAR // 2, -gathered(solution.cells.log_ratio), -INFINITY), INFINITY),
    )
    probabilities = [_normalizing_scale(state) * gathered(value) for value in (solution.low, solution.high)]
    for name, pair in (("drift", drifts), ("probability", probabilities)):
        for own, value in zip(("low", "high"), state.in_given_order(*pair), strict=True):
            program.output(f"{name}_{own}", value)


def _normalizing_scale(state: SteadyState) -> Real:
    """The factor that turns the unnormalized distribution into probabilities."""
    return Tallies(state).value(state.context.derivation.measures.scale)
