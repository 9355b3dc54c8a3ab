"""W where B varies, from an upper level down until it meets its floor or the trajectory ends.

While both modes stay the same the ODE is linear, so a batch of cells is solved at once. The cells are kept up to the
first that is too rough, which is cut, or in which a mode stops being the best, where the next batch starts. The rows of
a table and the roots of the drifts are among the knots, so no cell holds a corner of them.
"""

import math
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from codegen.spec import FLOAT64_ROUNDING, TIE_TOLERANCE
from derive.model.states import HIGH, LOW
from numeric.optimizer.collocation import SAMPLES, Polynomials, collocate, crossing, sample_points
from numeric.optimizer.problem import Problem, RestPoint
from numeric.optimizer.trajectory import NEGLIGIBLE, Arc, Trajectory
from numeric.optimizer.zone_equations import ZoneEquations
from numeric.optimizer.zones import Zone

# Drifts, relative to the demand.
AT_ROOT = 1e-11
_NEAR_ROOT = 1e-4
_SLOWEST = 1e-14  # stands in for a drift past its root

# Relative to the problem's scale: the change of the gain that a cell's error amounts to, and the lead at which another
# mode takes over. Going a little past the tie keeps rounding from switching back and forth.
_TOLERANCE, _PAST = 1e-11, 4e-12
_MOST_GROWTH = 4.0  # of the logarithm of an error, in one cell
_NARROWEST = 128 * FLOAT64_ROUNDING  # relative to x
_FIRST_BATCH, _LARGEST_BATCH = 24, 768  # cells
_MOST_BATCHES, _MORE_BATCHES_PER_KNOT = 2000, 20
_QUARTERS = np.array([0.25, 0.5, 0.75])
_MOST_HALVINGS = 20  # towards a root, in one cut

_CELLS_PER_CHECK = 4  # of whether the trajectory has settled
_NEARLY_CONSTANT = 1e-4  # the distance of B from its last value

_PEAKS = 3  # of the profit, which are refined
_PEAK_ROUNDS = 8
_FRACTIONS = np.linspace(0, 1, 65)


class _Batch(NamedTuple):
    """Cells that were solved with one pair of modes. Arrays are by cell and sample."""

    cells: Polynomials
    x: np.ndarray
    defection: np.ndarray
    difference: np.ndarray
    sensitivity: np.ndarray
    drifts: tuple[np.ndarray, np.ndarray]  # of the two modes, with a slow one in place of any past its root
    feedback: np.ndarray

    @property
    def growth(self) -> np.ndarray:
        """By cell, the most by which the logarithm of an error grows."""
        return (self.cells.bottoms - self.cells.tops) * self.feedback[:, 1:].min(axis=1)


class _Change(NamedTuple):
    """Where a state's mode may give way to a neighbour."""

    state: int
    mode: int
    lead: np.ndarray  # of the neighbour
    due: np.ndarray  # where it leads and can serve, or the mode in use no longer can


class _Ending(Enum):
    CHANGE = auto()
    FLOOR = auto()
    END = auto()


class Descent(ZoneEquations):
    """Extends a trajectory through a zone with these falling `knots`."""

    def __init__(self, trajectory: Trajectory, zone: Zone, knots: np.ndarray) -> None:
        super().__init__(trajectory, zone)
        self.knots, self.depths = knots, -knots
        self.last_defection = float(zone.quick_defection(knots[-1:])[0])
        self.modes = (0, 0)
        self.batches_left = _MOST_BATCHES + _MORE_BATCHES_PER_KNOT * len(knots)

    def follow(self, top: float) -> float:
        """Follow the ODE until W meets its floor, or the zone or the trajectory ends, and return where."""
        self._move_to(top)
        x, ending, parts = top, _Ending.CHANGE, []
        self.modes = self.steepest(top, self.trajectory.difference)
        while ending is _Ending.CHANGE and x > self.knots[-1]:
            start, modes = x, self.modes
            with np.errstate(all="ignore"):  # cells beyond the first that fails may hold anything
                cells, x, ending = self._keep_modes(start)
            if x < start:
                inner = cells.tops[1:]
                self.trajectory.arcs.append(Arc(self.zone, start, x, partial(self._shape, cells), modes, inner))
                parts.append((cells, x))
        self.trajectory.finished |= ending is _Ending.END
        if parts:
            self._try_lower_levels(parts)
        return x

    def _shape(self, cells: Polynomials, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """W and W′. Near a root the polynomial's slope is rough, and is kept from breaking another mode's limit."""
        values, slopes = cells.at(x, np.searchsorted(-cells.tops, -x[:, 0], side="right").clip(1) - 1)
        gain = self.trajectory.gain + 2 * _TOLERANCE * self._size(x, values[0])
        return values[0], np.minimum(slopes[0], steepest_slopes(self.problem, self.zone, gain, x, values[0]))

    def _size(self, x: np.ndarray, difference: np.ndarray) -> np.ndarray:
        """The scale of money against which errors count."""
        return self.problem.scale + (sum(self.problem.rates) * np.abs(difference) + np.abs(self.cost_slope * x)) / 16

    def _move_to(self, x: float) -> None:
        self.set_defection(float(self.zone.quick_defection(np.array([x]))[0]))

    def _keep_modes(self, top: float) -> tuple[Polynomials, float, _Ending]:
        """Follow the ODE with the present modes. Returns its cells, where they stop serving, and why."""
        trajectory, knots, size = self.trajectory, np.array([top]), _FIRST_BATCH
        kept: list[Polynomials] = []
        while True:
            following = np.searchsorted(self.depths, -knots[-1], side="right")
            knots = np.append(knots, self.knots[following : following + max(size + 1 - len(knots), 0)])
            batch, count = self._solve(knots), len(knots) - 1
            rough, changes, profits = self._rough(batch), self._changes(batch), self._final_profits(batch)
            changing = np.logical_or.reduce([change.due for change in changes])[:, 1:].any(axis=1)
            first_rough, first_change, last = _first(rough), _first(changing), _first(~np.isnan(profits) & ~rough)
            clear = min(first_rough, first_change, last + 1, count)
            settled = self._first_settled(batch, min(clear, last))
            if settled < clear or last < clear:
                cell = min(settled, last)
                x = self._stand_at(batch, cell)
                if cell == last:
                    lower = RestPoint(-math.inf, self.modes[HIGH], self.earnings[HIGH][self.modes[HIGH]])
                    trajectory.keep_if_best(lower, float(profits[cell]))
                return Polynomials.joined([*kept, batch.cells.first(cell + 1)]), x, _Ending.END
            self.batches_left -= 1
            if first_change == clear < first_rough:
                x, ending = self._change_modes(batch, clear, changes)
                cells = Polynomials.joined([*kept, batch.cells.first(clear + (x < knots[clear]))])
                return cells, x, ending if self.batches_left > 0 else _Ending.END
            kept.append(batch.cells.first(clear))
            x = self._stand_at(batch, clear - 1) if clear else float(knots[0])
            # If the solver gives up, the certificate will show it.
            if x <= self.knots[-1] or self.batches_left <= 0:
                return Polynomials.joined(kept), x, _Ending.FLOOR if self.batches_left > 0 else _Ending.END
            if clear < count:
                knots = self._cut(batch, rough, clear, min(first_change, last, count - 1) + 1)
                size = max(_FIRST_BATCH, min(size, 2 * clear))
            else:
                knots, size = knots[-1:], min(4 * size, _LARGEST_BATCH)

    def _stand_at(self, batch: _Batch, cell: int) -> float:
        """Put the trajectory at a cell's bottom, and return that."""
        self.trajectory.difference = float(batch.difference[cell, -1])
        self.trajectory.sensitivity = float(batch.sensitivity[cell, -1])
        return float(batch.x[cell, -1])

    def _solve(self, knots: np.ndarray) -> _Batch:
        trajectory, problem, formulas = self.trajectory, self.problem, self.formulas
        x = sample_points(knots)
        defection = self.zone.quick_defection(x)
        # So slow that it is as good as 0, yet fast enough for the narrowest cell to follow.
        slowest = np.minimum(
            np.maximum(-4 * _NARROWEST * max(problem.rates) * x, _SLOWEST * problem.demand), AT_ROOT * problem.demand
        )
        low = np.maximum(self._drift(LOW, self.modes[LOW], defection), slowest)
        high = np.minimum(self._drift(HIGH, self.modes[HIGH], defection), -slowest)
        feedback = formulas.feedback(low, high)
        earned_low, earned_high = (self.earnings[state][mode] for state, mode in enumerate(self.modes))
        # The unknown is the change of W, which keeps the digits of a large W that hardly moves.
        start = trajectory.difference
        slope = formulas.slope(trajectory.gain, earned_low, low, earned_high, high, self.cost_slope, x, start)
        forcings = np.array([slope, formulas.sensitivity_slope(low, high, 0.0)])
        cells = collocate(knots, feedback[:, 1:], forcings[..., 1:], (0.0, trajectory.sensitivity))
        cells.starts[0] += start
        difference, sensitivity = cells.sampled()
        return _Batch(cells, x, defection, difference, sensitivity, (low, high), feedback)

    def _drift(self, state: int, mode: int, defection: np.ndarray) -> np.ndarray:
        return self.formulas.drift(self.supplies[state][mode], self.demands[state], defection)

    def _rough(self, batch: _Batch) -> np.ndarray:
        """The cells that must be cut. An error in W′ counts times the slower drift, and one in W times the rates."""
        problem, cells, (low, high) = self.problem, batch.cells, batch.drifts
        widths, depths, rate = cells.tops - cells.bottoms, -cells.bottoms, sum(problem.rates)
        errors = cells.slope_errors() * np.maximum(np.minimum(low, -high).max(axis=1), rate * widths / 16)
        # A drift has the rounding of the demand, and where B is steep, that of x.
        blur = 64 * FLOAT64_ROUNDING * (1 + depths * np.ptp(batch.defection, axis=1) / widths)
        noise = blur * (problem.scale + problem.demand * np.abs(cells.slopes[0]).min(axis=1))
        size = self._size(depths, batch.difference[:, 0])
        smooth = (errors <= _TOLERANCE * size + noise) & (batch.growth <= _MOST_GROWTH)
        return ~smooth & (widths > _NARROWEST * np.maximum(depths, FLOAT64_ROUNDING * problem.length))

    def _cut(self, batch: _Batch, rough: np.ndarray, first: int, stop: int) -> np.ndarray:
        """The knots from the first rough cell on, with each in quarters, and the first also cut towards any root."""
        tops, bottoms = batch.cells.tops, batch.cells.bottoms
        cut = first + np.flatnonzero(rough[first:stop])
        width, (low, high) = tops[first] - bottoms[first], (np.abs(own[first]) for own in batch.drifts)
        at_top, at_bottom = (max(low.max() / low[end], high.max() / high[end]) for end in (0, -1))
        at_top = max(at_top, width * abs(batch.feedback[first, 1]) / _MOST_GROWTH)
        from_top, from_bottom = (
            width * 2.0 ** -np.arange(1.5, min(math.log2(ratio), _MOST_HALVINGS), 0.5) for ratio in (at_top, at_bottom)
        )
        quarters = (tops[cut, None] + (bottoms - tops)[cut, None] * _QUARTERS).ravel()
        knots = [
            tops[first:stop],
            bottoms[stop - 1 : stop],
            quarters,
            tops[first] - from_top,
            bottoms[first] + from_bottom,
        ]
        return np.unique(np.concatenate(knots))[::-1][: _LARGEST_BATCH + 1]

    def _past(self, x: np.ndarray) -> np.ndarray:
        return _PAST * self.problem.scale + 4 * TIE_TOLERANCE * (
            abs(self.trajectory.gain) + np.abs(self.cost_slope * x)
        )

    def _changes(self, batch: _Batch) -> list[_Change]:
        """Each mode's neighbours. Below the low state's first rising mode lies the floor."""
        gain, changes = self.trajectory.gain, []
        past = self._past(batch.x)
        for state, way in ((LOW, 1), (HIGH, -1)):
            mode, tie = self.modes[state], TIE_TOLERANCE * self.demands[state]
            for other in (mode - 1, mode + 1):
                if not 0 <= other < len(self.supplies[state]):
                    continue
                line = self.earnings[state][mode], batch.drifts[state], self.switches[state][min(mode, other)]
                slack = gain - self.formulas.hamiltonian[state](*line, self.cost_slope, batch.x, batch.difference)
                lead = way * (other - mode) * slack
                due = lead > past
                if other == mode + way:
                    due |= way * self._drift(state, mode, batch.defection) <= tie
                elif state == HIGH:
                    due &= self._drift(HIGH, other, batch.defection) < -tie
                changes.append(_Change(state, other, lead, due))
        return changes

    def _change_modes(self, batch: _Batch, cell: int, changes: list[_Change]) -> tuple[float, _Ending]:
        """Put the trajectory where the first change in this cell falls, make it, and return where that is."""
        shares, past = [], self._past(batch.x[cell])
        for change in changes:
            sample, leads = 1 + _first(change.due[cell, 1:]), change.lead[cell]
            if sample == len(SAMPLES):
                shares.append(math.inf)
            elif leads[sample] > past[sample]:  # at the tie itself, unless that is where the last change was made
                shares.append(crossing(leads if leads[sample - 1] < -past[sample] else leads - past, sample))
            else:
                shares.append(float(SAMPLES[sample]))
        share, change = min(zip(shares, changes, strict=True), key=lambda pair: pair[0])
        top, bottom = batch.x[cell, 0], batch.x[cell, -1]
        x = float(bottom if share == 1 else max(top + share * (bottom - top), bottom))
        values, _ = batch.cells.at(np.array([[x]]), np.array([cell]))
        self.trajectory.difference, self.trajectory.sensitivity = values.ravel().tolist()
        self._move_to(x)
        if change.state == LOW:
            if change.mode < self.modes[LOW] and change.mode not in self.rising:
                return x, _Ending.FLOOR
            self.modes = change.mode, self.modes[HIGH]
        elif change.mode > self.modes[HIGH] and change.mode not in self.falling:
            # W is above its ceiling, so the trial is beaten, and the mode that is about to fall would make W infinite.
            return x, _Ending.END
        else:
            self.modes = self.modes[LOW], change.mode
        return x, _Ending.CHANGE

    def _final_profits(self, batch: _Batch) -> np.ndarray:
        """By cell, the profit of the cycle with which the trajectory should end at its bottom, or NaN to go on.

        That cycle keeps the high state's mode. It ends where x is too rarely this low to matter, or near a root of the
        high state's drift, where W grows without bound if the gain is too low. Rounding keeps the solver from the root
        itself, so the cell's two ends extrapolate to it.
        """
        problem, gain, ends = self.problem, self.trajectory.gain, np.s_[:, :: len(SAMPLES) - 1]
        sensitivity, drift = batch.sensitivity[ends], batch.drifts[HIGH][ends]
        point = self.cost_slope, batch.x[ends], batch.difference[ends], sensitivity
        before, profit = self.formulas.cycle_gain(gain, self.earnings[HIGH][self.modes[HIGH]], *point).T
        weight = 1 - problem.rates[HIGH] * sensitivity  # grows as x is more rarely this low
        # Negative, and proportional to how far the profit is from its limit at the drift's root.
        earlier, distance = (drift / weight).T
        excess = np.minimum(1.0, weight[:, 1] * (profit - gain) / problem.scale)
        near_root = (-drift[:, 1] <= (AT_ROOT + _NEAR_ROOT * excess) * problem.demand) & (earlier < distance)
        limit = profit + (profit - before) * distance / (earlier - distance)
        final = np.where(weight[:, 1] > NEGLIGIBLE, profit, np.where(near_root & (limit > gain), limit, np.nan))
        # Such a cell is kept only if it is too narrow to cut. Then x gets no further than float64 can tell.
        return np.where(batch.growth > _MOST_GROWTH, before, final)

    def _first_settled(self, batch: _Batch, count: int) -> int:
        """The first of so many cells at whose bottom the trajectory may stop, or else the length of the batch.

        While a formula still moves it may not, since a root of a drift could hide between the samples.
        """
        steady = np.abs(batch.defection[:count, -1] - self.last_defection) < _NEARLY_CONSTANT
        tried = np.arange(count)[-1:] if self.zone.is_table else np.flatnonzero(steady)[::-_CELLS_PER_CHECK][::-1]
        for cell in tried.tolist():
            if self.trajectory.settle(self.zone, self._stand_at(batch, cell)):
                return cell
        return len(batch.x)

    def _try_lower_levels(self, parts: list[tuple[Polynomials, float]]) -> None:
        """Close in on the few best lower levels among the samples of these cells, each lot of which ends at its x."""
        trajectory, cells = self.trajectory, Polynomials.joined([own for own, _ in parts])
        depths, end = -cells.tops, parts[-1][1]

        def profits_at(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            owners = np.searchsorted(depths, -x.ravel(), side="right").clip(1) - 1
            values = cells.at(x.reshape(-1, 1), owners)[0].reshape(2, *x.shape)
            return trajectory.resting_profits(self.zone, x, *values), values

        points = cells.tops[:, None] + (cells.bottoms - cells.tops)[:, None] * SAMPLES[:-1]
        served = points > np.append(cells.tops[1:], end)[:, None]  # a change of mode cuts a cell short
        points = np.append(points[served], end)
        values = np.column_stack(
            [cells.sampled()[..., :-1][:, served], [trajectory.difference, trajectory.sensitivity]]
        )
        profits = np.concatenate([[-np.inf], trajectory.resting_profits(self.zone, points, *values), [-np.inf]])
        peaks = np.flatnonzero((profits[1:-1] > profits[:-2]) & (profits[1:-1] >= profits[2:]))
        peaks = peaks[np.argsort(-profits[peaks + 1])][:_PEAKS]
        # Between its neighbours, a peak can add no more than a few times what it has gained on them.
        rises = profits[peaks + 1] - np.array([profits[peaks], profits[peaks + 2]])
        reach = profits[peaks + 1] + 8 * np.where(rises < np.inf, rises, 0).max(axis=0)
        if not len(peaks := peaks[reach > (trajectory.best.profit if trajectory.best else -np.inf)]):
            return
        levels, rows = points[peaks], np.arange(len(peaks))
        tops, bottoms = points[np.maximum(peaks - 1, 0)], points[np.minimum(peaks + 1, len(points) - 1)]
        for _ in range(_PEAK_ROUNDS):
            # The best so far stays among the points, for it may be the only one at which x can rest.
            x = -np.sort(-np.column_stack([levels, tops[:, None] + _FRACTIONS * (bottoms - tops)[:, None]]))
            profits, values = profits_at(x)
            best, step = profits.argmax(axis=1), (tops - bottoms) * _FRACTIONS[1]
            levels = x[rows, best]
            tops, bottoms = np.minimum(levels + step, tops), np.maximum(levels - step, bottoms)
        found = zip(levels.tolist(), self.zone.quick_defection(levels).tolist(), *values[:, rows, best], strict=True)
        for level, defection, difference, sensitivity in found:
            lower = self.problem.rest_in(HIGH, defection, level)
            trajectory.try_lower_level(lower, self.zone, level, difference, sensitivity)


def _first(flags: np.ndarray) -> int:
    """The place of the first that holds, or else their number."""
    place = int(flags.argmax())
    return place if flags[place] else len(flags)


def steepest_slopes(
    problem: Problem, zone: Zone, gain: np.ndarray | float, x: np.ndarray, difference: np.ndarray
) -> np.ndarray:
    """The largest W′ that the inequalities allow at each point. A state with no mode that moves x gets a slow one."""
    defection, marginals = zone.quick_defection(x), []
    point = problem.cost_slope(zone), x[..., None], difference[..., None]
    for state, way, fastest in ((LOW, 1, -1), (HIGH, -1, 0)):
        drifts = problem.drifts(state, defection)
        moves = way * drifts > 0
        mode = problem.mode_tables[state].earnings, np.where(moves, drifts, way * _SLOWEST * problem.demand)
        moves[..., fastest] = True
        own = problem.formulas.marginal[state](np.asarray(gain)[..., None], *mode, *point)
        marginals.append(way * np.where(moves, way * own, np.inf).min(axis=-1))
    return marginals[LOW] - marginals[HIGH]
