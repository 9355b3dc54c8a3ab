"""A split of the ranges by thresholds, with the best form in each part."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codegen.rewriting.algebra.trees import ZERO, call, cost, either, number, subtrees
from codegen.rewriting.errors.arithmetic import Flags, Floats
from derive.formula.tree import COMPARISONS, Node
from derive.formula.tree_text import tree_text

Rows = NDArray[np.intp]

_DEPTH = 4
_FORMS_TRIED = 48
_FIRST_SPLITS_TRIED = 3
_BRANCH_COST = 8
_INDIFFERENCE = 4


class Choice(NamedTuple):
    """A form or a piecewise, its penalty at every sample, and its cost plus its penalty at the rows that it is for."""

    price: float
    form: Node
    penalties: Floats


class _Split(NamedTuple):
    price: float
    quantity: Node
    condition: Node
    holds: Flags  # at every sample


class Branching:
    """`penalties` has a row for each form and a column for each sample. It is in the units of a form's cost.

    `quantities` are what a condition may compare with a threshold, with their values at the samples.
    """

    def __init__(self, forms: Sequence[Node], penalties: Floats, quantities: Mapping[Node, Floats]) -> None:
        self.forms, self.penalties, self.quantities = forms, penalties, quantities
        self.costs = np.array(list(map(cost, forms)))

    def best(self, rows: Rows, depth: int = _DEPTH) -> Choice:
        """The form or piecewise with the least price at these rows."""
        prices = self.penalties[:, rows].sum(axis=1) + self.costs
        found = Choice(float(prices.min()), self.forms[prices.argmin()], self.penalties[prices.argmin()])
        if not depth or found.price < 2 * self.costs.min() + _BRANCH_COST:
            return found
        table, costs = self._shortlist(rows, prices)
        splits = filter(None, (self._split(own, rows, (table, table), costs) for own in self.quantities))
        ranked = sorted(splits, key=_price)[: _FIRST_SPLITS_TRIED if depth == _DEPTH else 1]
        for split in (*filter(None, (self._by_sign(own, rows) for own in ranked)), *ranked):
            if split.price < prices.min():
                found = min(found, self._branched(split, rows, depth), key=_price)
        return found

    def _by_sign(self, split: _Split, rows: Rows) -> _Split | None:
        """The split at 0 instead, if few rows would change sides: they may fail on either side for other reasons."""
        holds = self.quantities[split.quantity] < 0
        is_near = 0 < np.mean(holds[rows] != split.holds[rows]) < 0.25 and 0 < holds[rows].sum() < len(rows)
        return split._replace(condition=call("<", split.quantity, ZERO), holds=holds) if is_near else None

    def _branched(self, split: _Split, rows: Rows, depth: int) -> Choice:
        """The best choice on each side, and then the best threshold between those two."""
        then, otherwise = (self.best(rows[split.holds[rows] == side], depth - 1) for side in (True, False))
        tables = then.penalties[None, rows], otherwise.penalties[None, rows]
        split = self._split(split.quantity, rows, tables, np.zeros(1)) or split
        form = either(split.condition, then.form, otherwise.form)
        penalties = np.where(split.holds, then.penalties, otherwise.penalties)
        conditions = (own for own in subtrees(form) if own.kind in COMPARISONS)
        price = float(penalties[rows].sum()) + cost(form) + sum(map(_arbitrariness, conditions))
        return Choice(price, form, penalties)

    def _shortlist(self, rows: Rows, prices: Floats) -> tuple[Floats, Floats]:
        """The best forms overall, and the best ones that mend what those before them leave."""
        table, order = self.penalties[:, rows], np.argsort(prices, kind="stable")
        chosen = [*order[:8], int(self.costs.argmin())]
        for leader in order[:3]:
            left = table[leader]
            for _ in range(4):
                poor = left > 0
                helpers = np.argsort(np.minimum(table[:, poor], left[poor]).sum(axis=1) + self.costs + prices / 50)
                chosen += [*helpers[:4], int((table[:, poor].sum(axis=1) + self.costs).argmin())]
                left = np.minimum(left, table[helpers[0]])
        kept = list(dict.fromkeys(chosen))[:_FORMS_TRIED]
        return table[kept], self.costs[kept]

    def _split(self, quantity: Node, rows: Rows, tables: tuple[Floats, Floats], costs: Floats) -> _Split | None:
        """The best threshold, with a form of the first table below it and one of the second above."""
        everywhere = np.where(np.isnan(self.quantities[quantity]), np.inf, self.quantities[quantity])
        order = np.argsort(everywhere[rows], kind="stable")
        values = everywhere[rows[order]]
        if not len(places := np.flatnonzero(values[:-1] < values[1:])):
            return None
        below = np.cumsum(tables[0][:, order], axis=1, dtype=float)
        upper = below if tables[1] is tables[0] else np.cumsum(tables[1][:, order], axis=1, dtype=float)
        prices = (below + costs[:, None]).min(axis=0) + (upper[:, -1:] - upper + costs[:, None]).min(axis=0)
        # Any threshold in the run of good ones serves. Its middle leaves the most room for what was not sampled.
        good = prices[places] <= prices[places].min() + _INDIFFERENCE
        runs, middle = np.cumsum(~good), prices[places].argmin()
        first, last = places[good & (runs == runs[middle])][[0, -1]]
        relation, threshold = _plainest(float(values[first]), float(values[last + 1]))
        holds = everywhere < threshold if relation == "<" else everywhere <= threshold
        if not 0 < (count := holds[rows].sum()) < len(rows):
            return None
        is_zero = relation == "<=" and quantity.kind == "abs"
        condition = call(*(("==", *quantity.arguments) if is_zero else (relation, quantity)), number(threshold))
        price = float(prices[count - 1]) + cost(condition) + _BRANCH_COST + _arbitrariness(condition)
        return _Split(price, quantity, condition, holds)


def _arbitrariness(condition: Node) -> float:
    """A threshold other than 0 may fit only the samples, above all if it has many digits or tests a difference."""
    quantity, threshold = condition.arguments
    digits = len(tree_text(threshold).partition("e")[0].replace(".", "").strip("-0"))
    is_difference = any(own.kind == "+" and own.arguments[-1].kind == "negative" for own in subtrees(quantity))
    return 0 if threshold == ZERO else 2 + digits**2 + 6 * is_difference


def _price(found: Choice | _Split) -> float:
    return found.price


def _plainest(low: float, high: float) -> tuple[str, float]:
    """The plainest comparison that is true at `low` and false at `high`, with its threshold well between them."""
    if low <= 0 <= high:
        return "<" if low else "<=", 0.0
    sizes = [min(abs(own), 1e308) for own in (low, high)]
    middle = math.copysign(math.sqrt(sizes[0]) * math.sqrt(sizes[1]), high)
    power = math.copysign(float(f"1e{round(math.log10(abs(middle)))}"), high)
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 18))
    return "<", next((own for own in (power, *rounded) if low < own <= high), min(high, 1e308))
