"""Capacity options (§9.5): what a subcontractor's capacity is worth for a time, and which subcontractors to sign."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cache
from numbers import Real

from derive.support.errors import Fault, InputError, nearest, quoted
from derive.support.waiting import waiting
from numeric.model import Model, ModelOrPath, as_model
from numeric.optimizer import optimize
from numeric.optimizer.chain.problem import ChainProblem
from numeric.optimizer.gain import best_gain
from numeric.optimizer.optimum import problem_of
from numeric.optimizer.problem import NoSteadyStateError

MOST_OFFERS = 16


@dataclass(frozen=True)
class OptionValue:
    """The best profit per unit time with the source and without it: −∞ if a costly backlog then grows for ever."""

    max_fee: float
    profit_with: float
    profit_without: float

    def _repr_markdown_(self) -> str:
        profits = f"{self.profit_with:.7g} with the source and {self.profit_without:.7g} without it"
        return f"The option is worth at most **{self.max_fee:.7g}**: the best profit is {profits}."


@dataclass(frozen=True)
class Group:
    """Subcontractors to sign, the best profit per unit time with them, their fees, and the net over the duration."""

    sources: tuple[str, ...]
    profit: float
    fees: float
    net: float


@waiting("pricing the option")
def option(model: ModelOrPath, source: str, duration: float, thresholds_only: bool = False) -> OptionValue:
    """The worth of a capacity option: the largest up-front fee that a source repays.

    Args:
        model: The model, or its file's path. Its policy is ignored: the best is found with the source and without.
        source: The source's name.
        duration: The length of the contract.
        thresholds_only: Whether to leave out policies with bands.

    Returns:
        An `OptionValue`: the `max_fee`, and per unit of time the `profit_with` and the `profit_without`.

    Raises:
        InputError: If there is no such source, or the duration is bad.

    Example:
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> print(f"{hp.option(model, 'overflow', duration=100).max_fee:.2f}")
        76.54
    """
    model = as_model(model)
    _refuse(*_duration_faults(duration), *_name_faults(model, "source", source))
    profit_with = optimize(replace(model, policy=None), thresholds_only=thresholds_only).results.profit
    profit_without = _profit_without(model, {source}, thresholds_only)
    # A source may be left idle, so it is never worth less than nothing.
    return OptionValue(max(profit_with - profit_without, 0.0) * duration, profit_with, profit_without)


@waiting("comparing groups of sources")
def best_group(
    model: ModelOrPath,
    fees: Mapping[str, float],
    duration: float,
    thresholds_only: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Group:
    """Choose which subcontractors to sign, when each asks an up-front fee.

    The search is exact. It skips only groups that could not win even if every undecided source came with no fee.

    Args:
        model: The model, or its file's path. Its policy is ignored, since each group gets its own best.
        fees: The fee of each subcontractor that asks one, by name, for at most 16. The other sources are free.
        duration: The length of the contracts.
        thresholds_only: Whether to leave out policies with bands.
        progress: Called with the number of groups done, and the number in all.

    Returns:
        The `Group` that leaves most: its `sources`, its `profit` per unit of time, its `fees`, and the `net` over the
        duration.

    Raises:
        InputError: If a name, a fee or the duration is bad, or no group has a steady state.

    Example:
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> [hp.best_group(model, {"overflow": fee}, duration=100).sources for fee in (5, 500)]
        [('overflow',), ()]
    """
    model = as_model(model)
    faults = _duration_faults(duration)
    for name, fee in fees.items():
        faults += _name_faults(model, "fee", name)
        if not (isinstance(fee, Real) and 0 <= float(fee) < math.inf):
            faults.append(Fault("fee", f"{quoted(fee)}, for {quoted(name)}, must be a finite number, 0 or more"))
    if len(fees) > MOST_OFFERS:
        faults.append(Fault("fee", f"is given for {len(fees)} sources, and the limit is {MOST_OFFERS}"))
    _refuse(*faults)

    offers = [source.name for source in model.sources if source.name in fees]
    profit_without = cache(lambda declined: _profit_without(model, declined, thresholds_only))
    best, settled = Group((), -math.inf, 0.0, -math.inf), 0

    def explore(signed: tuple[str, ...], declined: frozenset[str]) -> None:
        nonlocal best, settled
        profit, paid = profit_without(declined), math.fsum(fees[name] for name in signed)
        group, undecided = Group(signed, profit, paid, profit * duration - paid), offers[len(signed) + len(declined) :]
        if group.net - 1e-9 * abs(profit) * duration > best.net:  # a tie goes to the group met first, which signs less
            if undecided:
                explore(signed, declined | {undecided[0]})
                explore((*signed, undecided[0]), declined)
                return
            best = group
        settled += 2 ** len(undecided)
        if progress:
            progress(settled, 2 ** len(offers))

    explore((), frozenset())
    if best.net == -math.inf:
        raise NoSteadyStateError.of(model)
    return best


def _profit_without(model: Model, names: Collection[str], thresholds_only: bool) -> float:
    sources = [replace(source, capacity=0.0) if source.name in names else source for source in model.sources]
    model = replace(model, sources=sources, policy=None)
    try:
        if not any(source.capacity for source in sources):
            # x only falls until every customer leaves, which no chain of states can change.
            return best_gain(problem_of(ChainProblem(model).twin if model.is_chain else model), 0.0)
        return optimize(model, thresholds_only=thresholds_only).results.profit
    except NoSteadyStateError:
        if model.backlog_cost:
            return -math.inf
        # The backlog grows for ever at no cost, and every source that earns anything runs flat out.
        if model.is_chain:
            chain = ChainProblem(model)
            return float(chain.shares @ chain.earnings.max(axis=1))
        problem = problem_of(model)
        return float(problem.formulas.unconfined(*(table.earnings.max() for table in problem.mode_tables)))


def _duration_faults(duration: float) -> list[Fault]:
    if isinstance(duration, Real) and 0 < float(duration) < math.inf:
        return []
    return [Fault("duration", f"must be a finite number above 0, not {quoted(duration)}")]


def _name_faults(model: Model, key: str, name: str) -> list[Fault]:
    names = [source.name for source in model.sources]
    if name in names:
        return []
    fix = nearest(str(name), names) or f"The sources are {', '.join(map(quoted, names[:20]))}."
    return [Fault(key, f"the model has no source named {quoted(name)}", fix, model.file)]


def _refuse(*faults: Fault) -> None:
    if faults:
        raise InputError(*faults)
