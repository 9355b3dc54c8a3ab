"""Every form of B as a function of x, with the points at which it is known to bend or jump."""

from collections.abc import Callable

import numpy as np

from numeric.model import Formula, Model, Staircase, Steps, Table

Curve = Callable[[np.ndarray], np.ndarray]

# The points at which the axis is always cut, so that a position is never the difference of far larger numbers.
OCTAVES = 2.0 ** np.arange(-8, 51)
NEAR_ZERO = 1e-12  # nearer than this, a formula such as (1 − exp(x))/x is only rounding noise


def defection_curve(model: Model) -> tuple[Curve, np.ndarray]:
    """B on the whole axis, and its knots."""
    below_zero, knots = _below_zero(model)
    return lambda x: np.where(x < 0, below_zero(x), 0.0), knots


def _below_zero(model: Model) -> tuple[Curve, np.ndarray]:
    match model.defection:
        case Steps(breakpoints, levels):
            return _steps(np.array(breakpoints, float), np.array(levels, float))
        case Table(backlog, defection, "step"):
            return _steps(-np.array(backlog[1:], float), np.array(defection, float))
        case Table(backlog, defection):
            rows, values = np.array(backlog, float), np.array(defection, float)
            return lambda x: np.interp(-x, rows, values), -rows
        case Staircase() as staircase:
            formula = _formula(staircase, model)
            ends = -staircase.step_width * np.arange(staircase.steps + 1.0)
            values = formula(ends)
            values = np.where(np.isfinite(values), values, formula(ends - NEAR_ZERO))
            return _steps(ends[1:], np.append((values[:-1] + values[1:]) / 2, 1.0))
        case smooth:
            return _everywhere(_formula(smooth, model)), np.empty(0)


def _everywhere(formula: Curve) -> Curve:
    """A formula need only hold as far as x goes. Where it has no value it gets one above 1, which x cannot pass."""
    values = formula(-OCTAVES)
    last = max(np.flatnonzero(np.isfinite(values)), default=0)
    # exp(b)/(1 + exp(b)) becomes ∞/∞ long after it has settled.
    deepest = OCTAVES[last if last and values[last] == values[last - 1] else -1]
    return lambda x: np.nan_to_num(formula(x.clip(-deepest, -NEAR_ZERO)), nan=2).clip(-1, 2)


def _steps(breakpoints: np.ndarray, levels: np.ndarray) -> tuple[Curve, np.ndarray]:
    return lambda x: levels[np.searchsorted(-breakpoints, -x)], breakpoints


def _formula(defection: Formula | Staircase, model: Model) -> Curve:
    from sympy import Dummy, Rational, lambdify

    from derive.formula.language import defection_expression
    from derive.model.series_at_zero import with_series_at_zero
    from derive.model.symbols import x

    # Numbers go in as arguments, since lambdify prints a float with too few digits.
    capacity, parameters = Dummy(real=True), {name: Dummy(real=True) for name in defection.parameters}
    expression = with_series_at_zero(defection_expression(defection.formula, parameters, capacity), Rational(1, 2**52))
    function = lambdify([x, capacity, *parameters.values()], expression, ["scipy", "numpy"])
    numbers = np.array([model.sources[0].capacity, *defection.parameters.values()], float)

    def curve(points: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = function(points, *numbers) + np.zeros_like(points)
        return np.where(values.imag == 0, values.real, np.nan)

    return curve
