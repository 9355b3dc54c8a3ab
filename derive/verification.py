"""Check the derivation exactly: substitute it back into its equations, then compare it with the paper."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

from sympy import Dummy, Expr, Function, cancel, exp, expand, limit, oo, solve, together

from derive import symbols as s
from derive.boundaries import current_high, current_low, mass_lower, mass_upper
from derive.dynamics import HIGH, LOW
from derive.measures import total
from derive.paper import forms as paper
from derive.region import Integral, drift_slope, f_high, f_low, g, over_tail
from derive.steady_state import Derivation


@dataclass(frozen=True)
class Check:
    """One identity, and whether it reduced exactly to 0."""

    name: str
    statement: str
    passed: bool


# A name, a statement, and the residuals that must vanish. They come late, as a broken derivation may raise.
Obligation = tuple[str, str, Callable[[], list[Expr]]]


def verify_derivation(derivation: Derivation) -> list[Check]:
    """Every check, passed or not. No number is evaluated."""
    obligations = (*_substitutions(derivation), *_integrals(derivation), *_comparisons(derivation))
    return [Check(name, statement, _all_vanish(residuals)) for name, statement, residuals in obligations]


def flux_at(derivation: Derivation, point: Expr) -> Expr:
    """The flux at a point of a region, in terms of the region's c and η."""
    return derivation.region.flux.subs(s.x, point)


@cache
def next_coefficient(derivation: Derivation) -> Expr:
    """A region's c in terms of the region above it, from the inner boundary condition."""
    [coefficient] = solve(flux_at(derivation, s.top) - _flux_from_above(derivation), s.coefficient, check=False)
    return coefficient


def region_weight(derivation: Derivation) -> Expr:
    """f_L + f_H over the profile: times X it is the region's probability, and times Q its first moment."""
    return cancel(sum(derivation.region.densities) / derivation.region.profile)


def _flux_from_above(derivation: Derivation) -> Expr:
    above = {s.drift_high: paper.drift_high_above, s.eta: paper.eta_above, s.coefficient: paper.coefficient_above}
    return derivation.boundaries.flux_below.subs(s.flux, flux_at(derivation, s.top).subs(above))


def masses(derivation: Derivation) -> tuple[Expr, Expr]:
    """P^0 in terms of the first region, and P^J in terms of the last."""
    edges = derivation.boundaries
    return (
        edges.mass_upper.subs(s.flux, flux_at(derivation, s.top)),
        edges.mass_lower.subs(s.flux, flux_at(derivation, s.bottom)),
    )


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
        above = _flux_from_above(derivation)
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


def _comparisons(derivation: Derivation) -> Iterator[Obligation]:
    region = derivation.region

    def branches(integral: Integral, general: Expr, at_zero: Expr) -> list[Expr]:
        return [integral.general - general, integral.at_zero - at_zero, limit(general, s.eta, 0) - at_zero]

    def continuity() -> list[Expr]:
        derived = flux_at(derivation, s.top) - _flux_from_above(derivation)
        return [derived - (paper.CONTINUITY.lhs - paper.CONTINUITY.rhs)]

    yield "(17)", "the drift is the paper's", lambda: [derivation.dynamics.drift - paper.DRIFT]
    yield "eta", "η is the paper's", lambda: [derivation.interior.eta - paper.ETA]
    yield "(54)", "f_H is the paper's", lambda: [region.densities[HIGH] - paper.DENSITY_HIGH]
    yield "(55)", "f_L is the paper's", lambda: [region.densities[LOW] - paper.DENSITY_LOW]
    yield "(58)", "the upper mass is the paper's", lambda: [masses(derivation)[LOW] - paper.MASS_UPPER]
    yield "(59)", "the lower mass is the paper's", lambda: [masses(derivation)[HIGH] - paper.MASS_LOWER]
    yield "(66)", "the inner boundary condition is the paper's", continuity
    yield "(67)", "each coefficient is the paper's", lambda: [next_coefficient(derivation) - paper.COEFFICIENT]
    yield "X", "X is the paper's, and its limit at η = 0", lambda: branches(region.X, paper.X, paper.X_AT_ZERO)
    yield "Q", "Q is the paper's, and its limit at η = 0", lambda: branches(region.Q, paper.Q, paper.Q_AT_ZERO)
    yield (
        "(76)",
        "the first moment is the paper's",
        lambda: [region_weight(derivation) * region.Q.general - paper.MOMENT],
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
