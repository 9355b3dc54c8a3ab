"""Shapes of B that each try the quadrature in another way, with what the oracle must be told about them."""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise

from oracle import Firm, mp, solve_smooth

import hedgepoint as hp

INF = math.inf
SIGMOID = "1/(1 + exp(gamma*(x - x0)))"
PLANT = hp.Source("plant", 0.6, 3)
BASE = hp.Model(hp.Demand(1.5, 0.3, 0.05, 0.05), [PLANT], hp.Steps([], [1]), 0.1, 0.02, hp.Policy([4], [4]))
SIGMOID_ROOT = -3 + 2 * math.log(1 / 0.6 - 1)


@dataclass
class Shape:
    """A level is a number, or a pair of points between which the oracle finds the root."""

    defection: object
    function: object
    lower: object
    upper: object = 4
    changes: dict = field(default_factory=dict)
    awkward: tuple = ()
    soft_lower: bool | None = None

    @property
    def model(self):
        return replace(BASE, defection=self.defection, **self.changes)

    def expected(self):
        firm = Firm(self.model, self.function)

        def level(state, given):
            if not isinstance(given, tuple):
                return given
            low, high = map(mp.mpf, given)
            for _ in range(190):
                middle = (low + high) / 2
                low, high = (low, middle) if firm.drift(state, middle) < 0 else (middle, high)
            return high

        soft = (isinstance(self.upper, tuple), self.soft_lower or isinstance(self.lower, tuple))
        return solve_smooth(self.model, self.function, level(0, self.upper), level(1, self.lower), soft, self.awkward)


def sigmoid(lower, gamma=0.5, x0=-3, **options):
    formula = hp.Formula(SIGMOID, {"gamma": gamma, "x0": x0})
    return Shape(formula, lambda x: 1 / (1 + mp.exp(gamma * (x - x0))), lower, **options)


def weibull(shape):
    formula = hp.Formula("1 - exp(-(backlog/scale)^shape)", {"scale": 3, "shape": shape})
    return Shape(formula, lambda x: 1 - mp.exp(-((-x / 3) ** shape)), (-9, -1))


def helped(threshold):
    return {"sources": [PLANT, hp.Source("sub", 0.3, 2)], "policy": hp.Policy([4, -INF], [4, threshold])}


def rates(high_to_low, low_to_high):
    return {"demand": hp.Demand(1.5, 0.3, high_to_low, low_to_high)}


def table(x):
    rows = [(0, 0.1), (-1, 0.3), (-2.5, 0.35), (-5, 0.9)]
    (a, p), (b, q) = next(((u, v) for u, v in pairwise(rows) if x >= v[0]), rows[-2:])
    return p + (mp.mpf(q) - p) * (x - a) / (b - a)


F, tenth = hp.Formula, mp.mpf(1) / 10
UNRELIABLE = {"demand": hp.ConstantDemand(1), "sources": [hp.Source("plant", 1.6, 3, 0.1, 0.4)]}
SHAPES = {
    "sigmoid": sigmoid((-9, -1)),
    "threshold just above the root": sigmoid(SIGMOID_ROOT + 1e-4, changes=helped(SIGMOID_ROOT + 1e-4)),
    "threshold just below the root": sigmoid((-3.81093022, -1), changes=helped(SIGMOID_ROOT - 1e-8)),
    "threshold well above the root": sigmoid((-2.5, -2), changes=helped(-1)),
    "nearly a step": sigmoid((-3.01, -2.9), gamma=2000, awkward=(-3,)),
    "slow switching": sigmoid((-9, -1), changes=rates(1e-4, 2e-4)),
    "fast switching": sigmoid((-9, -1), changes=rates(20, 30)),
    "eta changes sign": sigmoid((-9, -1), changes=rates(0.5, 0.5)),
    "both levels are roots": sigmoid((-15, -1), upper=(-9, -1), changes={"sources": [hp.Source("plant", 0.2, 3)]}),
    "no supply while down": sigmoid(-INF, changes=UNRELIABLE),
    "weibull": weibull(1.5),
    "singular at zero": weibull(0.4),
    "linear": Shape(F("backlog/5"), lambda x: -x / 5, (-5, -1)),
    "hyperbolic in lead time": Shape(F("lead_time/(4 + lead_time)"), lambda x: -x / (4 * mp.mpf(0.6) - x), (-9, -1)),
    "triple root": Shape(F("0.6 - 0.05*(x + 2)^3"), lambda x: 6 * tenth - (x + 2) ** 3 / 20, -2, soft_lower=True),
    "tangent root": Shape(
        F("0.6 - tanh(x + 2)^2/2"), lambda x: 6 * tenth - mp.tanh(x + 2) ** 2 / 2, -2, soft_lower=True
    ),
    "unbounded backlog": Shape(F("0.5*(1 - exp(x))"), lambda x: (1 - mp.exp(x)) / 2, -INF),
    "overflowing tail": Shape(F("0.5*exp(backlog)/(9 + exp(backlog))"), lambda x: 1 / (2 + 18 * mp.exp(x)), -INF),
    "kinks": Shape(
        F("min(1, max(0.1, backlog/4, backlog^2/8))"),
        lambda x: min(1, max(tenth, -x / 4, x**2 / 8)),
        (-2.8, -1),
        awkward=(-4 * tenth, -2),
    ),
    "jump to a mass": Shape(
        F("piecewise(exp(x) > cut, backlog/9, backlog < 2, 0.4, 0.8)", {"cut": 0.5}),
        lambda x: -x / 9 if mp.exp(x) > 0.5 else 4 * tenth if x > -2 else 8 * tenth,
        -2,
        awkward=(-mp.log(2),),
    ),
    "not monotone": Shape(F("backlog/6 + sin(4*x)^2/8"), lambda x: -x / 6 + mp.sin(4 * x) ** 2 / 8, (-3.5, -3.2)),
    "a root between the ends": Shape(
        F("backlog/20 + 0.7*exp(-4*(x + 2)^2)"), lambda x: -x / 20 + 7 * tenth * mp.exp(-4 * (x + 2) ** 2), (-2, -1)
    ),
    "0/0 at zero": Shape(
        F("min(1, 1 - scale*(1 - exp(x/scale))/backlog)", {"scale": 2}), lambda x: 1 - 2 * mp.expm1(x / 2) / x, (-9, -1)
    ),
    "touching root": Shape(
        F("1.2*backlog/(1 + backlog^2)"), lambda x: -12 * tenth * x / (1 + x**2), -1, soft_lower=True
    ),
    "table": Shape(hp.Table([0, 1, 2.5, 5], [0.1, 0.3, 0.35, 0.9], "linear"), table, (-5, -2.5), awkward=(-1, -2.5)),
    "bands": sigmoid((-3.9, -3), changes=helped([(-2, -1), (0.5, 2)])),
}
