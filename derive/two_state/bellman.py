"""The average-reward Bellman equations, and their reduction to one ODE for W = V_L − V_H.

A mode is a choice of running sources in one state: it has earnings R = Σ A_k u_k and a drift. Its Hamiltonian is the
reward plus the expected rate of change of the relative value V. The equations say that this is the gain Π in the best
mode, and at most Π in every other. They hold only W and the slopes p = V′, so eliminating the slopes leaves
W′ = p_L − p_H.
"""

from dataclasses import dataclass
from functools import cache

from sympy import Dummy, Eq, Expr, Function, Matrix, S, Symbol, dsolve, expand, factor, solve, symbols

from derive.measures.expectations import AllSources, reward
from derive.measures.integrands import Above
from derive.model import symbols as s
from derive.model.dynamics import HIGH, LOW, Dynamics

gain = Symbol("Pi", real=True)  # the average profit per unit of time, which dynamic programming calls the gain
difference = Symbol("W", real=True)
marginal = Symbol("p", real=True)  # V′, the value of one more unit of surplus
unit_profit = Symbol("A", real=True)
earnings, drift = symbols("R Delta", real=True)
earnings_low, earnings_high = symbols("R^L R^H", real=True)
resting = Symbol("R^0", real=True)  # the earnings while x rests
cost_slope = Symbol("kappa", real=True)  # g⁺ above 0 and −g⁻ below
slope = Symbol("W'", real=True)
sensitivity = Symbol("S", real=True)  # ∂W/∂Π
# Where both modes and B are fixed, the ODE is linear: these are its coefficients of W and of x.
feedback, forcing = symbols("a b", real=True)
offset = Symbol("t", real=True)  # x less the point at which W and W′ are known

Pair = tuple[Expr, Expr]


@dataclass(frozen=True)
class Bellman:
    """Everything that the optimizer computes with. A pair has the low state first."""

    drift: Expr
    resting_output: Expr
    source_earnings: Expr  # of one source, at a given supply
    cost_slopes: Pair  # κ where there is stock, and where there is none
    hamiltonian: Pair  # of one mode; the equation sets the largest over modes to Π
    break_even: Expr  # the p above which a source adds to the Hamiltonian
    marginal: Pair  # the p at which a mode's Hamiltonian is Π
    slope: Expr  # W′, for one mode in each state
    feedback: Expr
    forcing: Expr
    sensitivity_slope: Expr  # S′
    change: Expr  # W(x + t) − W(x), within a region
    at_rest: Pair  # the W at which resting earns Π: the least allowed in the low state, the most in the high state
    rest_sensitivity: Expr  # S at the upper level
    turning: Pair  # the W′ at which a mode's Hamiltonian is stationary in x
    upper_level: Expr  # where W, on its way to resting in the low state, meets that limit with the same slope
    cycle_gain: Expr  # the profit of the policy that stops x here in the high state
    unconfined: Expr  # the profit where x never reaches a boundary, given each state's Hamiltonian at W = 0


growth_low, growth_high = symbols("H_L H_H", real=True)  # each state's Hamiltonian at W = 0


@cache
def derive_bellman(dynamics: Dynamics = Dynamics()) -> Bellman:  # noqa: B008 (it is frozen)
    """Write the equations from the dynamics, and solve them for each quantity in turn."""
    source_earnings, cost_slopes = _reward_terms()
    switching = dynamics.generator * Matrix([difference, 0])
    low, high = hamiltonian = tuple(earnings - cost_slope * s.x + marginal * drift + term for term in switching)
    one_source = low.subs({earnings: source_earnings, drift: dynamics.drift})

    p_low, p_high = (_solved(Eq(side, gain), marginal) for side in hamiltonian)
    in_low, in_high = {earnings: earnings_low, drift: s.drift_low}, {earnings: earnings_high, drift: s.drift_high}
    ode = p_low.subs(in_low) - p_high.subs(in_high)

    least, most = (_solved(Eq(side.subs({earnings: resting, drift: 0}), gain), difference) for side in hamiltonian)
    # For a fixed policy W is linear in Π, and its profit is the Π at which W meets the lower level's condition.
    profit = Dummy(real=True)
    cycle = Eq(difference + sensitivity * (profit - gain), most.subs(gain, profit))
    together = [Eq(growth_low + switching[LOW], gain), Eq(growth_high + switching[HIGH], gain)]
    return Bellman(
        drift=dynamics.drift,
        resting_output=dynamics.resting_output,
        source_earnings=source_earnings,
        cost_slopes=cost_slopes,
        hamiltonian=(low, high),
        break_even=_solved(Eq(one_source.diff(s.supply), 0), marginal),
        marginal=(p_low, p_high),
        slope=ode,
        feedback=ode.diff(difference),
        forcing=ode.diff(s.x),
        sensitivity_slope=ode.diff(difference) * sensitivity + ode.diff(gain),
        change=_solve_linear(),
        at_rest=(least, most),
        rest_sensitivity=least.diff(gain),
        turning=(least.diff(s.x), most.diff(s.x)),
        upper_level=factor(_solved(Eq(ode.subs(difference, least), least.diff(s.x)), s.x)),
        cycle_gain=gain + factor(_solved(cycle, profit) - gain),
        unconfined=solve(together, [gain, difference])[gain],
    )


def _reward_terms() -> tuple[Expr, Pair]:
    """Read the profit's definition as R − κx: what each source adds to R, and κ on each side of 0."""
    whole, slopes = reward(), []
    [sales] = whole.atoms(AllSources)
    for stocked in (S.true, S.false):
        cost = (sales - whole).xreplace({Above(0, False): stocked})
        slopes.append(cost.diff(s.x))
        if slopes[-1].has(s.x) or cost != slopes[-1] * s.x:
            raise NotImplementedError(f"the Bellman equations are solved only for costs in proportion to x: {cost}")
    return sales.args[0].xreplace({s.unit_profit: unit_profit, s.output: s.supply}), (slopes[0], slopes[1])


def _solved(equation: Eq, unknown: Symbol) -> Expr:
    [root] = solve(equation, unknown)
    return root


def _solve_linear() -> Expr:
    w = Function("w")
    ode = Eq(w(offset).diff(offset), slope + feedback * w(offset) + forcing * offset)
    nonzero = Dummy(nonzero=True)
    solution = dsolve(ode.subs(feedback, nonzero), w(offset), ics={w(0): 0}, hint="1st_linear").rhs
    return expand(solution).subs(nonzero, feedback)
