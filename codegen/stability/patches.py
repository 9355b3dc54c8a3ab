"""Stable forms for a user's expression that cancels around a removable singularity.

Where the expression depends on one small quantity t alone, up to a factor, it gets what the kernels get: a switch point
and an economized series. Otherwise it gets a Taylor series whose coefficients hold the other variables.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import mpmath
from sympy import Dummy, Expr, Function, Max, Mul, Poly, Pow, Rational, S, Symbol, expand, factor, log, solve

from codegen.stability.series import TOLERABLE_CANCELLATION, TRUNCATION_ERROR, economized, switch_point
from derive.formula.language import from_sympy, to_sympy

_SMALL = 0.1
_CIRCLE_POINTS = 128
_HIGHEST_POLE = 8
_NEGLIGIBLE = 1e-22
_SYMBOLIC_TERMS = 14
_SYMBOLIC_RADII = (0.5, 0.25, 0.0625, 0.015625)


@dataclass(frozen=True)
class Patch:
    """A series in `small`, and the condition under which it takes over, in the formula language."""

    small: str
    condition: str
    series: str


def patches(text: str, point: Mapping[str, float]) -> list[Patch]:
    """Series that may serve around a point at which the expression loses its digits. The caller measures them."""
    form = to_sympy(text)
    at = {symbol: Rational(point[symbol.name]) for symbol in form.free_symbols}
    t, inseparable = Dummy("t", real=True), []
    found: list[Patch] = []
    for small in _small_quantities(form, at):
        for shifted in _in_terms_of(form, small, t):
            for written in (shifted, factor(expand(shifted))):
                outer, inner = written.as_independent(t, as_Add=False)
                if inner.free_symbols == {t}:
                    found += _economized_patch(outer, inner, t, small)
                    break
            else:
                inseparable.append((shifted, small))
    for shifted, small in inseparable:
        found = found or list(_taylor_patches(form, shifted, t, small))
    return found


def _small_quantities(form: Expr, at: dict[Symbol, Expr]) -> list[Expr]:
    """What nearly vanishes at the point: a factor of a denominator, a function's argument, or a variable."""
    bases = [power.base for power in form.atoms(Pow) if power.exp.is_negative and power.base.is_polynomial()]
    divisors = [part.as_base_exp()[0] for base in bases for part in Mul.make_args(factor(base))]
    offsets = [symbol - round(value) for symbol, value in at.items()]
    candidates = [own for group in (divisors, _arguments(form), offsets) for own in sorted(group, key=str)]
    sizes = {own: abs(own.evalf(20, subs=at)) for own in candidates if own.free_symbols}
    # Two variables that nearly coincide may both be large.
    return [own for own, size in sizes.items() if size.is_finite and (size < _SMALL or own in divisors)][:4]


def _arguments(form: Expr) -> list[Expr]:
    """How far each function's argument is from where its series is taken."""
    calls = (call for call in form.atoms(Function) if len(call.args) == 1)
    return [call.args[0] - 1 if isinstance(call, log) else call.args[0] for call in calls]


def _in_terms_of(form: Expr, small: Expr, t: Symbol) -> Iterator[Expr]:
    for symbol in sorted(small.free_symbols, key=str):
        if small.is_polynomial(symbol) and Poly(small, symbol).degree() == 1:
            yield form.subs(symbol, solve(small - t, symbol)[0])
            return
    if (replaced := form.subs(small, t)).has(t):
        yield replaced


def _economized_patch(outer: Expr, inner: Expr, t: Symbol, small: Expr) -> Iterator[Patch]:
    sides = []
    for side in (t, -t):
        try:
            sides.append(switch_point(inner.subs(t, side), t))
        except TypeError:  # it is undefined, or exactly 0, at a point that was tried
            sides.append(S.One)
    for radius in (max(*sides, Rational(1, 16)) / 2**halvings for halvings in range(10)):
        if series := _laurent(inner, t, radius):
            order, coefficients = series
            taylor = Poly(coefficients[::-1], t)
            smallest = min(abs(taylor.eval(radius * Rational(step, 8))) for step in range(-8, 9))
            largest = sum(abs(own) * radius**power for power, own in enumerate(coefficients))
            if largest <= 2 * TOLERABLE_CANCELLATION * smallest:
                short, _ = economized(taylor, -radius, radius, TRUNCATION_ERROR * smallest)
                texts = [repr(float(own)) if own else "" for own in short]
                condition = f"abs({from_sympy(small)}) < {float(radius)!r}"
                yield Patch(from_sympy(small), condition, _product(outer * small**order, _horner(texts, small)))
                return


def _laurent(form: Expr, t: Symbol, radius: Rational) -> tuple[int, list[Expr]] | None:
    """The lowest power of t and the coefficients from there up, if the series converges fast out to the radius.

    Cauchy's integral gives them for any analytic form, in a time that SymPy's `series` cannot promise.
    """
    mp, count, z = mpmath.mp.clone(), _CIRCLE_POINTS, Dummy()
    mp.dps = 60
    turns, values, form = [mp.expjpi(mp.mpf(2 * step) / count) for step in range(count)], [], form.subs(t, z)
    for turn in turns[: count // 2 + 1]:
        parts = form.evalf(50, subs={z: radius * (S(turn.real) + S.ImaginaryUnit * S(turn.imag))}).as_real_imag()
        if not all(part.is_Number and part.is_finite for part in parts):
            return None
        values.append(mp.mpc(*parts))
    values += [mp.conj(value) for value in values[-2:0:-1]]
    terms = {
        power: mp.fdot(values, (turns[-power * step % count] for step in range(count))).real / count
        for power in range(-_HIGHEST_POLE, count - _HIGHEST_POLE)
    }
    size = max(map(abs, terms.values()))
    kept = {power: term for power, term in terms.items() if abs(term) > _NEGLIGIBLE * size}
    if not kept or max(kept) > count // 2 + _HIGHEST_POLE:
        return None
    powers = range(min(kept), max(kept) + 1)
    return powers[0], [Rational(mp.nstr(kept.get(power, mp.zero), 30)) / radius**power for power in powers]


def _taylor_patches(form: Expr, shifted: Expr, t: Symbol, small: Expr) -> Iterator[Patch]:
    """The series converges as fast as the arguments that vanish with t are small, so the switch looks at them."""
    taylor = expand(shifted.series(t, 0, _SYMBOLIC_TERMS).removeO())
    if not (taylor.is_polynomial(t) and taylor.has(t)):
        return
    coefficients = Poly(taylor, t).all_coeffs()[::-1]
    series = _horner([from_sympy(factor(own)) if own else "" for own in coefficients], small)
    vanishing = [
        own for own in _arguments(form) if any(expand(at.subs(t, 0)) == 0 for at in _in_terms_of(own, small, t))
    ]
    size = from_sympy(Max(*map(abs, vanishing or [small])))
    for radius in _SYMBOLIC_RADII:
        yield Patch(from_sympy(small), f"{size} < {radius}", series)


def _horner(coefficients: list[str], small: Expr) -> str:
    """Nested by hand, because SymPy would multiply a number into a sum. An empty coefficient is 0."""
    text, gap = coefficients[-1], 0
    for coefficient in coefficients[-2::-1]:
        gap += 1
        if coefficient:
            text, gap = f"{coefficient} + {_product(small**gap, text)}", 0
    return _product(small**gap, text)


def _product(factor: Expr, text: str) -> str:
    if factor == 1:
        return text
    return f"({from_sympy(factor)})*({text})" if factor.is_Add else f"{from_sympy(factor)}*({text})"
