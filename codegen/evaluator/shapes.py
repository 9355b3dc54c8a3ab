"""The forms of B. Each divides the x axis into segments, of which the first is x ≥ 0."""

from sympy import Expr, S, Symbol

from codegen.evaluator.context import Context
from codegen.evaluator.firm import Firm, every
from codegen.evaluator.formula_routines import FormulaRoutines
from codegen.evaluator.roots import bisect, differentiable_root
from codegen.ir.operations import (
    FALSE,
    TRUE,
    ZERO,
    finite_or_zero,
    frozen,
    integer,
    lowered,
    magnitude,
    masked,
    smaller,
    tangent,
    where,
)
from codegen.ir.statements import Axis
from codegen.ir.values import Index, Mask, Real
from codegen.rewriting.literals import form_to_run
from codegen.spec import FAR, LARGEST
from codegen.stability.rounding import Literal
from derive.formula.language import defection_expression
from derive.model import defection as derived
from derive.model.symbols import plant_capacity
from derive.model.symbols import x as position


class Shape:
    """Declares the inputs that describe B, and evaluates it for the other stages."""

    segment: Axis
    tops: Real  # by segment, falling
    valid: Mask = TRUE
    singular_points: tuple[Real, ...] = ()  # further points where B is not smooth, in any order
    singular_at_zero = False
    literals: tuple[Real, ...] = ()  # the inputs that stand for numbers typed in a formula
    routines: FormulaRoutines | None = None  # of a formula that is solved as it stands

    def __init__(self, context: Context) -> None:
        self.context, self.program = context, context.program

    def piece(self, segment: Index) -> Real:
        """B on a segment, as an expression in the derivation's x."""
        raise NotImplementedError

    def raw(self, piece: Real, x: Real) -> Real:
        """The user's B at a point, even where it is undefined or outside [0, 1]."""
        value = self.bound(piece, x)
        return self.program.broadcast("B_value", value, self.program.axes_of(value, x))

    def bound(self, expression: Real, x: Real) -> Real:
        """An expression at a point. A constant point gets a name, or SymPy would work out 0.8^FAR exactly."""
        return expression.xreplace({position: self.program.broadcast("fixed_x", x, ()) if S(x).is_number else x})

    def at(self, piece: Real, x: Real) -> Real:
        """B at a point, with a stand-in where it is undefined."""
        return self.raw(piece, x)

    def slope(self, piece: Real, x: Real) -> Real:
        return self.program.let("B_slope", frozen(finite_or_zero(self.bound(piece.diff(position), x))))

    def piece_above(self, x: Real) -> Real:
        """B just above a point."""
        return self.piece(self.program.sum("segments_above", masked(self.tops > x, 1), self.segment) - 1)

    def rounding(self, x: Real) -> Real:
        """A bound on the rounding error of a formula at a point. Other forms of B add none of their own."""
        if self.routines is None:
            return ZERO
        x = self.program.broadcast("point", x, self.program.axes_of(x)) if S(x).is_number else x
        return self.program.let("rounding_of_B", masked(x < 0, self.routines.rounding(x)))

    def rounding_of_steps(self, lower: Real) -> Real:
        """The largest rounding error in the value of a step that x can reach."""
        return ZERO

    @property
    def has_switches(self) -> bool:
        """Whether B may jump or kink inside a region."""
        return bool(self.routines and self.routines.switches)

    def differs(self, first: Real, second: Real) -> Mask:
        """Whether B has another form at one point than at the other, for a shape that `has_switches`."""
        assert self.routines
        a, b = (self.program.let("branch", self.routines.branch(own)) for own in (first, second))
        return self.program.let("form_differs", magnitude(a - b) > 0)

    def jump_margin(self, x: Real) -> Real:
        """A jump this near to x counts as being at x."""
        return frozen(32 * self.context.nudge(x))

    def jump_at(self, x: Real) -> tuple[Mask, Real]:
        """Whether B changes its form at x, and a 0 with the derivatives of the distance from x up to a jump there."""
        if not (self.routines and self.routines.switches):
            return FALSE, ZERO
        above, below = (self.program.let("beside", frozen(x) + way * self.jump_margin(x)) for way in (1, -1))
        there = self.program.let("on_jump", self.differs(above, below) & (above < 0) & (x > -FAR // 2))
        motion = finite_or_zero(self.routines.jump(x, above, below))
        return there, self.program.let("jump_motion", tangent(ZERO, masked(there, motion)))

    def off_jumps(self, x: Real) -> Real:
        """In a gradient, a cut that lies on a jump is put just above it, so that each of the two moves on its own."""
        if not (self.has_switches and self.context.spec.is_gradient):
            return x
        return self.program.let("off_jump", x + masked(self.jump_at(x)[0], 4 * self.jump_margin(x)))

    def out_of_range(self, lower: Real) -> Real:
        """The highest point above the lower level at which a step's value is outside [0, 1], or −FAR."""
        return integer(-FAR)


class Steps(Shape):
    def __init__(self, context: Context, firm: Firm) -> None:
        super().__init__(context)
        program = context.program
        step = program.axis("step")
        inner = program.axis("breakpoint", step.size - 1)
        breakpoints, values = program.input("breakpoints", inner), program.input("levels", step)
        self.segment = program.axis("segment", step.size + 1)
        index = self.segment.index
        self.tops = program.let("segment_top", where(index < 1, FAR, program.take("edge", breakpoints, index - 2)))
        self.values = program.take("segment_level", values, index - 1)
        in_order = (breakpoints <= program.take("previous", breakpoints, inner.index - 1)) & (breakpoints > -LARGEST)
        self.valid = every(context, in_order, inner) & every(context, (values >= 0) & (values <= 1), step)

    def piece(self, segment: Index) -> Real:
        return self.program.take("level", self.values, segment)


class Linear(Steps):
    """Straight lines from each value of B, taken at the top of its segment, to the next."""

    def piece(self, segment: Index) -> Real:
        return lowered(derived.line(), self._rows(segment)[0])

    def _rows(self, segment: Index) -> tuple[dict[Symbol, Real], Mask]:
        """The rows at the two ends of a segment, and whether there are two. If not, B is constant there."""
        program = self.program
        segment = program.let("in_segment", segment)
        following = smaller(segment + 1, self.segment.size - 1)
        top, bottom = program.take("row_top", self.tops, segment), program.take("row_bottom", self.tops, following)
        sloped = program.let("sloped", (segment > 0) & (bottom < top))
        value = program.take("row_level", self.values, segment)
        bindings = {
            derived.upper_end: program.let("line_top", masked(sloped, top)),
            derived.lower_end: program.let("line_bottom", where(sloped, bottom, -1)),
            derived.upper_value: value,
            derived.lower_value: program.let(
                "line_end", where(sloped, program.take("next_level", self.values, following), value)
            ),
        }
        return bindings, sloped


class Cubic(Linear):
    """The monotone cubic through the same points, with the slopes that SciPy's `PchipInterpolator` gives it."""

    def __init__(self, context: Context, firm: Firm) -> None:
        super().__init__(context, firm)
        program, index = self.program, self.segment.index
        rows, sloped = self._rows(index)
        widths = program.let("row_width", masked(sloped, rows[derived.upper_end] - rows[derived.lower_end]))
        secants = program.let("secant", lowered(derived.line().diff(position), rows))

        def stretch(offset: int) -> tuple[Real, Real]:
            return program.take("width", widths, index + offset), program.take("secant", secants, index + offset)

        def slope(formula: Expr, first: int, second: int) -> Real:
            names = (derived.width, derived.secant, derived.next_width, derived.next_secant)
            return lowered(formula, dict(zip(names, (*stretch(first), *stretch(second)), strict=True)))

        def at_end(last: int, before: int) -> Real:
            return where(stretch(before)[0] > 0, slope(derived.end_slope(), last, before), stretch(last)[1])

        (above, secant_above), (below, secant_below) = stretch(-1), stretch(0)
        inner = where(secant_above * secant_below > 0, slope(derived.inner_slope(), -1, 0), 0)
        self.slopes = program.let("row_slope", where(above > 0, where(below > 0, inner, at_end(-1, -2)), at_end(0, 1)))

    def piece(self, segment: Index) -> Real:
        program, (rows, sloped) = self.program, self._rows(segment)
        for symbol, row in ((derived.upper_slope, segment), (derived.lower_slope, segment + 1)):
            rows[symbol] = program.let("end_slope", masked(sloped, program.take("end_slope", self.slopes, row)))
        return lowered(derived.cubic(), rows)


class Formula(Shape):
    def __init__(self, context: Context, firm: Firm) -> None:
        super().__init__(context)
        program, spec = context.program, context.spec
        symbols = [Symbol(f"theta_{place}", real=True) for place in range(len(spec.parameters))]
        plant = Symbol("plant", positive=True)
        self.bindings = {symbol: program.input(f"parameter_{place}") for place, symbol in enumerate(symbols)}
        for parameter in self.bindings.values():
            self.valid &= magnitude(parameter) < LARGEST
        self.literals = tuple(map(program.input, spec.literals))
        self.bindings |= zip((Literal(name, positive=True) for name in spec.literals), self.literals, strict=True)
        named = dict(zip((*spec.parameters, *spec.literals), self.bindings, strict=True))
        self.bindings[plant] = firm.given[plant_capacity]
        forms = spec.formula, form_to_run(spec)
        self.expression, rewritten = (defection_expression(own, named, plant, stable=True) for own in forms)
        numbers = zip([*named, "plant_capacity"], self.bindings.values(), strict=True)
        self.written = FormulaRoutines(context, rewritten, dict(zip(self.bindings, numbers, strict=True)))
        self.formula = (
            self.written.value(position) if self.expression.has(position) else lowered(self.expression, self.bindings)
        )
        self._divide()

    def _divide(self) -> None:
        self.routines = self.written if self.expression.has(position) else None
        self.segment = self.program.axis("segment", 2)
        self.tops = self.program.let("segment_top", masked(self.segment.index < 1, FAR))
        found = derived.landmarks(self.expression)
        points = [lowered(point, self.bindings) for point in found.points]
        points += [self._zero_of(lowered(function, self.bindings)) for function in found.unsolved]
        self.singular_points = tuple(
            self.program.let(
                "landmark", where((point < 0) & (point > -FAR), tangent(point, finite_or_zero(point)), -FAR)
            )
            for point in points
        )
        self.singular_at_zero = found.singular_at_zero

    def piece(self, segment: Index) -> Real:
        return where(self.program.let("backlogged", segment > 0), self.formula, 0)

    def at(self, piece: Real, x: Real) -> Real:
        # Where B is undefined, everyone leaves. That stops x, and the stop is then reported.
        raw = self.raw(piece, x)
        value = where(magnitude(raw) < LARGEST, raw, 1)
        return self.program.let("B_defined", tangent(value, finite_or_zero(self.bound(piece, x))))

    def _zero_of(self, function: Real) -> Real:
        program, top = self.program, -self.context.tiny
        positive = program.let("starts_positive", self.bound(function, top) > 0)
        oriented = where(positive, function, -function)
        root = bisect(self.context, lambda x: oriented.xreplace({position: x}) > 0, -FAR, top, TRUE)
        # The search also ends where a branch ceases to have a value, which is no crossing.
        beyond = function.xreplace({position: program.let("beyond", root - self.context.nudge(root))})
        crosses = program.let("crosses", (root > -LARGEST) & (magnitude(beyond) >= 0))
        slope = function.diff(position).xreplace({position: root})
        root = differentiable_root(self.context, root, function.xreplace({position: root}), slope)
        return program.let("crossing", where(crosses, root, -FAR))


class Staircase(Formula):
    """Steps whose values come from a formula."""

    def _divide(self) -> None:
        program = self.program
        width = program.input("step_width")
        self.valid &= (width > 0) & (width < LARGEST)
        step = program.axis("step")
        self.segment = program.axis("segment", step.size + 2)
        index = self.segment.index
        self.tops = program.let("segment_top", where(index < 1, FAR, (1 - index) * width))
        # The formula holds below 0, so the first step takes its limit there.
        corner = program.let("corner", smaller(self.tops, -self.context.tiny))
        formula = self.formula.xreplace({position: corner})
        self.roundings = program.broadcast("rounding_of_B", self.written.rounding(corner), (self.segment,))
        self.width = width
        at_top = program.let("B_top", tangent(formula, finite_or_zero(formula)))
        ends = {derived.upper_value: at_top, derived.lower_value: program.take("B_bottom", at_top, index + 1)}
        value = where(index > step.size, 1, lowered(derived.step_level(), ends))
        self.computed = program.let("computed_level", where(index < 1, 0, value))
        self.values = program.let("segment_level", where(magnitude(self.computed) < LARGEST, self.computed, 1))

    piece = Steps.piece
    at = Shape.at

    def rounding_of_steps(self, lower: Real) -> Real:
        reached = self.tops > lower - 2 * self.width
        return self.program.max("step_rounding", masked(reached, self.roundings), self.segment)

    def out_of_range(self, lower: Real) -> Real:
        margin = 8 * self.context.rounding
        fraction = self.program.let("is_fraction", (self.computed >= -margin) & (self.computed <= 1 + margin))
        # A value above 1 below the lower level does no harm, unless it is the first.
        harmless = (self.tops <= lower) & (self.tops < 0) & (self.computed > 1)
        faulty = ~fraction & (self.tops >= lower) & ~self.program.let("harmless", harmless)
        return self.program.max("bad_step", where(faulty, self.tops, -FAR), self.segment)


SHAPES = {"steps": Steps, "linear": Linear, "pchip": Cubic, "formula": Formula, "staircase": Staircase}
