"""`optimize`: the policy, its results, the bound, and what a reader should know about them."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

from codegen.spec import PROMISED_ACCURACY
from derive.support.errors import Fault, HedgepointWarning, InputError
from derive.support.markdown import markdown_table
from derive.support.waiting import waiting
from numeric.evaluator import Evaluator, evaluate
from numeric.model import Model, ModelOrPath, Policy, as_model, bands, described
from numeric.optimizer.chain import policies, restricted
from numeric.optimizer.chain.problem import ChainProblem
from numeric.optimizer.problem import NoSteadyStateError, Problem
from numeric.optimizer.restricted import best_thresholds
from numeric.optimizer.simplification import PolicySimplifier
from numeric.optimizer.solution import solve
from numeric.optimizer.zones import cut_into_zones
from numeric.results import Results

_PROMISED_GAP = 1e-6
_CHAIN_GAP = 1e-5
_FEW_STATES = 8  # beyond these, or for a smooth B, a chain's best thresholds are sought only on request


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best policy of its class. `model` is the given model with that policy in it.

    `upper_bound` holds for every policy with a steady state, of any class, and `gap` is that bound less the profit.
    `matters` has a row for each state: False where a source never runs, or where its threshold could as well be higher.
    `profit_of` holds the other policies that were met: the best of "any", the best "thresholds", and the "given" one.
    """

    model: Model
    policy: Policy
    results: Results
    upper_bound: float
    gap: float
    matters: tuple[tuple[bool, ...], ...]
    profit_of: dict[str, float]
    notes: tuple[str, ...]

    def described(self) -> list[list[str]]:
        """For each source, its name and when it runs in each state."""
        rows = zip(self.policy.states.values() or (self.policy.low, self.policy.high), self.matters, strict=True)
        columns = [[source.name for source in self.model.sources], *(map(described, *row) for row in rows)]
        return [list(row) for row in zip(*columns, strict=True)]

    def _repr_markdown_(self) -> str:
        header = ["source", *map(_plain, self.policy.states or (state.name for state in self.model.states))]
        table = markdown_table(header, ([_plain(name), *rules] for name, *rules in self.described()))
        figures = f"Profit {self.results.profit:.10g}, upper bound {self.upper_bound:.10g}, gap {self.gap:.2g}."
        return "\n\n".join([table, figures, *self.notes])


@waiting("seeking the best policy")
def optimize(
    model: ModelOrPath,
    insensitive: bool = False,
    thresholds_only: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Optimum:
    """Find the most profitable policy, with a bound on what any policy earns.

    The policy has bands where they earn more than thresholds. That of a chain has a row for every state.

    Args:
        model: The model, with or without a policy, or its file's path.
        insensitive: Whether to keep to one threshold for each source, the same in every state.
        thresholds_only: Whether to keep to one threshold for each source and state.
        progress: For a chain, called with the percentage done, and 100.

    Returns:
        An `Optimum`: the `policy`, the `model` with it, its `results`, the `upper_bound`, the `gap` between that and
        the profit, and `notes`.

    Raises:
        InputError: If there is no policy to choose, or none has a steady state.

    Example:
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> best = hp.optimize(model)
        >>> print(f"{best.results.profit:.4f} with stock up to {best.results.upper_level:.3f}", best.gap < 1e-8)
        2.2500 with stock up to 0.000 True
    """
    model = as_model(model)
    if not any(source.capacity for source in model.sources):
        raise InputError(Fault("source", "none has any capacity, so there is no policy to choose", file=model.file))
    if model.is_chain:
        return _optimize_chain(model, insensitive, thresholds_only, progress)
    problem = problem_of(model)
    solution, simplifier = solve(problem), PolicySimplifier(problem)
    policy = best = simplifier.simplify(solution.policy)
    profit_of = {"any": simplifier.evaluate(best)[0]}
    if best.banded and not insensitive:
        thresholds = simplifier.simplify(best_thresholds(problem, best, tied=False))
        profit_of["thresholds"] = simplifier.evaluate(thresholds)[0]
        if thresholds_only or profit_of["thresholds"] >= profit_of["any"] - simplifier.tolerance:
            policy = thresholds
    if insensitive:
        simplifier = PolicySimplifier(problem, tied=True)
        policy = simplifier.simplify(
            best if best.low == best.high and not best.banded else best_thresholds(problem, best, True)
        )
    if model.policy:
        profit_of["given"] = simplifier.evaluate(model.policy)[0]

    model = replace(model, policy=policy)
    results = evaluate(model)
    notes = _losses(problem.scale, policy, results.profit, profit_of, insensitive)
    notes += _limits(solution.unbounded, results, best)
    if any(zone.curve for zone in problem.zones):
        notes.append("B is smooth, so the bound is checked at many points, and is no proof.")
    bound, doubts = _checked_bound(solution.upper_bound, results.profit, profit_of["any"], problem.scale, _PROMISED_GAP)
    matters = simplifier.matters(policy)
    return Optimum(model, policy, results, bound, bound - results.profit, matters, profit_of, (*notes, *doubts))


def _optimize_chain(
    model: Model, insensitive: bool, thresholds_only: bool, progress: Callable[[int, int], None] | None
) -> Optimum:
    # SciPy's sparse solvers are slow to import, and two states need none.
    from numeric.optimizer.chain.solution import solve as solve_chain

    problem, notes = ChainProblem(model), []
    if not problem.keeps_up():
        raise NoSteadyStateError.of(model)
    done = 0

    def report(percent: float) -> None:
        nonlocal done
        done = max(done, int(percent))
        if progress:
            progress(done, 100)

    solution = solve_chain(problem, lambda share: report(50 * share))
    policy = best = policies.simplified(problem, solution.policy)
    profit_of = {"any": policies.profit_of(problem, best)}
    quick = len(problem.names) <= _FEW_STATES and not problem.smooth
    if insensitive or (best.banded and (thresholds_only or quick)):
        found, finished = restricted.best_thresholds(problem, best, insensitive, lambda share: report(60 + 30 * share))
        found = policies.simplified(problem, found, insensitive)
        earned = policies.profit_of(problem, found)
        profit_of |= {} if insensitive else {"thresholds": earned}
        if insensitive or thresholds_only or earned >= profit_of["any"] - 1e-9 * problem.scale:
            policy, profit_of["any"] = found, max(earned, profit_of["any"])
        if not finished:
            notes.append("The search for thresholds reached its limit of work, so others may earn a little more.")
        elif problem.smooth:
            notes.append("The thresholds were sought on a staircase of B, so others may earn a little more.")
    if problem.smooth:
        notes.append("B is smooth, so the bound is checked at three points of each cell of a grid, and is no proof.")
    if model.policy:
        profit_of["given"] = policies.profit_of(problem, model.policy)

    model = replace(model, policy=policy)
    results = evaluate(model)
    notes[:0] = _losses(problem.scale, policy, results.profit, profit_of, insensitive)
    notes += _limits(solution.unbounded, results, best)
    error = float(results.error_estimate) if problem.smooth else 0.0
    earned, most = results.profit, profit_of["any"]
    bound, doubts = _checked_bound(solution.upper_bound, earned, most, problem.scale, _CHAIN_GAP, error)
    report(100)
    matters = policies.matters(problem, policy, results.upper_level, insensitive)
    return Optimum(model, policy, results, bound, bound - results.profit, matters, profit_of, (*notes, *doubts))


def _checked_bound(
    bound: float, profit: float, best: float, scale: float, promised: float, error: float = 0.0
) -> tuple[float, list[str]]:
    """The bound to report, and what is doubtful about it, each with a warning.

    `best` is the most that was earned, and `error` the relative error that the profits may have.
    """
    size, doubts = max(abs(best), 1e-2 * scale), []
    if not abs(bound - best) <= (promised - error) * size:
        doubt = f"The best policy found earns {best:.9g}, but the bound is {bound:.9g}."
        doubts.append(f"{doubt} It is not proved to be the best.")
    if profit - bound > (PROMISED_ACCURACY + error) * size:
        doubts.append("The check of the bound missed a feature of B, since this policy beats it. There is no bound.")
        bound = math.inf
    for doubt in doubts:
        warnings.warn(doubt, HedgepointWarning, stacklevel=4)
    return max(bound, profit), doubts  # they may cross by the quadrature's own error


def problem_of(model: Model) -> Problem:
    """The model's Bellman problem."""
    model = replace(model, measures={}) if model.measures else model  # they play no part in the search
    return Problem(model, cut_into_zones(model, Evaluator(model).defection))


def _losses(scale: float, policy: Policy, profit: float, profit_of: dict[str, float], tied: bool) -> list[str]:
    def loss(worse: float, better: float) -> str:
        if better - worse <= 1e-9 * scale:
            return "nothing"
        return f"{better - worse:.6g}" + (f" ({100 * (better - worse) / abs(better):.3g} %)" if better else "")

    notes, best = [], profit_of["any"]
    if tied:
        notes.append(f"Ignoring the state loses {loss(profit, best)} against the best policy, which earns {best:.7g}.")
    elif policy.banded and "thresholds" in profit_of:
        other = profit_of["thresholds"]
        notes.append(f"Bands beat thresholds here: the best thresholds earn {other:.7g}, and lose {loss(other, best)}.")
    elif profit < best - 1e-9 * scale:
        notes.append(f"Thresholds lose {loss(profit, best)} against the best policy, whose bands earn {best:.7g}.")
    if (given := profit_of.get("given")) == -math.inf:
        notes.append("The model's own policy was ignored. It has no steady state.")
    elif given is not None:
        notes.append(f"The model's own policy was ignored. It earns {given:.7g}, and loses {loss(given, best)}.")
    return notes


def _limits(unbounded: str | None, results: Results, best: Policy) -> list[str]:
    ends = [top for rule in best.rules for _, top in bands(rule)]
    if unbounded == "stock":
        return [
            "No policy attains the bound: stock costs nothing, so higher thresholds always earn a little more, and "
            "these are only high enough to come near it. Making stock for ever would show a higher profit, as output "
            "counts when it is made, but has no steady state. Give inventory.holding_cost a positive value."
        ]
    if unbounded == "backlog" and min(ends, default=0) < min(results.upper_level, 0):
        return [
            "No policy attains the bound: a deep backlog costs nothing and drives no more customers away, so lower "
            "thresholds always earn a little more, and these are only low enough to come near it. Give "
            "inventory.backlog_cost a positive value, or let B rise to 1."
        ]
    return []


def _plain(text: str) -> str:
    """A user's text, kept from being read as Markdown."""
    return "".join(letter if letter.isalnum() or letter == " " else f"&#{ord(letter)};" for letter in text)
