"""The moments mₖ(s) = ∫₀¹ uᵏ·e^(−su) du up to some order n, in forms that do not cancel for any s ≥ 0.

Integrating by parts links each moment to the next. Downwards, that recurrence only adds positive terms, so it needs
just mₙ. For s below n + 1 that is e^(−s) times a series of positive terms. Above, the recurrence is stable upwards.
"""

from dataclasses import dataclass
from functools import cache
from itertools import count

from sympy import Dummy, Eq, Expr, Poly, Rational, exp, expand, factorial, solve

from codegen.stability.series import TRUNCATION_ERROR, Series
from codegen.stability.stable_forms import decay, moment, steepness
from derive.model import symbols as s
from derive.two_state.region import Integral
from derive.two_state.region import moment as region_moment
from derive.two_state.steady_state import Derivation


@dataclass(frozen=True)
class MomentForms:
    """In the recurrences, `moment` stands for the neighbour that is known."""

    highest: Integral  # mₙ
    series: Series  # of mₙ / decay
    downwards: tuple[Expr, ...]  # mₖ from mₖ₊₁, for k < n
    upwards: tuple[Expr, ...]  # sᵏ⁺¹·mₖ from sᵏ·mₖ₋₁, for k ≤ n, with sᵏ·e^(−s) for `decay`


@cache
def moment_forms(derivation: Derivation, order: int) -> MomentForms:
    """Derive them from the region's profile."""
    profile, u = derivation.region.profile, s.x
    unit = profile.subs(s.eta, -steepness)
    moments = [Dummy() for _ in range(order + 1)]

    def by_parts(power: int) -> Eq:
        product = u**power * unit
        slope = Poly(expand(product.diff(u) / unit), u)
        ends = (product.subs(u, 1) - product.subs(u, 0)).subs(exp(-steepness), decay)
        return Eq(sum(coefficient * moments[k] for (k,), coefficient in slope.terms()), ends)

    downwards = [solve(by_parts(k + 1), moments[k])[0].subs(moments[k + 1], moment) for k in range(order)]
    upwards = []
    for k in range(order + 1):
        scaled = {moments[k - 1]: moment / steepness**k} if k else {}
        form = solve(by_parts(k), moments[k])[0].xreplace(scaled | {decay: decay / steepness**k})
        upwards.append(expand(steepness ** (k + 1) * form))

    plain, bounds = region_moment(profile, order), {s.top: 1, s.bottom: 0, s.eta: -steepness}
    highest = Integral(expand(plain.general.subs(bounds)), plain.at_zero.subs(bounds))
    return MomentForms(highest, _series(expand(unit * exp(steepness)), order), tuple(downwards), tuple(upwards))


def _series(scaled_profile: Expr, order: int) -> Series:
    """Of ∫₀¹ uⁿ·scaled_profile du, term by term, out to s = n + 1."""
    radius = Rational(order + 1)
    coefficients: list[Expr] = []
    rate = Poly(expand(scaled_profile.diff(steepness) / scaled_profile), s.x)
    for power in count():
        antiderivative = (rate**power * Poly(s.x**order, s.x)).integrate()
        coefficient = (antiderivative.eval(1) - antiderivative.eval(0)) / factorial(power)
        # From here on each term is less than half of the one before, so the rest is below twice this one.
        if power > radius and 2 * coefficient * radius**power < TRUNCATION_ERROR * coefficients[0]:
            break
        coefficients.append(coefficient)
    return Series(tuple(coefficients), radius, TRUNCATION_ERROR)
