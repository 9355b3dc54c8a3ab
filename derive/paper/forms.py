"""The paper's solution for one region, typed from the page. The derivation never reads it.

These forms are right as printed. They use `derive.model.symbols`, where the region's index is dropped: `top` is R_i and
`bottom` is R_{i+1}. (58) applies to the first region and (59) to the last.
"""

from sympy import Eq, exp

from derive.model import symbols as s

DRIFT = s.supply - s.demand * (1 - s.defection)  # (17)
ETA = -s.high_to_low / s.drift_high - s.low_to_high / s.drift_low
DENSITY_HIGH = s.coefficient * exp(s.eta * s.x)  # (54)
DENSITY_LOW = -s.coefficient * s.drift_high / s.drift_low * exp(s.eta * s.x)  # (55)
MASS_UPPER = -s.coefficient * s.drift_high / s.low_to_high * exp(s.eta * s.top)  # (58)
MASS_LOWER = -s.coefficient * s.drift_high / s.high_to_low * exp(s.eta * s.bottom)  # (59)
CONTINUITY = Eq(  # (66)
    s.drift_high_above * s.coefficient_above * exp(s.eta_above * s.top),
    s.drift_high * s.coefficient * exp(s.eta * s.top),
)
COEFFICIENT = s.drift_high_above / s.drift_high * exp((s.eta_above - s.eta) * s.top) * s.coefficient_above  # (67)

X = (exp(s.eta * s.top) - exp(s.eta * s.bottom)) / s.eta
X_AT_ZERO = s.top - s.bottom
Q = ((s.eta * s.top - 1) * exp(s.eta * s.top) - (s.eta * s.bottom - 1) * exp(s.eta * s.bottom)) / s.eta**2
Q_AT_ZERO = (s.top**2 - s.bottom**2) / 2

BOTH_STATES = (s.drift_low - s.drift_high) / s.drift_low  # the factor of X in (70) and of Q in (76)
MOMENT = s.coefficient * BOTH_STATES * Q  # (76)
