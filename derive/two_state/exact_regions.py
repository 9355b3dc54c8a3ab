"""The regions of one firm with B in steps, when some of its inputs are symbols.

Each comparison is settled by the inputs' numbers and recorded, so the result holds wherever those conditions do.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import sympy as sp
from sympy import Basic, Expr, Symbol, oo

from derive.model import symbols as s
from derive.model.dynamics import HIGH, LOW, Dynamics
from derive.support.errors import Fault, InputError

Bands = Sequence[tuple[Expr, Expr]]


@dataclass(frozen=True)
class Firm:
    """A model in SymPy's terms. Pairs are for the low state and the high one."""

    demands: Sequence[Expr]
    leaving_rates: Sequence[Expr]
    capacities: Sequence[Sequence[Expr]]
    policy: Sequence[Sequence[Bands]]
    unit_profits: Sequence[Expr]
    breakpoints: Sequence[Expr]
    levels: Sequence[Expr]
    holding_cost: Expr
    backlog_cost: Expr = sp.S.Zero
    numbers: Mapping[Symbol, Expr] = field(default_factory=dict)  # the value of each input that is left as a symbol
    measures: Mapping[str, Expr] = field(default_factory=dict)  # the user's own, in terms of tallies

    def constants(self, source: int = 0) -> dict[Expr, Expr]:
        """What the derivation's symbols stand for. Those of any one source are taken from `source`."""
        pairs = zip(
            (s.demand_low, s.demand_high, s.low_to_high, s.high_to_low),
            (*self.demands, *self.leaving_rates),
            strict=True,
        )
        known = dict(pairs) | {s.holding_cost: self.holding_cost, s.backlog_cost: self.backlog_cost}
        return known | {s.plant_capacity: self.capacities[LOW][0], s.unit_profit: self.unit_profits[source]}


@dataclass(frozen=True)
class Interval:
    """An interval of x in which B and every source's supply are constant."""

    top: Expr
    bottom: Expr
    stocked: bool  # whether it lies above 0
    defection: Expr
    supplies: tuple[tuple[Expr, ...], ...]  # in each state, from each source
    drifts: tuple[Expr, ...]


@dataclass(frozen=True)
class RestingPoint:
    """A level at which x waits for the state to change, and what each source supplies meanwhile."""

    level: Expr
    supplies: tuple[Expr, ...]


class Partition:
    """The intervals between the upper and the lower level, from the top, and the conditions under which they apply."""

    def __init__(self, firm: Firm, dynamics: Dynamics) -> None:
        self.firm, self.dynamics = firm, dynamics
        self.conditions: list[Basic] = []
        edges = self._edges()
        whole = self._intervals(edges)
        rising = next((k for k in reversed(range(len(whole))) if not self.holds(whole[k].drifts[LOW] > 0)), -1) + 1
        if rising in (0, len(whole)) or self._escapes(*whole[rising - 1 : rising + 1]):
            cause = "there is no closed form, since x does not rise to a level in the low state and fall in the high"
            raise InputError(Fault("policy", cause))
        falling = next((k for k in range(rising, len(whole)) if self.holds(whole[k].drifts[HIGH] >= 0)), len(whole))
        self.intervals = whole[rising:falling]
        self.upper = self._rest(LOW, *whole[rising - 1 : rising + 1])
        self.lower = self._rest(HIGH, *whole[falling - 1 : falling + 1]) if falling < len(whole) else None
        self._record_order(edges, self.upper.level)

    def holds(self, condition: Basic) -> bool:
        """Whether the condition is true of the inputs' numbers. It, or its opposite, is added to `conditions`."""
        true = bool(condition.xreplace(self.firm.numbers))
        if isinstance(condition, sp.Not | sp.And | sp.Or):
            # One part may settle it. The best is one that is known already, and then one that allows equality.
            parts = sorted(sp.ordered(condition.args), key=lambda own: (own not in self.conditions, _is_strict(own)))
            settling = [own for own in parts if bool(own.xreplace(self.firm.numbers)) == isinstance(condition, sp.Or)]
            for part in settling[:1] or parts:
                self.holds(part)
        else:
            self._record(condition if true else ~condition)
        return true

    def orders(self, state: int, share: Expr) -> Expr:
        """The rate of orders in a state, when this share of the customers leaves."""
        return self.dynamics.orders.xreplace({s.demand: self.firm.demands[state], s.defection: share})

    def _escapes(self, above: Interval, below: Interval) -> bool:
        """Whether the high state carries x past the level at which the low state stops it."""
        over, under = (own.drifts[HIGH].xreplace(self.firm.numbers) for own in (above, below))
        return bool(over > 0 and under >= 0)

    def _record(self, condition: Basic) -> None:
        if condition.free_symbols and condition not in self.conditions:
            self.conditions.append(condition)

    def _edges(self) -> list[tuple[Expr, tuple[int, ...]]]:
        """Each edge with its role, from the top. In a tie thresholds come first, in the sources' order.

        A role is (0, −state, source, band, end) for an edge of the policy, and (1, step) for one of B.
        """
        edges: list[tuple[Expr, tuple[int, ...]]] = [
            (edge, (0, -state, source, band, end))
            for state, rules in enumerate(self.firm.policy)
            for source, rule in enumerate(rules)
            for band, ends in enumerate(rule)
            for end, edge in enumerate(ends)
        ]
        edges += [(edge, (1, step)) for step, edge in enumerate((sp.S.Zero, *self.firm.breakpoints))]
        return sorted(edges, key=lambda edge: (-edge[0].xreplace(self.firm.numbers), edge[1]))

    def _intervals(self, edges: list[tuple[Expr, tuple[int, ...]]]) -> list[Interval]:
        firm, intervals = self.firm, []
        running: dict[tuple[int, ...], bool] = {}
        steps, top = 0, oo
        for bottom, role in [*edges, (-oo, ())]:
            if bottom != top:
                share = firm.levels[steps - 1] if steps else sp.S.Zero
                supplies = tuple(
                    tuple(capacity if running.get((-state, k)) else sp.S.Zero for k, capacity in enumerate(capacities))
                    for state, capacities in enumerate(firm.capacities)
                )
                drifts = tuple(self._drift(state, sum(supplies[state]), share) for state in (LOW, HIGH))
                intervals.append(Interval(top, bottom, not steps, share, supplies, drifts))
            if role[:1] == (0,):
                running[role[1:3]] = not running.get(role[1:3])
            steps, top = steps + (role[:1] == (1,)), bottom
        return intervals

    def _drift(self, state: int, supply: Expr, share: Expr) -> Expr:
        return self.dynamics.drift.xreplace({s.supply: supply, s.demand: self.firm.demands[state], s.defection: share})

    def _rest(self, state: int, above: Interval, below: Interval) -> RestingPoint:
        """The sources that run just below the level meet the orders from just above it, best first."""
        supplies, unmet = [], self.orders(state, above.defection)
        rule = self.dynamics.resting_output.rewrite(sp.Piecewise)
        for capacity in below.supplies[state]:
            known = {s.offered: capacity, s.unmet: unmet}
            supplies.append(next(rate.xreplace(known) for rate, case in rule.args if self.holds(case.xreplace(known))))
            unmet -= supplies[-1]
        return RestingPoint(below.top, tuple(supplies))

    def _record_order(self, edges: list[tuple[Expr, tuple[int, ...]]], upper: Expr) -> None:
        """Record the order of the edges as conditions. Those above the upper level need only stay above it."""
        finite = [edge for edge in edges if edge[0] not in (oo, -oo)]
        first = [edge for edge, _ in finite].index(upper)
        for above, below in (*((edge, finite[first]) for edge in finite[:first]), *pairwise(finite[first:])):
            if above[0] != below[0]:
                self._record(above[0] >= below[0] if above[1] < below[1] else above[0] > below[0])


def _is_strict(condition: Basic) -> bool:
    return not isinstance(condition, sp.GreaterThan | sp.LessThan)
