"""A formula for B as the routines that a program calls: its value, its rounding, its enclosure and its jumps.

Each routine's name starts with B, by which `numeric.backends.precise` finds those to run in more precision.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

from sympy import Basic, Expr, Symbol

from codegen.evaluator.context import Context
from codegen.ir.operations import (
    ZERO,
    ceiling,
    finite_or_zero,
    floor,
    frozen,
    integer,
    log,
    lowered,
    masked,
    where,
)
from codegen.ir.program import Program
from codegen.ir.routines import Routine
from codegen.ir.values import Mask, Real
from codegen.stability.branches import (
    EPSILON,
    SPACING,
    Floor,
    Switch,
    is_monotone,
    is_piecewise_linear,
    plain,
    switches,
    switching_function,
    with_choices,
)
from codegen.stability.enclosure import Bounds, Enclosure
from codegen.stability.rounding import Literal, rounding_bound
from codegen.stability.slopes import guarded_slope
from derive.model.series_at_zero import with_series_at_zero
from derive.model.symbols import x

_Bindings = dict[Basic, Real]


class FormulaRoutines:
    """`numbers` gives each symbol of the expression but x: the user's name for it, and its value in the program."""

    def __init__(self, context: Context, expression: Expr, numbers: Mapping[Symbol, tuple[str, Real]]) -> None:
        self.context, self.numbers = context, numbers
        self.written = with_series_at_zero(expression, EPSILON)
        self.branched = with_choices(self.written)
        found = switches(self.branched)
        # Linear switches are landmarks, and so edges of regions. With any other, the panels must find them all.
        linear = all(not isinstance(own, Floor) and is_piecewise_linear(switching_function(own)) for own in found)
        self.switches = [] if linear else found
        self.is_monotone = linear and is_monotone(self.branched)
        precision = ceiling(-log(context.epsilon) / log(integer(2))) if context.exact else ZERO
        self._arguments = [context.program.let("precision", precision), *(value for _, value in numbers.values())]

    def value(self, point: Real) -> Real:
        """B at a point below 0."""
        return self._value(point, *self._arguments)

    def rounding(self, point: Real) -> Real:
        """A bound on the rounding error of `value`, up to 1."""
        return frozen(self._rounding(point, self.context.epsilon, *self._arguments))

    def branch(self, point: Real) -> Real:
        """A whole number that changes wherever one of the `switches` does."""
        return frozen(self._branch(point, *self._arguments))

    def switch(self, place: int, point: Real) -> tuple[Real, Real]:
        """The function that decides one of the `switches`, and its slope."""
        call = self._switches[place](x, *self._arguments)
        return frozen(call.xreplace({x: point})), frozen(call.diff(x).xreplace({x: point}))

    def jump(self, point: Real, above: Real, below: Real) -> Real:
        """A value with the derivatives of the distance from the point up to the switch between `above` and `below`."""
        return self._jump(point, frozen(above), frozen(below), *self._arguments)

    def enclosure(self, low: Real, high: Real, clearances: Sequence[Real]) -> Bounds:
        """B's bounds from `low` to `high`, given how far samples show each of the `switches` to stay from changing."""
        found = self._enclosure.results(self.context.program, low, high, *clearances, *self._arguments)
        return Bounds(*(self.context.program.let(f"B_{key}_bound", frozen(own)) for key, own in found.items()))

    def _routine(
        self, name: str, description: str, points: Sequence[str], write: Callable[..., Real | Mapping[str, Real]]
    ) -> Routine:
        """`write` gets the body, the values of the formula's symbols with x at the first point, and other points."""

        def bound(body: Program, *parameters: Real) -> Real | Mapping[str, Real]:
            (first, *others), (bits, *numbers) = parameters[: len(points)], parameters[len(points) :]
            epsilon = body.let("epsilon", 2**-bits) if self.context.exact else self.context.epsilon  # type: ignore[operator]
            return write(body, {x: first, EPSILON: epsilon} | dict(zip(self.numbers, numbers, strict=True)), *others)

        names = (name for name, _ in self.numbers.values())
        return Routine.written(name, description, [*points, "precision", *names], bound)

    @cached_property
    def _value(self) -> Routine:
        description = "The share of customers who leave at a surplus x < 0."
        body = self._routine("B", description, ["x"], lambda _, values: lowered(self.written, values)).body
        return Routine("B", description, body, guarded_slope)

    @cached_property
    def _rounding(self) -> Routine:
        def write(body: Program, values: _Bindings, spacing: Real) -> Real:
            varied = [own for own in self.numbers if self.context.spec.is_gradient and not isinstance(own, Literal)]
            return rounding_bound(body, self.branched, values | {SPACING: spacing}, self.context.exact, varied)

        return self._routine("B_rounding", "A bound on the rounding error of B, up to 1.", ["x", "spacing"], write)

    @cached_property
    def _branch(self) -> Routine:
        def write(_: Program, values: _Bindings) -> Real:
            return sum((3 ** (k % 20) * _outcome(own, values) for k, own in enumerate(self.switches)), ZERO)

        return self._routine("B_branch", "A whole number that changes wherever B jumps or kinks.", ["x"], write)

    @cached_property
    def _switches(self) -> list[Routine]:
        def routine(number: int, switch: Switch) -> Routine:
            description = (
                f"B changes its form where this passes {'a whole number' if isinstance(switch, Floor) else 0}."
            )
            function = switching_function(switch)
            return self._routine(f"B_switch_{number}", description, ["x"], lambda _, values: plain(function, values))

        return [routine(number, own) for number, own in enumerate(self.switches, 1)]

    @cached_property
    def _jump(self) -> Routine:
        def write(body: Program, values: _Bindings, above: Real, below: Real) -> Real:
            distance: Real = ZERO
            for switch in reversed(self.switches):  # so that the innermost jump that changes is the one that counts
                function = switching_function(switch)
                first, second = (_outcome(switch, values | {x: side}) for side in (above, below))
                changes: Mask = body.let("changes", (first > second) | (first < second))
                response = body.let("response", frozen(finite_or_zero(-1 / plain(function.diff(x), values))))
                distance = where(changes, response * plain(function, values), distance)
            return distance

        description = "Its derivatives are those of the distance from x to B's jump or kink between above and below."
        return self._routine("B_jump", description, ["x", "above", "below"], write)

    @cached_property
    def _enclosure(self) -> Routine:
        def write(body: Program, values: _Bindings, high: Real, *clearances: Real) -> Mapping[str, Real]:
            cleared = dict(zip(self.switches, clearances, strict=True))
            chains = (is_monotone(switching_function(own), outermost=False) for own in self.switches)
            monotone = is_monotone(self.branched) and all(chains)
            found = Enclosure(body, values, Bounds(values[x], high), cleared, self.context.exact, monotone)[
                self.branched
            ]
            return {"least": found.low, "most": found.high, "unseen": found.hidden}

        description = "The least and the most that B can be between two points, and how much samples may not show."
        points = ["bottom", "top", *(f"clearance_{number}" for number, _ in enumerate(self.switches, 1))]
        return self._routine("B_enclosure", description, points, write)


def _outcome(switch: Switch, values: _Bindings) -> Real:
    if isinstance(switch, Floor):
        return finite_or_zero(floor(frozen(plain(switch.args[0], values))))
    return masked(plain(switch, values), 1)
