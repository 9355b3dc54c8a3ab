"""A chain as the Bellman equations see it: a generator, and in each state a short list of modes."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from codegen.bellman.formulas import bellman_formulas
from codegen.spec import TIE_TOLERANCE
from derive.support.errors import quietly
from numeric.evaluator import Evaluator
from numeric.inputs.chains import as_markov, unreliable_places
from numeric.model import Demand, Model, Steps
from numeric.optimizer.zones import cut_into_zones

_MOST_KNOTS = 1000


class ChainProblem:
    """Mode m runs the first m sources, which are the most profitable, and no other set is ever better.

    `capacities` has a row for each state and a column for each source, and `supplies` and `earnings` one for each mode.
    """

    def __init__(self, model: Model) -> None:
        self.model = model = replace(model, policy=None, measures={})
        self.formulas = bellman_formulas(holding_cost=model.holding_cost, backlog_cost=model.backlog_cost)
        states, rates = model.chain_states, as_markov(model.demand).rates
        self.names = [state.name for state in states]
        self.demands = np.array([rates[state.demand] for state in states], float)
        self.profits = np.array([source.unit_profit for source in model.sources], float)
        self.capacities = np.array(
            [[own.capacity * (place not in state.down) for place, own in enumerate(model.sources)] for state in states]
        )
        self.supplies = _running_sums(self.capacities)
        self.earnings = _running_sums(self.formulas.source_earnings(self.profits, self.capacities))
        self.generator = _generator(model)
        self.leaving = np.abs(self.generator.diagonal())
        jumps = self.generator / np.where(self.leaving > 0, self.leaving, 1.0)[:, None]  # rates may be far apart
        visits = np.linalg.solve(jumps.T + 1, np.ones(len(states))) / np.where(self.leaving > 0, self.leaving, 1.0)
        self.shares = visits / visits.sum()

        # Typical sizes of a rate, of x and of money per unit time. Only tolerances and first guesses use them.
        self.rate = 2 * float(self.shares @ self.leaving) or 1.0
        self.length = float(self.demands.max()) / self.rate
        takings = np.abs(self.profits) * np.minimum(self.capacities.max(axis=0), self.demands.max())
        costs = [cost * self.length for cost in (model.holding_cost, model.backlog_cost) if cost]
        self.scale = float(takings.max()) or min(costs, default=1.0)

        # B does not depend on the chain, so a two-state firm with the same typical length has the same zones.
        reliable = [replace(source, failure_rate=None, repair_rate=None) for source in model.sources]
        self.twin = replace(model, demand=Demand(self.demands.max(), 0, self.rate / 2, self.rate / 2), sources=reliable)
        self.zones = cut_into_zones(self.twin, Evaluator(model).defection)
        self.smooth = any(zone.curve for zone in self.zones)
        self.edges = np.array([zone.top for zone in self.zones[:0:-1]])

    @cached_property
    def knots(self) -> np.ndarray:
        """Rising points that follow a smooth B wherever it moves, and a table's rows among them."""
        moving = [zone.grid[1:][np.abs(np.diff(zone.defection(zone.grid))) > 1e-4] for zone in self.zones if zone.curve]
        knots = np.unique(np.concatenate([[], *moving]))
        return knots[knots < -1e-6 * self.length][:: len(knots) // _MOST_KNOTS + 1]

    def staircase(self) -> "ChainProblem":
        """The same problem with a step of B between each two knots."""
        points = np.union1d(self.knots, self.edges)
        points = np.append(2 * points[0] - self.length, points)
        levels = self.defection(((points[:-1] + points[1:]) / 2)[:, None]).ravel()
        levels[0] = self.zones[-1].defection(-math.inf)
        with quietly():  # any doubt about B has been told
            return ChainProblem(replace(self.model, defection=Steps(points[-2:0:-1].tolist(), levels[::-1].tolist())))

    def drifts(self, defection: np.ndarray | float) -> np.ndarray:
        """The drifts, on two new last axes for the state and the mode."""
        drifts = self.formulas.drift(self.supplies, self.demands[:, None], np.asarray(defection)[..., None, None])
        return np.where(np.abs(drifts) <= TIE_TOLERANCE * self.demands[:, None], 0.0, drifts)

    def cost_slope(self, x: np.ndarray) -> np.ndarray:
        """The slope of the cost of surplus or backlog."""
        return np.where(x > 0, *(slope() for slope in self.formulas.cost_slopes))

    def defection(self, points: np.ndarray) -> np.ndarray:
        """B at rows of rising points. Each row lies in one zone, and takes B's limits from inside it."""
        places = len(self.edges) - np.searchsorted(self.edges, points[:, 0], side="right")
        found = np.empty(points.shape)
        for place in np.unique(places):
            found[places == place] = self.zones[place].defection(points[places == place])
        return found

    def defection_below(self, x: float) -> np.ndarray:
        """The least and the most that B is from x down."""
        zones = [zone for zone in self.zones if zone.bottom <= x]
        values = np.concatenate([zone.defection(np.append(zone.grid[zone.grid < x], x)) for zone in zones])
        return np.array([values.min(), values.max()])

    def resting(self, below: np.ndarray, above: np.ndarray) -> np.ndarray:
        """The most that each state earns at rest at points with these B on their two sides, or −∞ if it cannot rest.

        The sales are then anything between the orders on one side and those on the other.
        """
        most, least = np.maximum(below, above), np.minimum(below, above)
        fewest, wanted = (-self.drifts(defection)[..., 0] for defection in (most, least))
        sales = np.clip(self.capacities @ (self.profits > 0), fewest, wanted)
        outputs = self.formulas.resting_output(self.capacities, (sales[..., None] - self.supplies[:, :-1]).clip(0))
        earnings = self.formulas.source_earnings(self.profits, outputs).sum(axis=-1)
        return np.where(self.drifts(most)[..., -1] >= 0, earnings, -np.inf)

    def tail(self, x: float, defections: np.ndarray, reached: float) -> tuple[float, np.ndarray]:
        """For a tail from x in which B is any of these: a V′ for all states that promises little, and each Hamiltonian.

        The Hamiltonians leave out the cost and switching. `reached` is a profit that some policy earns.
        """
        marginals, drifts = self.formulas.break_even(self.profits), self.drifts(defections)
        if (shortfall := self.shares @ drifts[0, :, -1]) < 0 < x and reached > -math.inf:
            # The promise then falls without end as V′ rises, and need only fall below what was reached.
            earnings, cost_slope = self.shares @ self.earnings[:, -1], self.cost_slope(np.array(x))
            enough = self.formulas.chain_marginal(reached - self.scale / 100, earnings, shortfall, cost_slope, x, 0)
            marginals = np.append(marginals, enough)
        heights = self.formulas.chain_hamiltonian(self.earnings, drifts, marginals[:, None, None, None], 0, 0, 0)
        heights = heights.max(axis=(1, 3))
        best = int((heights @ self.shares).argmin())
        return float(marginals[best]), heights[best]

    def keeps_up(self) -> bool:
        """Whether any policy stops the backlog from growing."""
        best, deepest = self.drifts(np.append(self.defection_below(0.0)[1], self.zones[-1].defection(-math.inf)))[
            ..., -1
        ]
        return bool((best >= 0).all() or self.shares @ (deepest - TIE_TOLERANCE * self.demands) > 0)


def _running_sums(rows: np.ndarray) -> np.ndarray:
    return np.pad(rows.cumsum(axis=1), ((0, 0), (1, 0)))


def _generator(model: Model) -> np.ndarray:
    """Demand and the sources switch independently, so it is a Kronecker sum, in the order of `chain_states`."""
    rates = np.array(as_markov(model.demand).switching, float)
    for source in (model.sources[place] for place in reversed(unreliable_places(model.sources))):
        own = np.array([[0, source.failure_rate], [source.repair_rate, 0]], float)
        rates = np.kron(rates, np.eye(2)) + np.kron(np.eye(len(rates)), own)
    return rates - np.diag(list(map(math.fsum, rates)))
