"""Check the derivation exactly, by substituting it back into its equations."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from sympy import Dummy, Expr, Function, cancel, exp, expand, limit, oo, together

from derive.measures.expectations import total
from derive.model import symbols as s
from derive.model.dynamics import HIGH, LOW
from derive.two_state.boundaries import current_high, current_low, mass_lower, mass_upper
from derive.two_state.coefficients import flux_at, flux_from_above, masses, next_coefficient, region_weight
from derive.two_state.region import Integral, drift_slope, f_high, f_low, g, over_tail
from derive.two_state.steady_state import Derivation


@dataclass(frozen=True)
class Check:
    """One identity, and whether it reduced exactly to 0."""

    name: str
    statement: str
    passed: bool


# A name, a statement, and the residuals that must vanish. They come late, as a broken derivation may raise.
Obligation = tuple[str, str, Callable[[], list[Expr]]]


def substitution_checks(derivation: Derivation) -> list[Check]:
    """The checks that need nothing but the derivation, passed or not. No number is evaluated."""
    return discharge([*_substitutions(derivation), *_integrals(derivation)])


def discharge(obligations: Iterable[Obligation]) -> list[Check]:
    """A check for each obligation, which passes if all of its residuals reduce to 0."""
    return [Check(name, statement, _all_vanish(residuals)) for name, statement, residuals in obligations]


def _substitutions(derivation: Derivation) -> Iterator[Obligation]:
    edges, interior, region, measures = (
        derivation.boundaries,
        derivation.interior,
        derivation.region,
        derivation.measures,
    )
    densities = dict(zip((f_low, f_high), region.densities, strict=True))
    drifts = (s.drift_low, s.drift_high)
    currents = [drift * density for drift, density in zip(drifts, region.densities, strict=True)]
    in_region = [density / region.profile * region.X.general for density in region.densities]
    resting = masses(derivation)
    top, bottom = flux_at(derivation, s.top), flux_at(derivation, s.bottom)

    def odes() -> list[Expr]:
        return [(ode.lhs - ode.rhs).subs(densities).doit().subs(s.eta, interior.eta) for ode in region.odes]

    def any_defection() -> list[Expr]:
        varying = {drift: Function(drift.name)(s.x) for drift in drifts}
        trial = {f: form.subs(varying).subs(s.flux, g) for f, form in zip(densities, interior.densities, strict=True)}
        slope = interior.eta.subs(varying) * g
        return [(each.lhs - each.rhs).subs(trial).doit().subs(g.diff(s.x), slope) for each in interior.balance]

    def at_levels() -> list[Expr]:
        known = dict(zip((current_low, current_high, mass_upper, mass_lower), (*currents, *resting), strict=True))
        levels = ((edges.upper_balance, s.top), (edges.lower_balance, s.bottom))
        return [gain.lhs.subs(known).subs(s.x, level) for balance, level in levels for gain in balance]

    def continuity() -> list[Expr]:
        below = {s.x: s.top, s.coefficient: next_coefficient(derivation)}
        above = flux_from_above(derivation)
        return [currents[LOW].subs(below) - above, currents[HIGH].subs(below) + above, edges.flux_below - s.flux]

    def probabilities() -> list[Expr]:
        known = {s.flux_top: top, s.flux_bottom: bottom, s.probability_low: in_region[LOW]}
        known[s.probability_high] = in_region[HIGH]
        pairs = zip(interior.probabilities, in_region, strict=True)
        return [(formula.subs(known) - integral).subs(s.eta, interior.eta) for formula, integral in pairs]

    def normalized() -> list[Expr]:
        scale = measures.scale.subs(total, sum(resting) + region_weight(derivation) * region.X.general)
        high = scale * (resting[HIGH] + in_region[HIGH]) - measures.state_probabilities[HIGH]
        return [scale * (sum(resting) + sum(in_region)) - 1, high.subs(s.eta, interior.eta)]

    def near_root() -> list[Expr]:
        distance = Dummy(positive=True)
        power = distance**interior.root_exponent
        ratio = cancel(power.diff(distance) / power / interior.eta.subs(s.drift_high, drift_slope * distance))
        return [ratio.subs(distance, 0) - 1]

    yield "ODE residuals", "f_L and f_H leave residuals of 0 in both balance equations", odes
    yield "any B", "g′ = ηg solves the balance equations when the drifts vary with x", any_defection
    yield "masses", "each level gains as much probability as it loses, in each state", at_levels
    yield "flux continuity", "the jump of each state's current at an inner edge is 0", continuity
    yield "state probabilities", "a region's two probabilities satisfy its integrated balance", probabilities
    yield "total probability", "the probabilities sum to 1, and the high state has the chain's share", normalized
    yield "root exponent", "g ~ (x − x*)^a solves g′ = ηg at a simple root of the high drift", near_root


def _integrals(derivation: Derivation) -> Iterator[Obligation]:
    region = derivation.region

    def differentiated(integral: Integral, integrand: Expr) -> list[Expr]:
        cases = ((integral.general, integrand), (integral.at_zero, integrand.subs(s.eta, 0)))
        slopes = [value.diff(s.top) - inside.subs(s.x, s.top) for value, inside in cases]
        return slopes + [value.subs(s.top, s.bottom) for value, _ in cases]

    def tail(integral: Integral, integrand: Expr) -> list[Expr]:
        value, rate = over_tail(integral), Dummy(positive=True)
        return [value.diff(s.top) - integrand.subs(s.x, s.top), limit(value.subs(s.eta, rate), s.top, -oo)]

    both = ((region.X, region.profile), (region.Q, s.x * region.profile))
    yield (
        "integrals",
        "X and Q differentiate back to their integrands, and vanish on an empty region",
        lambda: [residual for pair in both for residual in differentiated(*pair)],
    )
    yield (
        "tail integrals",
        "so do X and Q over a region with no bottom, where η > 0",
        lambda: [residual for pair in both for residual in tail(*pair)],
    )


def _all_vanish(residuals: Callable[[], list[Expr]]) -> bool:
    try:
        return all(map(_vanishes, residuals()))
    except (ArithmeticError, NotImplementedError, TypeError, ValueError):
        return False


def _vanishes(residual: Expr) -> bool:
    """Whether the numerator is the zero polynomial in the symbols and the exponentials."""
    split = residual.replace(exp, lambda argument: expand(exp(expand(argument))))
    return bool(expand(together(split).as_numer_denom()[0]) == 0)
