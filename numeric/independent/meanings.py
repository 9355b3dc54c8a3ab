"""Each result, written out a second time from what the reference says it means."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from numeric.independent.balance import End, Grid, Resolution, find_ends, solve
from numeric.independent.motion import Motion
from numeric.independent.own_measures import Moments, OwnMeasures, while_moving

_NEGLIGIBLE = -20  # a logarithm
_STEP = 1e-7  # by which an average is moved, to see how much a measure magnifies its error


class Solution(NamedTuple):
    """Results by names such as `source_rate.0`, and for each the size of the terms that it is a sum of."""

    values: dict[str, float]
    sizes: dict[str, float]
    grid: Grid | None
    imbalance: float  # the relative error of the time in each state, which the chain alone fixes
    diverging: set[str]  # the measures that hold an average which does not exist


class _Point(NamedTuple):
    """Probability that sits at an end."""

    end: End
    log_mass: float
    outputs: np.ndarray


def second_solution(motion: Motion, lower: float, upper: float, resolution: Resolution) -> Solution:
    """All results of the process that stays between these levels."""
    own, rates = OwnMeasures(motion.model), motion.leaving_rates
    if lower < upper:
        ends = find_ends(motion, lower, upper, resolution)
        grid = solve(motion, ends, own, resolution)
        points = [_point(motion, grid, end, place) for end, place in zip(ends, (0, -1), strict=True)]
        log_times = np.log(grid.time.sum(axis=2)) + grid.log_peak
    else:  # x never moves, and the upper mass is by convention the low state's
        still = (End(lower, 1, True, lower), End(upper, 0, True, upper))
        points = [_Point(end, -np.log(rates[end.state]), motion.outputs_at_rest(end.state, upper)) for end in still]
        grid, log_times = None, np.empty((2, 0))
    log_total = _log_sum(log_times.ravel(), [point.log_mass for point in points])
    parts = list(_parts(motion, grid, points, log_total))

    def mean(quantity: Callable[[Moments], np.ndarray]) -> float:
        return sum(float((quantity(at) * weight).sum()) for at, weight in parts)

    bottom, top = (float(np.exp(point.log_mass - log_total)) * point.end.rests for point in points)
    in_low = sum(float(weight.sum()) for at, weight in parts if at.state == 0)
    chain = rates[::-1] / rates.sum()
    demand = float(chain @ motion.demands)
    values = {"upper_level": upper, "lower_level": lower, "mass_upper": top, "mass_lower": bottom}
    for source in range(len(motion.model.sources)):
        rate, used, starts = _source_logs(motion, grid, points, log_times, source)
        logs = {"rate": rate - log_total, "time_used": used - log_total, "starts": starts - log_total}
        values |= {
            f"source_{key}.{source}": float(np.exp(log)) for key, log in (logs | {"duration": used - starts}).items()
        }
    sold = [values[f"source_rate.{place}"] for place in range(len(motion.model.sources))]
    stock, backlog = mean(lambda at: np.maximum(at.x, 0)), mean(lambda at: np.maximum(-at.x, 0))
    terms = [source.unit_profit * rate for source, rate in zip(motion.model.sources, sold, strict=True)]
    terms += [-motion.model.holding_cost * stock, -motion.model.backlog_cost * backlog]
    values |= {
        "profit": sum(terms),
        "throughput": sum(sold),
        "service_level": sum(sold) / demand,
        "fill_rate": mean(lambda at: at.x > 0) + top * (upper == 0),
        "served_at_once": mean(lambda at: at.orders * (at.x >= 0)) / demand,
        "inventory": stock,
        "backlog": backlog,
        "mean_wait": float(np.divide(backlog, sum(sold))),
    }
    sizes = {key: abs(value) for key, value in values.items()} | {"profit": sum(map(abs, terms))}
    measures, measure_sizes = measured(own, parts, values, sizes)
    heavy = _heavy_tails(motion, grid, own, (lower, upper), log_total)
    diverging = {key for key in measures if own.depends_on(key, heavy)}
    return Solution(values | measures, sizes | measure_sizes, grid, abs(in_low - chain[0]), diverging)


def _heavy_tails(
    motion: Motion, grid: Grid | None, own: OwnMeasures, levels: tuple[float, float], log_total: float
) -> list[bool]:
    """For each average, whether it has not died away at the far end of a grid that stands for an endless range."""
    heavy = np.zeros(len(own.averages), bool)
    for level, last in zip(levels, (0, -1), strict=True):
        for state in (0, 1) if grid and own.averages and np.isinf(level) else ():
            assert grid
            x = grid.cuts[[last]]
            at = Moments(state, x, motion.orders(x)[state], partial(motion.output, state, x=x))
            log_weight = grid.log_crossing[last] + np.log(abs(x) / grid.speed[state, last, last]) - log_total
            heavy |= np.concatenate(own.log_sizes(at)) + log_weight > _NEGLIGIBLE
    return heavy.tolist()


def _point(motion: Motion, grid: Grid, end: End, place: int) -> _Point:
    """Where x only approaches the level, this is the density that lies beyond the grid."""
    log_mass = (
        grid.log_crossing[place] - np.log(motion.leaving_rates[end.state]) if np.isfinite(end.position) else -np.inf
    )
    if end.rests and np.isfinite(end.position):
        return _Point(end, log_mass, motion.outputs_at_rest(end.state, end.position))
    sources = range(len(motion.model.sources))
    return _Point(end, log_mass, np.array([motion.output(end.state, k, grid.middle[[place]])[0] for k in sources]))


def _parts(
    motion: Motion, grid: Grid | None, points: list[_Point], log_total: float
) -> Iterator[tuple[Moments, np.ndarray]]:
    """The whole distribution, as moments with their probabilities."""
    for state in (0, 1) if grid else ():
        assert grid
        yield grid.moments(state), grid.time[state] * np.exp(grid.log_peak - log_total)[:, None]
    for end, log_mass, outputs in points:
        if np.isfinite(end.position):
            supply = outputs.sum(keepdims=True)
            orders = supply if end.rests else while_moving(supply, supply, end.inner < end.position)
            at = Moments(end.state, np.array([end.inner]), orders, outputs[:, None].__getitem__)
            yield at, np.exp([log_mass - log_total])


def _source_logs(
    motion: Motion, grid: Grid | None, points: list[_Point], log_times: np.ndarray, source: int
) -> tuple[float, float, float]:
    """The logarithms of a source's unscaled output, time in use, and count of starts."""
    outputs = np.array([motion.output(state, source, grid.middle) for state in (0, 1)]) if grid else log_times
    runs, at_ends = outputs > 0, np.array([point.outputs[source] for point in points])
    log_masses, log_rates = np.array([point.log_mass for point in points]), np.log(motion.leaving_rates)
    rate = _log_sum((log_times + np.log(outputs)).ravel(), log_masses + np.log(at_ends))
    used = _log_sum(log_times[runs], log_masses[at_ends > 0])
    # It starts when the state switches to one in which it runs at this x,
    starts = [(log_times + log_rates[:, None])[~runs & runs[::-1]]]
    leaving = log_masses + log_rates[[point.end.state for point in points]]
    if grid is None:
        return rate, used, _log_sum(leaving[(at_ends == 0) & (at_ends[::-1] > 0)])
    # and when x, on its way up and down again, passes from where it is idle to where it runs.
    up, down = runs[grid.rising], runs[1 - grid.rising][::-1]
    circuit = np.concatenate([at_ends[:1] > 0, up, at_ends[1:] > 0, down, at_ends[:1] > 0])
    crossing = np.concatenate([leaving[:1], grid.log_crossing[1:-1], leaving[1:]])
    starts.append(np.concatenate([crossing, crossing[::-1]])[~circuit[:-1] & circuit[1:]])
    return rate, used, _log_sum(*starts)


def measured(
    own: OwnMeasures, parts: list[tuple[Moments, np.ndarray]], values: dict[str, float], sizes: dict[str, float]
) -> tuple[dict[str, float], dict[str, float]]:
    """The measures of a distribution with these result keys, and the size of the terms of each."""
    averages, scales = np.zeros((2, len(own.averages)))
    for at, weight in parts if own.averages else ():
        for place, (value, _) in enumerate(own.integrands(at)):
            amounts = np.where(weight > 0, value * weight, 0)
            averages[place] += amounts.sum()
            scales[place] += abs(amounts).sum()
    measures = own.combined(averages, values)
    moved = [own.combined(averages + _STEP * step, values) for step in np.diag(scales)]
    used = {word.partition(".")[0] for formula in own.formulas.values() for word in formula.words.values()}
    moved += [
        own.combined(averages, values | {key: values[key] + _STEP * sizes[key]})
        for key in values
        if key.partition(".")[0] in used and np.isfinite(values[key])
    ]
    return measures, {
        key: abs(value) + sum(abs(each[key] - value) for each in moved) / _STEP for key, value in measures.items()
    }


def _log_sum(*groups: np.ndarray | list[float]) -> float:
    return float(np.logaddexp.reduce(np.concatenate(groups), initial=-np.inf))
