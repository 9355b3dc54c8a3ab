"""How x moves, read off the model's own numbers: who supplies, who leaves, and what happens at a point of rest."""

from functools import cached_property

import numpy as np

from codegen.spec import TIE_TOLERANCE
from numeric.independent.plain_formulas import Evaluation, PreciseEvaluation, read
from numeric.model import Formula, Model, Staircase, Steps, Table, bands

_PROBES = -(10.0 ** np.arange(2, -25, -1))
_JUST_BELOW_ZERO = -1e-25


class Motion:
    """A model with a policy. States go by their place: 0 is low, or up."""

    def __init__(self, model: Model) -> None:
        assert model.policy
        self.model, self.rules = model, (model.policy.low, model.policy.high)
        self.demands = np.array([state.demand for state in model.states], float)
        self.leaving_rates = np.array([state.leaving_rate for state in model.states], float)
        self.ties = TIE_TOLERANCE * self.demands  # the largest drifts that count as zero
        self.smooth = isinstance(model.defection, Formula) or getattr(model.defection, "between", "") == "linear"
        self._precise: dict[float, float] = {}

    @cached_property
    def edges(self) -> np.ndarray:
        """The finite points, rising, at which a source switches or B has a step or a knot."""
        switches = [end for rules in self.rules for rule in rules for band in bands(rule) for end in band]
        points = np.concatenate([[0.0], switches, self._knots[0]])
        return np.unique(points[abs(points) < 1e59]) + 0.0

    def output(self, state: int, source: int, x: np.ndarray) -> np.ndarray:
        """The source's capacity where x is in one of its bands, ends included, and otherwise 0."""
        starts, ends = np.array([(-np.inf, -np.inf), *bands(self.rules[state][source])]).T
        return self.model.states[state].capacities[source] * (x <= ends[np.searchsorted(starts, x, "right") - 1])

    def supply(self, state: int, x: np.ndarray) -> np.ndarray:
        return sum((self.output(state, source, x) for source in range(len(self.model.sources))), np.zeros(x.shape))

    def orders(self, x: np.ndarray) -> np.ndarray:
        """[state, …]: the rate of the customers who stay."""
        return np.multiply.outer(self.demands, 1 - self.leaving(x))

    def drifts(self, x: np.ndarray) -> np.ndarray:
        """[state, …]: dx/dt."""
        return np.array([self.supply(state, x) for state in (0, 1)]) - self.orders(x)

    def outputs_at_rest(self, state: int, level: float) -> np.ndarray:
        """By source: each in turn, best first, takes what it can of the orders placed just above the level."""
        above = level + self.smooth * 8 * np.spacing(abs(level))
        left, outputs = self.orders(np.array([above]))[state, 0], []
        for source in range(len(self.model.sources)):
            offer = self.output(state, source, np.array([level]))[0]
            outputs.append(min(offer, left) if left > self.ties[state] else 0.0)
            left -= offer
        return np.array(outputs)

    def leaving(self, x: np.ndarray) -> np.ndarray:
        """B."""
        knots, shares = self._knots
        if isinstance(self.model.defection, Formula):
            below = self._formula(np.minimum(x, _JUST_BELOW_ZERO))
        else:
            below = np.interp(-x, -knots, shares) if self.smooth else shares[np.searchsorted(-knots, -x)]
        return np.where(x < 0, below, 0.0)

    @cached_property
    def _knots(self) -> tuple[np.ndarray, np.ndarray]:
        """The falling points of B's steps or of its table, and B above each and below the last, or at each."""
        match self.model.defection:
            case Steps(breakpoints, levels):
                return np.array(breakpoints, float), np.array(levels, float)
            case Table(backlog, defection, between):
                return -np.array(backlog[between == "step" :], float), np.array(defection, float)
            case Staircase(steps=steps, step_width=width):
                corners = -width * np.arange(steps + 1)
                heights = self._formula(np.minimum(corners, -1e-40))
                return corners[1:], np.append(np.nan_to_num((heights[:-1] + heights[1:]) / 2, nan=1), 1.0)
        return np.empty(0), np.empty(0)

    def _formula(self, x: np.ndarray) -> np.ndarray:
        """In float64, but for the points where that has no value or is too near a 0/0 at x = 0."""
        values = self._evaluated(Evaluation, x)
        doubtful = ~np.isfinite(values) | (x > self._cancels_above)
        fresh = np.array(list(set(x[doubtful].tolist()) - self._precise.keys()))
        self._precise |= zip(fresh.tolist(), self._evaluated(PreciseEvaluation, fresh).tolist(), strict=True)
        values[doubtful] = [self._precise[point] for point in x[doubtful].tolist()]
        return values

    @cached_property
    def _cancels_above(self) -> float:
        rough, precise = (self._evaluated(kind, _PROBES) for kind in (Evaluation, PreciseEvaluation))
        return float(10 * _PROBES[abs(rough - precise) > 1e-13 * np.maximum(1, abs(precise))].min(initial=0))

    def _evaluated(self, kind: type[Evaluation], x: np.ndarray) -> np.ndarray:
        defection = self.model.defection
        assert isinstance(defection, Formula | Staircase)
        values = {"x": x, "backlog": -x, "lead_time": -x / (self.model.sources[0].capacity or np.nan)}
        return np.array(
            np.broadcast_to(kind(read(defection.formula), values | dict(defection.parameters))(), x.shape), float
        )
