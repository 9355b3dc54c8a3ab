"""Series for a form that cancels near a removable singularity at 0: where to switch to one, and how long it must be."""

from dataclasses import dataclass
from itertools import count

from sympy import Add, Expr, Function, Mul, Poly, Pow, Rational, S, Symbol, chebyshevt_poly
from sympy.polys.ring_series import rs_series

# A form is used where cancellation magnifies its rounding errors by no more than this.
TOLERABLE_CANCELLATION = 3
# A series may miss by this share of its value: a quarter of float64's rounding error.
TRUNCATION_ERROR = Rational(1, 2**55)


@dataclass(frozen=True)
class Series:
    """A polynomial that stands in for a form out to `radius`, with a bound on the relative difference."""

    coefficients: tuple[Expr, ...]  # from the constant term up
    radius: Rational
    error: Rational

    def horner(self, variable: Expr) -> Expr:
        """The polynomial, nested."""
        return nested(self.coefficients, variable)

    def slope(self, variable: Expr) -> Expr:
        """Its derivative, nested. SymPy's, by the product rule, would have the square of its length."""
        return nested(tuple(power * own for power, own in enumerate(self.coefficients))[1:], variable)


def nested(coefficients: tuple[Expr, ...], variable: Expr) -> Expr:
    """A polynomial in Horner's form."""
    value = S.Zero
    for coefficient in reversed(coefficients):
        value = coefficient + variable * value
    return value


def cancellation(form: Expr, point: dict[Symbol, Expr]) -> Expr:
    """By what factor the sums in a form magnify the rounding errors of their terms, at a point."""
    if isinstance(form, Add):
        magnified = sum(abs(term.evalf(30, subs=point)) * cancellation(term, point) for term in form.args)
        return magnified / abs(form.evalf(30, subs=point))
    if isinstance(form, Mul | Pow):
        return max(cancellation(part, point) for part in form.args)
    if isinstance(form, Function) and len(form.args) == 1 and form.has(Add):
        # A function passes on the rounding of a sum inside it, times its own condition number: log(1 + x).
        condition = (form.args[0] * form.fdiff() / form).evalf(30, subs=point)
        return max(S.One, abs(condition) * cancellation(form.args[0], point))
    return S.One


def switch_point(form: Expr, variable: Symbol) -> Rational:
    """The smallest power of two at which the form cancels tolerably, coming in from 4."""
    radius = Rational(4)
    while radius > Rational(1, 2**20) and cancellation(form, {variable: radius / 2}) <= TOLERABLE_CANCELLATION:
        radius /= 2
    return radius


def derive_series(form: Expr, variable: Symbol, low: Rational, high: Rational, slack: Rational = S.One) -> Series:
    """The shortest polynomial that Chebyshev economization finds for a form without zeros on [low, high].

    It starts from the Taylor series at 0, continued until the rest is negligible. `slack` multiplies the error allowed.
    """
    radius = max(abs(low), abs(high))
    ends = (form.subs(variable, end) if end else _taylor(form, variable, 1).nth(0) for end in (low, high))
    smallest = min(abs(value).evalf(30) for value in ends)
    budget = slack * TRUNCATION_ERROR * Rational(str(smallest))
    for length in count(16, 16):
        taylor = _taylor(form, variable, length)
        rest = sum(abs(taylor.nth(power)) * radius**power for power in (length - 2, length - 1))
        if rest < budget / 1000:
            break
        if length >= 128:
            raise ArithmeticError(f"the series of {form} does not converge out to {radius}")

    coefficients, error = economized(taylor, low, high, budget - rest)
    return Series(coefficients, radius, (rest + error) / budget * slack * TRUNCATION_ERROR)


def _taylor(form: Expr, variable: Symbol, length: int) -> Poly:
    """The first terms of a form that is divided by a power of its variable. `Expr.series` takes 50 times as long."""
    numerator, denominator = form.together().as_numer_denom()
    divisor = Poly(denominator, variable)
    return Poly(rs_series(numerator.expand(), variable, length + divisor.degree()).as_expr(), variable).exquo(divisor)


def economized(taylor: Poly, low: Rational, high: Rational, budget: Rational) -> tuple[tuple[Expr, ...], Rational]:
    """The coefficients of a shorter polynomial that stays within `budget` on [low, high], and how near it stays."""
    variable, error = taylor.gen, S.Zero
    onto_unit = Poly((2 * variable - low - high) / (high - low), variable)
    while taylor.degree() > 0:
        # Of all polynomials with this leading term, Chebyshev's is the smallest on the interval.
        chebyshev = chebyshevt_poly(taylor.degree(), variable, polys=True).compose(onto_unit)
        amplitude = taylor.LC() / chebyshev.LC()
        if error + abs(amplitude) > budget:
            break
        taylor, error = taylor - chebyshev * amplitude, error + abs(amplitude)
    return tuple(reversed(taylor.all_coeffs())), error
