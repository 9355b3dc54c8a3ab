"""The steps that hold for every model. Each formula is taken from the derivation."""

from dataclasses import replace

from sympy import Eq, Expr, Function, Integral, Symbol, exp, factor

from derive.document.step import Step, equation
from derive.measures import tally_names
from derive.measures.definitions import BUILT_IN
from derive.measures.expectations import Measures
from derive.model import symbols as s
from derive.model.dynamics import HIGH, LOW
from derive.two_state.boundaries import current_high, current_low, mass_lower, mass_upper
from derive.two_state.coefficients import masses, next_coefficient, region_weight
from derive.two_state.region import f_high, f_low, g, over_tail
from derive.two_state.steady_state import Derivation

MEASURES = {
    "profit": "Pi",
    "throughput": "TH",
    "service_level": "S",
    "fill_rate": "FR",
    "inventory": "E_WIP",
    "backlog": "E_BL",
    "mean_wait": "E[W]",
    "source_time_used": "Upsilon_i",
    "source_starts": "Lambda_i",
    "source_duration": "Gamma_i",
}


def any_defection(derivation: Derivation) -> list[Step]:
    """From the dynamics to g′ = ηg."""
    edges, interior, measures = derivation.boundaries, derivation.interior, derivation.measures
    return [
        Step(
            "The dynamics",
            "The surplus x gains what the running sources supply, u, and loses the demand d of the customers who stay. "
            "The state switches at constant rates. The drift Δ is positive in the low state, and negative in the high. "
            "Nothing else is assumed.",
            ["17", "22", "40", "41"],
            [
                equation("xdot", derivation.dynamics.drift),
                *(equation(f"p_{name}", share) for name, share in zip("LH", measures.state_probabilities, strict=True)),
                equation("Ed", measures.mean_demand),
            ],
        ),
        Step(
            "The balance of probability",
            "At rest, what the drift carries away from a point, switching brings in. These are Kolmogorov's forward "
            "equations for the two densities.",
            ["46", "47"],
            interior.balance,
        ),
        Step(
            "The boundary conditions",
            "A current j = Δ·f arrives at the upper level in the low state, waits there as a mass, and leaves when the "
            "state switches. Likewise at the lower level. An inner edge holds no mass, so the current is the same on "
            "its two sides. The paper's (65) has the same drift on both, which is a misprint.",
            ["56", "57", "64", "65"],
            [*edges.upper_balance, *edges.lower_balance, edges.inner_balance],
        ),
        Step(
            "The flux",
            "The two balances sum to zero, so the currents cancel everywhere, as they do at the upper level. One "
            "function, the flux g, then gives both densities, and its value at each level gives the mass there.",
            ["50", "52"],
            [
                *map(equation, (current_low, current_high), edges.currents),
                *map(equation, (f_low, f_high), interior.densities),
                *map(equation, (mass_upper, mass_lower), (edges.mass_upper, edges.mass_lower)),
            ],
        ),
        Step(
            "One equation, for any B",
            "Putting the densities into either balance leaves a linear equation for the flux.",
            ["53"],
            [Eq(g.diff(s.x), s.eta * g), equation(s.eta, interior.eta)],
        ),
    ]


def stepped_defection(derivation: Derivation) -> list[Step]:
    """The solution where B is constant."""
    region, span = derivation.region, (s.x, s.bottom, s.top)
    weight, X, Q = factor(region_weight(derivation)), Symbol("X_i"), Symbol("Q_i")
    upper, lower = masses(derivation)
    steps = [
        Step(
            "A region where B is constant",
            "Between thresholds and steps of B, the drifts and η are constant, and the flux is an exponential.",
            ["48", "49", "54", "55"],
            [*region.odes[::-1], equation(f_high, region.densities[HIGH]), equation(f_low, region.densities[LOW])],
        ),
        Step(
            "From region to region",
            "The flux is continuous at a region's top, so each coefficient follows from the one above. The first "
            "region gives the upper mass, and the last the lower.",
            ["58", "59", "66", "67"],
            [
                equation(s.coefficient, next_coefficient(derivation)),
                equation(mass_upper, _indexed(upper, "0").subs(s.top, Symbol("R_0"))),
                equation(mass_lower, _indexed(lower, "{J-1}").subs(s.bottom, Symbol("R_J"))),
            ],
        ),
        Step(
            "A region's probability and first moment",
            "Both are integrals of the densities. Where η = 0 the integrals take their limits, marked 0. A region "
            "with no bottom has them only if η > 0, marked tail.",
            ["62", "63", "76"],
            [
                equation(Integral(f_low + f_high, span), weight * X),
                equation(Integral(s.x * (f_low + f_high), span), weight * Q),
                *(
                    equation(f"{symbol}{mark}", value)
                    for symbol, integral in ((X, region.X), (Q, region.Q))
                    for mark, value in (
                        ("", integral.general),
                        ("^0", integral.at_zero),
                        ("^tail", over_tail(integral)),
                    )
                ),
            ],
        ),
    ]
    return [
        replace(step, equations=[equation(*(_indexed(side, "i") for side in each.args)) for each in step.equations])
        for step in steps
    ]


def _indexed(expression: Expr, index: str) -> Expr:
    """The expression with a region's index on the symbols that the derivation writes without one."""
    bare = (s.drift_low, s.drift_high, s.eta, s.coefficient)
    return expression.xreplace({symbol: Symbol(f"{symbol}_{index}") for symbol in bare})


def smooth_defection(derivation: Derivation) -> Step:
    """The solution where B varies."""
    root, dummy = Symbol("x^*"), Symbol("y")
    return Step(
        "Where B varies",
        "The paper stops at steps, but the equation for the flux holds for any B. Where the high drift has a simple "
        "root x*, with slope Δ', x never reaches it. There is no mass there, and near it the flux is a power.",
        ["16", "32"],
        [
            equation(g, s.flux_top * exp(-Integral(Function("eta")(dummy), (dummy, s.x, s.top)))),
            equation(g, Symbol("C") * (s.x - root) ** Symbol("a")),
            equation("a", derivation.interior.root_exponent),
        ],
    )


def normalization(measures: Measures) -> Step:
    """From tallies to measures."""
    formulas = tally_names.formulas(measures)
    return Step(
        "Normalization and the measures",
        "The solution is known up to a factor. A tally T is the integral of a quantity against the solution with "
        "c_0 = 1, masses included, and T_1 is that of 1. Each mean in the definitions is a tally over T_1. "
        "The wait and the length of a run follow from Little's law.",
        ["69", "70", "77", "78", "80", "81", "84", "92"],
        [
            equation("c_0", measures.scale),
            *(equation(name, formulas[key]) for key, name in MEASURES.items()),
        ],
        [("measure", "definition"), *((own.name, own.formula) for own in BUILT_IN if own.formula)],
    )
