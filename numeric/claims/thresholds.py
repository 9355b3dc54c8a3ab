"""§5's conclusion that a threshold policy is the best of all, put to the optimizer."""

from dataclasses import replace

from derive.prover.statement import Counterexample
from numeric import input_keys
from numeric.claims.verdicts import Amendment, Typeset, Verdict
from numeric.model import Demand, Model, Source, Steps
from numeric.optimizer import optimize

NAME = "thresholds"
_SUBJECT = "A threshold policy is optimal"
FIRM = Model(
    Demand(high=2.5, low=0.3, high_to_low=0.4, low_to_high=0.2),
    (Source("plant", 0.65, 4.2), Source("sub1", 0.4, 3), Source("sub2", 0.5, 2.3)),
    Steps((-1.5, -2, -2.5), (0.3, 0.5, 0.7, 1)),
    holding_cost=0.25,
)
_MARGIN = 1e-6  # far above the error of either profit


def judge_thresholds() -> Verdict:
    """Compare the best policy of any kind with the best thresholds, on one firm."""
    optimum = optimize(FIRM)
    best = optimum.results.profit
    thresholds = optimum.profit_of.get("thresholds", best)
    claim = (Typeset("the best profit of any policy = the best profit of thresholds Z_i(L), Z_i(H)"),)
    open_question = Verdict(
        NAME, "undecided", "No policy was found to beat thresholds.", claim, (), None, "5.2", _SUBJECT
    )
    if best - thresholds < _MARGIN:
        return open_question
    point = {key: f"{input_keys.get(FIRM, key):g}" for key in input_keys.keys(FIRM)}
    return replace(
        open_question,
        verdict="refuted",
        reason="A policy with bands earns more than the best thresholds. The bands' profit is evaluated. The best "
        "thresholds come from a search from many starts, which is not a proof that none are better.",
        counterexample=Counterexample(point, f"{best:.6f}", f"{thresholds:.6f}", f"{best - thresholds:.6f}"),
        corrected=Amendment(
            (Typeset("source i runs wherever A_i > dV/dx, which may be several bands"),),
            "supported" if optimum.gap < _MARGIN else "undecided",
        ),
        note="Thresholds follow from (26) if V is convex, as §3.1 assumes. A B in steps can make it otherwise. "
        "`hedgepoint optimize` finds the bands, and a bound on every policy.",
    )
