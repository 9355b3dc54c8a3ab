"""∫η in closed form, where there is a real one. Call this under a time limit: `integrate` can hang."""

from sympy import Abs, Dummy, Expr, I, Integral, RootSum, apart, cancel, exp, expand, gcd_list, integrate, log, simplify
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from derive.model.symbols import x


def antiderivative(eta: Expr) -> Expr | None:
    """A real function whose derivative simplifies to η, or None."""
    integrand, variable, meaning = _rationalized(eta)
    if integrand.is_rational_function(variable):
        integrand = apart(cancel(integrand), variable)
    found = integrate(integrand, variable)
    if found.has(Integral, RootSum, I):
        return None
    found = found.subs(variable, meaning)
    if simplify((found.diff(x) - eta).rewrite(exp)) != 0:
        return None
    # A logarithm's argument keeps one sign within a region, and the constant that this changes does not matter.
    return found.replace(log, lambda argument: log(Abs(argument)))


def _rationalized(eta: Expr) -> tuple[Expr, Expr, Expr]:
    """The integrand in u = e^(kx) if that makes it rational, with u and what it stands for. Otherwise in x."""
    rewritten = eta.rewrite(exp) if eta.has(HyperbolicFunction) else eta
    powers = {power: expand(power.exp).as_independent(x, as_Add=True) for power in rewritten.atoms(exp) if power.has(x)}
    rates = [varying / x for _, varying in powers.values()]
    if not rates or not all(rate.is_Rational for rate in rates):
        return eta, x, x
    u, unit = Dummy("u", positive=True), gcd_list(rates)
    # One constant goes into u, so that partial fractions meet rational coefficients.
    shift = next(constant * unit * x / varying for constant, varying in powers.values())
    in_u = {
        power: u ** (rate / unit) * exp(constant - shift * rate / unit)
        for (power, (constant, _)), rate in zip(powers.items(), rates, strict=True)
    }
    substituted = rewritten.xreplace(in_u)
    return (eta, x, x) if substituted.has(x) else (substituted / (unit * u), u, exp(unit * x + shift))
