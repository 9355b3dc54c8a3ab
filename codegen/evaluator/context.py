"""What every stage works with: the program being written, the derivation, and the precision."""

from typing import Any

from sympy import Expr, Rational

from codegen.ir.operations import Magnitude, Smaller, Tangent, Where, lowered
from codegen.ir.program import Program
from codegen.spec import FLOAT64_ROUNDING, Spec
from codegen.stability.stable_forms import stable_forms
from derive.two_state.steady_state import Derivation

# What a panel's error bound must reach in float64. The bound is loose, so true errors are far smaller.
FLOAT64_ACCURACY = Rational(8, 10**12)


class Context:
    """`exact` asks for a program that is right at any precision, and so holds no series."""

    def __init__(self, derivation: Derivation, spec: Spec, exact: bool) -> None:
        self.program = program = Program()
        self.derivation, self.spec, self.exact = derivation, spec, exact
        self.forms = stable_forms(derivation)
        float64 = Rational(FLOAT64_ROUNDING)
        # Ties are judged by the rounding of the inputs, which may be coarser than that of the arithmetic.
        self.rounding = program.input("input_rounding") if exact else float64
        self.epsilon = program.input("epsilon") if exact else float64
        self.accuracy = program.input("accuracy") if exact else FLOAT64_ACCURACY
        self.tiny = program.let("tiny", self.epsilon**18)

    def use(self, name: str, formula: Expr, bindings: dict[Any, Any]) -> Any:
        """Add a derived formula to the program, with variables in the place of its symbols."""
        return self.program.let(name, lowered(formula, bindings))

    def nudge(self, x: Any) -> Expr:
        """A step that is just enough to land on one side of x, whatever rounding x has met."""
        return 4 * self.epsilon * Magnitude(x) + self.tiny

    def just_above(self, x: Any) -> Any:
        """A point on the upper side of x, and on the same side of 0."""
        beside = Where(x < 0, Smaller(x + self.nudge(x), -self.tiny), x)
        return self.program.let("just_above", Tangent(beside, x))
