"""The region's integrals, rewritten so that they neither cancel near η = 0 nor overflow.

Measure x from the region's heavy edge, the one with more flux, in units of its width w, and let s = |η|·w. Then X and Q
reduce to their values on a unit region in which the flux decays:

    mean(s) = X(1, 0, −s) = ∫₀¹ e^(−su) du        moment(s) = Q(1, 0, −s) = ∫₀¹ u·e^(−su) du

No exponent is positive, so nothing overflows. Each kernel follows from the other by a recurrence. Below the switch
point, moment·e^s is a series of positive terms, and mean follows by an addition. Above it, little cancels.
"""

from dataclasses import dataclass
from functools import cache

from sympy import Dummy, Eq, Expr, Poly, Symbol, exp, expand, expand_log, limit, log, oo, together

from codegen.stability.series import Series, derive_series, switch_point
from derive.model import symbols as s
from derive.model.algebra import limit_at_zero, solve_linear
from derive.two_state.region import Integral, over_tail
from derive.two_state.steady_state import Derivation

steepness = Symbol("s", positive=True)
decay = Symbol("decay", positive=True)  # e^(−s)
mean, moment = Symbol("mean", positive=True), Symbol("moment", positive=True)
width = Symbol("w", positive=True)
distance = Symbol("a", nonnegative=True)  # from 0 to the region's nearer edge
near_moment = Symbol("m", positive=True)  # the moment about that edge


@dataclass(frozen=True)
class StableForms:
    """The kernels, and a region's integrals in terms of them, for a flux of 1 at the heavy edge."""

    log_ratio: Expr  # the logarithm of the flux at the bottom over the flux at the top
    mean: Integral
    moment: Integral
    series: Series  # of moment / decay
    mean_from_moment: Expr
    moment_from_mean: Expr
    light_moment: Expr  # the moment about the other edge
    integral: Expr  # ∫ g dx
    absolute_moment: Expr  # ∫ |x| g dx


@cache
def stable_forms(derivation: Derivation) -> StableForms:
    """Rewrite the derivation's X and Q."""
    region = derivation.region
    unit = {s.top: 1, s.bottom: 0, s.eta: -steepness}
    plain_mean, plain_moment = (
        Integral(_over_one_denominator(integral.general.subs(unit)), integral.at_zero.subs(unit))
        for integral in (region.X, region.Q)
    )
    a, b = Dummy(), Dummy()
    combination = a * moment + b * decay
    mismatch = _in_decay(plain_mean.general - combination.subs(moment, plain_moment.general))
    mean_from_moment = combination.subs(solve_linear(Poly(mismatch, decay).coeffs(), [a, b]))
    carried = derivation.boundaries.flux_below / s.flux
    ratio = carried * region.profile.subs(s.x, s.top - width) / region.profile.subs(s.x, s.top)
    radius = switch_point(plain_moment.general, steepness)
    return StableForms(
        log_ratio=expand(expand_log(log(ratio), force=True)),
        mean=plain_mean,
        moment=plain_moment,
        series=derive_series(expand(plain_moment.general * exp(steepness)), steepness, 0, radius),
        mean_from_moment=mean_from_moment,
        moment_from_mean=solve_linear(Eq(mean, mean_from_moment), moment)[0].together(),
        light_moment=mean - moment,
        integral=width * mean,
        absolute_moment=width * (distance * mean + width * near_moment),
    )


def prove_stable_forms(derivation: Derivation) -> dict[str, bool]:
    """For each rewriting, whether its difference from the plain form reduces to exactly 0."""
    forms, region = stable_forms(derivation), derivation.region
    kernels = {mean: forms.mean.general, moment: forms.moment.general, decay: exp(-steepness)}
    differences = {
        "mean from moment": [(forms.mean_from_moment - mean).subs(kernels)],
        "moment from mean": [(forms.moment_from_mean - moment).subs(kernels)],
        "kernels at η = 0": [
            limit_at_zero(form.general, steepness) - form.at_zero for form in (forms.mean, forms.moment)
        ],
        "X from the heavy edge": [],
        "Q from the heavy edge": [],
    }
    for side in (1, -1):
        near, far = side * distance, side * (distance + width)
        edges = {s.top: far, s.bottom: near} if side > 0 else {s.top: near, s.bottom: far}
        for heavy, light, about_near in ((near, far, moment), (far, near, forms.light_moment)):
            case = edges | {s.eta: steepness / (heavy - light)}
            scale = region.profile.subs(s.x, heavy).subs(case)
            stable = forms.absolute_moment.subs(near_moment, about_near)
            differences["X from the heavy edge"].append(
                scale * forms.integral.subs(kernels) - region.X.general.subs(case)
            )
            differences["Q from the heavy edge"].append(
                side * scale * stable.subs(kernels) - region.Q.general.subs(case)
            )

    rate = Symbol("r", positive=True)
    tail = forms.absolute_moment.subs(near_moment, moment).subs(kernels).subs(steepness, rate * width)
    plain_tail = -over_tail(region.Q) / region.profile.subs(s.x, s.top)
    differences["an unbounded backlog"] = [limit(tail, width, oo) - plain_tail.subs({s.eta: rate, s.top: -distance})]
    return {
        name: all(together(expand(term)).as_numer_denom()[0].expand() == 0 for term in terms)
        for name, terms in differences.items()
    }


def _over_one_denominator(form: Expr) -> Expr:
    numerator, denominator = _in_decay(form).together().as_numer_denom()
    return (expand(numerator).collect(decay) / denominator).subs(decay, exp(-steepness))


def _in_decay(form: Expr) -> Expr:
    return form.subs(exp(-steepness), decay)
