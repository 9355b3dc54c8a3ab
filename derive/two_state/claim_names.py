"""What a claim may name of the engine's results. Each name has a dot, so none can capture a user's symbol."""

from collections.abc import Collection, Mapping

from sympy import Basic, Expr, Gt, Ne, Piecewise, Symbol

from derive.measures.definitions import SCALAR_KEYS, SOURCE_KEYS
from derive.measures.expectations import tallies_of, total
from derive.model import symbols as s
from derive.model.dynamics import HIGH, LOW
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


def model_names(solved: ClosedForm, x: Symbol, used: Collection[str]) -> dict[str, Expr]:
    """A firm's results, and its densities at x. A result that is not `used` stands for itself, and is not derived."""
    firm = solved.firm
    keys = [*SCALAR_KEYS, *(f"{key}.{k}" for key in SOURCE_KEYS for k in range(len(firm.unit_profits))), *firm.measures]
    meanings = {f"model.{key}": key for key in keys} | {f"model.measures.{key}": key for key in firm.measures}
    names = {name: solved.result(key) if name in used else Symbol(name) for name, key in meanings.items()}
    return names | {"model.f_L": solved.density(LOW, x), "model.f_H": solved.density(HIGH, x)}


def lemmas(solved: ClosedForm, used: Collection[str]) -> list[Basic]:
    """The measures' denominators are sums of probabilities, so they are positive, which their expanded forms hide."""
    sales = tallies_of(solved.derivation.measures.formulas["throughput"]) if "model.mean_wait" in used else []
    return [Gt(own, 0, evaluate=False) for own in map(solved.tallies.evaluated, (total, *sales)) if own.free_symbols]
