"""What a claim may name of the engine's results. Each name has a dot, so none can capture a user's symbol."""

from collections.abc import Collection, Mapping

from sympy import And, Basic, Expr, Gt, Ne, Piecewise, Symbol

from derive.model import symbols as s
from derive.model.dynamics import HIGH, LOW
from derive.model.measures import output, total
from derive.two_state.coefficients import masses, region_weight
from derive.two_state.demand import variance_rate, variation
from derive.two_state.exact_solution import ClosedForm
from derive.two_state.region import Integral
from derive.two_state.steady_state import Derivation

INPUTS = {
    "derived.x": s.x,
    "derived.mu_L": s.demand_low,
    "derived.mu_H": s.demand_high,
    "derived.lambda_LH": s.low_to_high,
    "derived.lambda_HL": s.high_to_low,
    "derived.Delta_L": s.drift_low,
    "derived.Delta_H": s.drift_high,
    "derived.c": s.coefficient,
    "derived.top": s.top,
    "derived.bottom": s.bottom,
}


def both_branches(integral: Integral) -> Expr:
    """A derived integral, for any η."""
    return Piecewise((integral.general, Ne(s.eta, 0)), (integral.at_zero, True))


def derived_names(derivation: Derivation, inputs: Mapping[str, Symbol]) -> dict[str, Expr]:
    """The results for one region, in the symbols that stand for `INPUTS`."""
    region, (upper, lower) = derivation.region, masses(derivation)
    results = {
        "eta": s.eta,
        "f_L": region.densities[LOW],
        "f_H": region.densities[HIGH],
        "mass_upper": upper,
        "mass_lower": lower,
        "X": both_branches(region.X),
        "Q": both_branches(region.Q),
        "Psi": region_weight(derivation) * both_branches(region.Q),
        "Ed": derivation.measures.mean_demand,
        "Vd": variance_rate(derivation),
        "cv": variation(derivation),
    }
    own = {symbol: inputs[name] for name, symbol in INPUTS.items()}
    own[s.eta] = derivation.interior.eta.xreplace(own)
    return {**inputs, **{f"derived.{name}": result.xreplace(own) for name, result in results.items()}}


def sign_conditions(inputs: Mapping[str, Symbol]) -> list[Basic]:
    """What the derivation takes for granted of its inputs."""
    signs = {symbol: inputs[name] for name, symbol in INPUTS.items()}
    return [
        own > 0 if symbol.is_positive else own < 0 if symbol.is_negative else own >= 0
        for symbol, own in signs.items()
        if symbol.is_nonnegative or symbol.is_negative
    ]


def model_names(solved: ClosedForm, derivation: Derivation, x: Symbol) -> dict[str, Expr]:
    """A firm's measures, and its densities at x."""
    scale = derivation.measures.scale.xreplace({total: solved.tallies[total]})
    names = {f"model.{key}": result for key, result in solved.results.items()}
    for name, state in (("model.f_L", LOW), ("model.f_H", HIGH)):
        pieces = (
            (region.densities[state].xreplace({s.x: x}), And(region.interval.bottom <= x, x < region.interval.top))
            for region in solved.regions
        )
        names[name] = scale * Piecewise(*pieces, (0, True))
    return names


def lemmas(solved: ClosedForm, used: Collection[str]) -> list[Basic]:
    """The measures' denominators are sums of probabilities, so they are positive, which their expanded forms hide."""
    denominators = (total, output) if "model.mean_wait" in used else (total,)
    return [Gt(solved.tallies[name], 0, evaluate=False) for name in denominators if solved.tallies[name].free_symbols]
