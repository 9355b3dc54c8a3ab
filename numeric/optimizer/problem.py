"""A model as the Bellman equations see it: in each state, a short list of modes to choose from."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from codegen.bellman.formulas import bellman_formulas
from codegen.spec import TIE_TOLERANCE
from derive.model.states import HIGH, LOW
from derive.support.errors import Fault, InputError
from numeric.model import Model, State
from numeric.optimizer.bisection import bisect
from numeric.optimizer.zones import Zone, typical_length


class NoSteadyStateError(InputError):
    """No policy stops the backlog from growing."""

    @classmethod
    def of(cls, model: Model) -> "NoSteadyStateError":
        """The refusal of this model."""
        cause = "no policy has a steady state: all the sources together cannot keep up with the customers who stay"
        return cls(Fault("source", cause, "Add capacity, or let more customers leave.", model.file))


@dataclass(frozen=True, eq=False)
class ModeTable:
    """The modes of one state. Mode i runs the sources of the i best unit profits, and no other set is ever better."""

    demand: float
    supplies: np.ndarray
    earnings: np.ndarray
    switches: np.ndarray  # mode i is best while the marginal value of surplus is between entries i − 1 and i
    first_mode: tuple[float, ...]  # in which each source runs; ∞ for one with no capacity


class RestPoint(NamedTuple):
    """A level, with the mode that holds x there and its earnings. A level of −∞ is left to the modes above it."""

    x: float
    mode: int
    earnings: float


class Edge(NamedTuple):
    """The ways to rest at a zone's top in each state: on it, then just above and just below if those earn more."""

    below: Zone
    uppers: list[RestPoint | None]
    lowers: list[RestPoint | None]


class Problem:
    """The data and the derived formulas that every part of the optimizer shares.

    LOW is the state in which x is to rise. In a mirrored problem that is the model's high state, and `zones` are
    those of the ordinary problem.
    """

    def __init__(self, model: Model, zones: list[Zone], mirrored: bool = False) -> None:
        self.model, self.mirrored = model, mirrored
        states = model.states[::-1] if mirrored else model.states
        self.rates = [state.leaving_rate for state in states]
        self.formulas = bellman_formulas(self.rates[LOW], self.rates[HIGH], model.holding_cost, model.backlog_cost)
        self.mode_tables = [self._mode_table(state) for state in states]
        self.zones = zones if mirrored else [self._with_roots(zone) if zone.curve else zone for zone in zones]
        self.smooth = any(zone.curve for zone in self.zones)
        # Typical sizes of a drift, of x and of money per unit time. Only tolerances and first guesses use them.
        self.demand = max(state.demand for state in states)
        self.length = typical_length(model)
        takings = max(abs(source.unit_profit) * min(source.capacity, self.demand) for source in model.sources)
        costs = [cost * self.length for cost in (model.holding_cost, model.backlog_cost) if cost]
        self.scale = takings or min(costs, default=1.0)

    @cached_property
    def edges(self) -> list[Edge]:
        """Each place where two zones meet, from the top down."""
        pairs = pairwise(self.zones)
        return [Edge(pair[1], self._rests_at_edge(LOW, *pair), self._rests_at_edge(HIGH, *pair)) for pair in pairs]

    @cached_property
    def edge_earnings(self) -> np.ndarray:
        """Three rows: the edges, and the most that resting at each earns in the low state and in the high state."""
        best = [[max(rest.earnings for rest in rests if rest) for rests in edge[1:]] for edge in self.edges]
        return np.column_stack([[edge.below.top for edge in self.edges], best]).T

    @cached_property
    def samples(self) -> tuple[np.ndarray, np.ndarray]:
        """Points just under each edge and on each grid, and B at them."""
        points = [np.append(math.nextafter(zone.top, -math.inf), zone.grid) for zone in self.zones[1:]]
        return np.concatenate(points), np.concatenate(list(map(Zone.defection, self.zones[1:], points)))

    @cached_property
    def zone_table(self) -> np.ndarray:
        """Three rows: each zone's bottom, its B or else NaN, and its slope of the cost."""
        return np.array([(zone.bottom, zone.constant, self.cost_slope(zone)) for zone in self.zones]).T.copy()

    def zones_above(self, x: np.ndarray) -> np.ndarray:
        """The place of the zone that lies just above each x."""
        return np.searchsorted(-self.zone_table[0], -x)

    def defection(self, places: np.ndarray, x: np.ndarray) -> np.ndarray:
        """B at each x, as the zone at the same entry of `places` has it."""
        found = self.zone_table[1, places]
        for place in np.unique(places[np.isnan(found)]).tolist():
            found[places == place] = self.zones[place].defection(x[places == place])
        return found

    def cost_slope(self, zone: Zone) -> float:
        """The slope of the cost of surplus or backlog."""
        return float(self.formulas.cost_slopes[zone.top <= 0]())

    def nudge(self, x: float) -> float:
        """A distance that costs nothing, yet puts a level on one side of x."""
        return 1e-13 * max(abs(x), self.length)

    def drifts(self, state: int, defection: np.ndarray | float) -> np.ndarray:
        """The drift of each mode, on a new last axis."""
        table = self.mode_tables[state]
        drifts = self.formulas.drift(table.supplies, table.demand, np.asarray(defection)[..., None])
        return np.where(np.abs(drifts) <= TIE_TOLERANCE * table.demand, 0.0, drifts)

    def resting(self, state: int, drifts: np.ndarray) -> np.ndarray:
        """The earnings of the mix of modes that holds x still, which is the least of the Hamiltonian; or −∞."""
        table = self.mode_tables[state]
        switches = np.append(table.switches, table.switches[-1:] if len(table.switches) else 0.0)
        least = self.formulas.hamiltonian[state](table.earnings, drifts, switches, 0.0, 0.0, 0.0).min(axis=-1)
        return np.where(drifts[..., -1] >= 0, least, -np.inf)

    def rest_in(self, state: int, defection: float, x: float) -> RestPoint:
        """Resting at a point where B is continuous."""
        drifts = self.drifts(state, defection)
        return RestPoint(x, int(np.argmax(drifts >= 0)), float(self.resting(state, drifts)))

    def unconfined_gain(self, defection: float) -> float:
        """The most that could be earned if B had this value everywhere, and neither stock nor backlog cost anything."""
        marginals = np.concatenate([[0.0], *(table.switches for table in self.mode_tables)])[:, None]
        hamiltonians = [
            self.formulas.hamiltonian[state](table.earnings, self.drifts(state, defection), marginals, 0, 0, 0).max(
                axis=1
            )
            for state, table in enumerate(self.mode_tables)
        ]
        return float(self.formulas.unconfined(*hamiltonians).min())

    def _with_roots(self, zone: Zone) -> Zone:
        """The zone with the roots of every drift in its grid, for the earnings at rest have corners there."""

        def falling(x: np.ndarray) -> np.ndarray:
            defection = zone.defection(x)
            return np.hstack([self.drifts(state, defection) for state in (LOW, HIGH)]) < 0

        signs = falling(zone.grid)
        cells, modes = np.nonzero(np.diff(signs, axis=0))
        falls_at_top = signs[cells, modes]

        def half_with_root(points: np.ndarray) -> np.ndarray:
            return np.where(falling(points[1])[np.arange(len(modes)), modes] == falls_at_top, 1, 0)

        tops, bottoms = bisect(half_with_root, zone.grid[cells], zone.grid[cells + 1])
        roots = np.where(falls_at_top, bottoms, tops)  # the end at which the mode can hold x still
        return replace(zone, grid=np.union1d(zone.grid, roots)[::-1])

    def _rests_at_edge(self, state: int, above: Zone, below: Zone) -> list[RestPoint | None]:
        x = above.bottom
        over, under = drifts = self.drifts(state, np.array([above.defection(x), below.defection(x)]))
        beside = self.resting(state, drifts).tolist()
        # At the edge itself, a mode that stops the fall supplies as much as it can of the demand just above.
        earnings = np.where(under < 0, -np.inf, np.where(over > 0, beside[0], self.mode_tables[state].earnings))
        mode = int(np.argmax(earnings))
        on_edge = RestPoint(x, mode, float(earnings[mode]))
        nudge, enough = self.nudge(x), on_edge.earnings + TIE_TOLERANCE * self.scale
        return [on_edge] + [
            RestPoint(x + shift, int(np.argmax(side >= 0)), earned) if earned > enough else None
            for shift, side, earned in zip((nudge, -nudge), drifts, beside, strict=True)
        ]

    def _mode_table(self, state: State) -> ModeTable:
        offers = [
            (source.unit_profit, limit) for source, limit in zip(self.model.sources, state.capacities, strict=True)
        ]
        profits = sorted({profit for profit, limit in offers if limit}, reverse=True)
        limits = [sum(limit for offered, limit in offers if offered == profit) for profit in profits]
        return ModeTable(
            demand=state.demand,
            supplies=np.array([0.0, *accumulate(limits)]),
            earnings=np.array([0.0, *accumulate(map(self.formulas.source_earnings, profits, limits))]),
            switches=self.formulas.break_even(np.array(profits, float)),
            first_mode=tuple(profits.index(profit) + 1 if limit else math.inf for profit, limit in offers),
        )
