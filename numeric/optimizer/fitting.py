"""Turn a trajectory that stayed under its ceiling into a certificate."""

from itertools import pairwise

import numpy as np

from codegen.spec import TIE_TOLERANCE
from derive.model.states import LOW
from numeric.optimizer.certificate import DEGREE, Cells, bernstein, cell_bounds
from numeric.optimizer.step_zone import StepZone
from numeric.optimizer.trajectory import Arc, Trajectory, line

_NODES = (1 - np.cos(np.linspace(0, np.pi, DEGREE + 1))) / 2
_FROM_NODES = np.linalg.inv(bernstein(DEGREE, _NODES)).T
_HALVINGS = 60
_MOST_CELLS, _MORE_PER_CELL = 2000, 8  # that halving may add: in all, and for each cell that it starts with


def fit(trajectory: Trajectory) -> Cells:
    """Polynomials that follow the trajectory's W over the whole axis."""
    parts = _cells(trajectory, _whole_axis(trajectory))
    cells = Cells(*(np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])))
    return cells[np.argsort(-cells.tops)]


def _value(arc: Arc, x: float) -> float:
    return float(arc.shape(np.array([[x]]))[0][0, 0])


def _whole_axis(trajectory: Trajectory) -> list[Arc]:
    """The arcs, with straight lines where the trajectory left W free, from above 0 to beyond the last edge."""
    problem, last = trajectory.problem, trajectory.problem.zones[-1]
    # With no holding cost, W has settled by 0 on a value that serves for every x > 0.
    arcs = [arc for arc in trajectory.arcs if problem.model.holding_cost or arc.top <= 0]
    arcs = arcs or [line(problem.zones[1], 0.0, 0.0, trajectory.difference, 0.0)]
    arcs.insert(0, _above(trajectory, max(arcs[0].top, 0.0), _value(arcs[0], arcs[0].top)))
    end = min(2 * last.top - problem.length, arcs[-1].bottom, *last.grid[-1:])
    x, value = arcs[-1].bottom, max(_value(arcs[-1], arcs[-1].bottom), trajectory.beyond)
    arcs += [line(arcs[-1].zone, x, x, value, 0.0), line(last, end, end, value, 0.0)]

    whole = arcs[:1]
    for above, below in pairwise(arcs):
        if above.bottom > below.top:
            value = _value(above, above.bottom)
            slope = max(value - _value(below, below.top), 0.0) / (above.bottom - below.top)
            first, last_place = problem.zones_above(np.array([above.bottom, below.top]))
            for zone in problem.zones[first : last_place + 1]:
                top, bottom = min(zone.top, above.bottom), max(zone.bottom, below.top)
                if top > bottom:
                    whole.append(line(zone, top, bottom, value + slope * (top - above.bottom), slope))
        whole.append(below)
    return [arc for arc in whole if arc.top > arc.bottom]


def _above(trajectory: Trajectory, start: float, value: float) -> Arc:
    """Carry W straight on above the upper level, until it may stay constant."""
    problem = trajectory.problem
    stock = StepZone(trajectory, problem.zones[0])
    if not start and stock.rests[LOW].earnings > -np.inf:
        above_zero = [arc for arc in trajectory.arcs if arc.top > 0]
        value = (
            _value(above_zero[-1], 0.0) if above_zero else trajectory.floor(stock.zone, 0.0, stock.rests[LOW].earnings)
        )
    slope, height = 0.0, problem.length
    if stock.rising and stock.falling and stock.cost_slope:
        slope = max(min(stock.slope(start, value), 0.0), problem.formulas.turning[LOW](stock.cost_slope))
        height = max(start * 1e-6, problem.length * 1e-18)
        while stock.slope(start + height, value + slope * height) < 0:
            height *= 2
    return Arc(stock.zone, start + height, start, lambda x: (value + slope * (x - start), np.full(x.shape, slope)))


def _cells(trajectory: Trajectory, arcs: list[Arc]) -> list[Cells]:
    """Cut the arcs into cells, and halve each until it proves what it should."""
    problem, rate = trajectory.problem, sum(trajectory.problem.rates)
    ends = np.array([arc.bottom for arc in arcs])
    grids = [zone.grid[1:] for zone in problem.zones]
    knots = np.unique(np.concatenate([ends, [arcs[0].top], *grids, *(arc.knots for arc in arcs)]))[::-1]
    knots = knots[knots >= ends[-1]]
    tops, bottoms = knots[:-1], knots[1:]
    done, room = [], _MOST_CELLS + _MORE_PER_CELL * len(tops)
    for halving in range(_HALVINGS + 1):
        x = (1 - _NODES) * tops[:, None] + _NODES * bottoms[:, None]
        values, slopes = np.empty_like(x), np.empty_like(x)
        owners = np.searchsorted(-ends, -bottoms)
        order = np.argsort(owners)
        for mine in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1):
            values[mine], slopes[mine] = arcs[owners[mine[0]]].shape(x[mine])
        cells = Cells(tops, bottoms, values[:, 0], slopes[:, :1] + (slopes - slopes[:, :1]) @ _FROM_NODES)
        whole, at_ends = cell_bounds(problem, cells, 0 * tops)
        _, constant, cost_slope = problem.zone_table[:, problem.zones_above(bottoms)]
        tolerance = np.where(np.isnan(constant), 1e-10, 1e-12) * max(problem.scale, abs(trajectory.gain))
        sizes = rate * (np.abs(values) + np.abs(x * slopes)) + np.abs(x * cost_slope[:, None])
        allowed = tolerance + 64 * TIE_TOLERANCE * (sizes + problem.demand * np.abs(slopes)).max(axis=1)
        rough = rate * np.abs(cells.ends - values[:, -1]) > allowed
        # Halving cannot mend a failure at a cell's ends, where W′ is exact.
        loose = whole > np.maximum(trajectory.gain, at_ends) + allowed + 9 * tolerance
        middles = (tops + bottoms) / 2
        halve = (loose | rough) & (bottoms < middles) & (middles < tops)
        room -= int(halve.sum())
        halve &= room >= 0 and halving < _HALVINGS
        done.append(cells[~halve])
        if not halve.any():
            break
        tops, bottoms = np.append(tops[halve], middles[halve]), np.append(middles[halve], bottoms[halve])
    return done
