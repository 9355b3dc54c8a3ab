"""The steps for one firm with B in steps: its regions, and its profit as a function of the thresholds."""

import sympy as sp
from sympy import Expr, Symbol

from derive.document.general import MEASURES
from derive.document.step import Step, equation
from derive.measures import tally_names
from derive.measures.definitions import SCALAR_KEYS
from derive.prover.algebra.exponentials import exponential_terms
from derive.two_state.exact_solution import ClosedForm

MOST_REGIONS = 8  # of a closed form that is still worth reading


def regions(solved: ClosedForm) -> Step:
    """The regions between the two levels."""
    header = map(Symbol, ("i", "R_i", "R_{i+1}", "B", "Delta^L", "Delta^H", "eta_i"))
    rows = [
        [str(index), *map(_readable, (each.top, each.bottom, each.defection, *each.drifts, region.eta))]
        for index, region in enumerate(solved.regions)
        for each in [region.interval]
    ]
    reason = "x rises to the upper level in the low state, and falls to the lower one in the high state."
    levels = [equation(name, solved.result(key)) for name, key in (("R_0", "upper_level"), ("R_J", "lower_level"))]
    if not rows:
        return Step("This model's levels", f"{reason} Here they coincide, so x never moves.", ["42"], levels)
    return Step("This model's regions", reason, ["39", "40", "41", "42"], levels, [[*header], *rows])


def profit(solved: ClosedForm) -> list[Step]:
    """The closed form, its conditions, and its values at the model's own thresholds."""
    firm, measures = solved.firm, solved.derivation.measures
    formula = tally_names.formulas(measures)["profit"].xreplace(firm.constants())
    shown = {name: tally for tally, name in tally_names.symbols(measures).items() if formula.has(name)}
    tallies = [equation(name, _collected(solved.tallies.evaluated(tally))) for name, tally in shown.items()]
    values = {name: solved.result(key) for key, name in MEASURES.items() if key in SCALAR_KEYS}
    return [
        Step(
            "The profit as a function of the thresholds",
            "Scanning the region step from the top gives each tally in closed form.",
            ["67", "70", "78"],
            [equation("Pi", sp.together(formula)), *tallies],
        ),
        Step(
            "Where this closed form holds",
            "It holds while the thresholds keep their order among themselves and the steps of B.",
            equations=solved.conditions,
        ),
        Step(
            "At the model's own thresholds",
            "The closed forms give these values, to 12 digits.",
            equations=[
                *map(equation, firm.numbers, map(_readable, firm.numbers.values())),
                *(equation(name, value.xreplace(firm.numbers).evalf(12)) for name, value in values.items()),
            ],
        ),
    ]


def _collected(value: Expr) -> Expr:
    """One term for each exponential."""
    terms, denominator = exponential_terms(value)
    return sp.Add(*(sp.expand(weight / denominator) * sp.exp(exponent) for exponent, weight in terms.items()))


def _readable(value: Expr) -> Expr:
    """A short fraction stays exact, and any other number gets 6 digits."""
    return value if not value.is_number or (value.is_Rational and value.q < 10**6) else value.evalf(6)
