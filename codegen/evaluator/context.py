"""What every stage works with: the program being written, the derivation, and the precision."""

from collections.abc import Mapping

from sympy import Expr, Rational, Symbol

from codegen.ir.operations import (
    larger,
    lowered,
    magnitude,
    rational,
    smaller,
    tangent,
    where,
)
from codegen.ir.program import Program
from codegen.ir.values import Real, RealLike
from codegen.spec import FLOAT64_ROUNDING, Spec
from codegen.stability.stable_forms import StableForms
from derive.two_state.steady_state import Derivation

# What a panel's error bound must reach in float64. The bound is loose, so true errors are far smaller.
FLOAT64_ACCURACY = rational(8, 10**12)


class Context:
    """The program being written, with the derivation, its stable forms and the constants of the precision.

    `exact` asks for a program that is right at any precision: it holds no series, and takes those constants as inputs.
    """

    def __init__(self, derivation: Derivation, forms: StableForms, spec: Spec, exact: bool) -> None:
        self.program = program = Program()
        self.derivation, self.forms, self.spec, self.exact = derivation, forms, spec, exact
        float64: Real = Rational(FLOAT64_ROUNDING)
        # Ties are decided by the rounding of the inputs, which may be coarser than that of the arithmetic.
        self.rounding = program.input("input_rounding") if exact else float64
        self.epsilon = program.input("epsilon") if exact else float64
        self.accuracy = program.input("accuracy") if exact else FLOAT64_ACCURACY
        self.tiny = program.let("tiny", self.epsilon**18)

    def use(self, name: str, formula: Expr, bindings: Mapping[Symbol, RealLike]) -> Real:
        """Add a derived formula to the program, with variables in the place of its symbols."""
        return self.program.let(name, lowered(formula, bindings))

    def at_least_epsilon(self, rounding: Real) -> Real:
        """The error of the share of customers who stay, given that of B."""
        return self.epsilon if rounding == 0 else larger(rounding, self.epsilon)

    def nudge(self, x: Real) -> Real:
        """A step that is just enough to land on one side of x, whatever rounding x has met."""
        return 4 * self.epsilon * magnitude(x) + self.tiny

    def just_above(self, x: Real) -> Real:
        """A point on the upper side of x, and on the same side of 0."""
        beside = where(x < 0, smaller(x + self.nudge(x), -self.tiny), x)
        return self.program.let("just_above", tangent(beside, x))
