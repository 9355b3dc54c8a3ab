"""An evaluator's results, held against the model's motion and against a second solution."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from numeric.independent.balance import COARSE, FINE, Grid, Resolution
from numeric.independent.leaving import LeavingShare
from numeric.independent.meanings import measured, second_solution
from numeric.independent.motion import Motion
from numeric.independent.own_measures import OwnMeasures
from numeric.model import Model
from numeric.results import Results

if TYPE_CHECKING:
    from numeric.independent.chain.solution import ChainSolution

STEP_TOLERANCE, SMOOTH_TOLERANCE = 1e-10, 1e-9  # relative to the terms that a result is the sum of
_MOST_ADMITTED = 1e-7  # of the error that an evaluator owns up to, so that a wrong estimate excuses little
_TOO_UNSURE = 1e-5
_SMALLEST = 1e-290
_FLOAT64_NOISE = 1e-14  # absolute: what a solution of a chain in float64 cannot tell from 0
_STAIRCASE_NOISE = 1e-9  # relative: its rounding over a thousand steps
_LEAST_DEPTH, _FLAT_ROOT = 1e-6, 1e-4


@dataclass
class Comparison:
    """By names such as `source_rate.0`: what is wrong, what could not be checked, and how closely the rest agrees."""

    wrong: dict[str, str] = field(default_factory=dict)
    unchecked: dict[str, str] = field(default_factory=dict)
    differences: dict[str, float] = field(default_factory=dict)  # relative


class _Truths(NamedTuple):
    """A second solution by result: its value, the size of its terms, and how far it may be off."""

    values: Mapping[str, float]
    sizes: Mapping[str, float]
    doubts: Mapping[str, float]
    diverging: Collection[str] = ()


def compare(model: Model, evaluated: Results) -> Comparison:
    """Check each of one model's results. A result may be off by a little more where the evaluator has said so."""
    results = {key: float(value) for key, value in evaluated.flat().items()}
    admitted = {key: float(evaluated.error_estimate) * abs(value) for key, value in results.items()}
    admitted |= {f"measures.{name}": float(error) for name, error in evaluated.measure_errors.items()}
    if model.is_chain:
        return _compare_chain(model, results, admitted)
    motion, lower, upper = Motion(model), results["lower_level"], results["upper_level"]
    with np.errstate(all="ignore"):
        if faults := dict(_level_faults(motion, lower, upper)):
            return Comparison(faults, {key: "a level is wrong" for key in results if key not in faults})
        fine, coarse = (second_solution(motion, lower, upper, resolution) for resolution in (FINE, COARSE))
        if fine.grid and (stop := _stop_inside(fine.grid)):
            return Comparison(
                {"lower_level": stop}, {key: "a level is wrong" for key in results if key != "lower_level"}
            )
    doubts = {
        key: abs(fine.values[key] - coarse.values[key]) + float(fine.imbalance) * float(fine.sizes[key])
        for key in results
    }
    return _judged(results, admitted, _Truths(fine.values, fine.sizes, doubts, fine.diverging), motion.smooth)


def _compare_chain(model: Model, results: Mapping[str, float], admitted: Mapping[str, float]) -> Comparison:
    """A chain's second solution finds its own levels, so they are compared like any other result."""
    from numeric.independent.chain.layout import NoSteadyState

    try:
        with np.errstate(all="ignore"):
            if LeavingShare(model).smooth:
                return _compare_smooth_chain(model, results, admitted)
            return _judged(results, admitted, _chain_truths(model), smooth=False)
    except (FloatingPointError, np.linalg.LinAlgError) as reason:
        return Comparison(unchecked=dict.fromkeys(results, str(reason)))
    except NoSteadyState as reason:
        fault = {"lower_level": f"is {results['lower_level']:.12g}, but there is no steady state: {reason}"}
        return Comparison(fault, {key: "a level is wrong" for key in results if key not in fault})


def _compare_smooth_chain(model: Model, results: Mapping[str, float], admitted: Mapping[str, float]) -> Comparison:
    truths = _extrapolated_truths(model, results["lower_level"])
    found = _judged(results, admitted, truths, smooth=True)
    # A staircase stops x where a drift that fades, or has a flat root, is lost in rounding.
    for key in found.wrong.keys() & {"lower_level", "upper_level"}:
        ends = results[key], truths.values[key]
        never_there = truths.values["mass_lower"] < _FLOAT64_NOISE and -math.inf in ends
        if never_there or math.isclose(*ends, rel_tol=_FLAT_ROOT):
            del found.wrong[key]
            found.unchecked[key] = "rounding hides where x stops from the second solution"
    return found


def _chain_truths(model: Model) -> _Truths:
    """The doubts hold what a rounding or two of the demand does, which no evaluator in float64 can avoid."""
    from numeric.independent.chain.solution import MOST_EXACT_STATES, solve_chain

    fine, coarse = (_with_measures(model, solve_chain(model, own.demand_factor - 1), own) for own in (FINE, COARSE))
    noise = _FLOAT64_NOISE * (len(model.chain_states) > MOST_EXACT_STATES)
    gaps = {key: abs(value - coarse.values[key]) for key, value in fine.values.items()}
    return fine._replace(doubts={key: fine.doubts[key] + gap + noise for key, gap in gaps.items()})


def _extrapolated_truths(model: Model, lower: float) -> _Truths:
    """A staircase's error goes as its step squared. The doubt is what the last two extrapolations changed."""
    from numeric.independent.chain.solution import MOST_EXACT_STATES, solve_staircases

    if len(model.chain_states) > MOST_EXACT_STATES:
        raise FloatingPointError(f"with a smooth B, the second solution takes up to {MOST_EXACT_STATES} states")
    found = [_with_measures(model, own, COARSE) for own in solve_staircases(model, max(-2 * lower, _LEAST_DEPTH))]
    last = found[-1]
    plain = np.array([[own.values[key] for key in last.values] for own in found])
    once = plain[1:] + np.diff(plain, axis=0) / 3
    twice = once[1:] + np.diff(once, axis=0) / 15
    doubts = (
        abs(twice[-1] - twice[-2]) + abs(twice[-1] - once[-1]) + _STAIRCASE_NOISE * np.array(list(last.sizes.values()))
    )
    doubts = np.nan_to_num(doubts + list(last.doubts.values()) + _FLOAT64_NOISE, nan=math.inf)
    values = np.where(np.isfinite(plain[-1]), twice[-1], plain[-1])
    return _Truths(
        *(dict(zip(last.values, own, strict=True)) for own in (values.tolist(), last.sizes.values(), doubts.tolist()))
    )


def _with_measures(model: Model, solution: "ChainSolution", resolution: Resolution) -> _Truths:
    from numeric.independent.chain.quadrature import parts

    own, values = OwnMeasures(model), solution.values
    costs = model.holding_cost * values["inventory"] + model.backlog_cost * values["backlog"]
    earned = sum(abs(source.unit_profit) * values[f"source_rate.{k}"] for k, source in enumerate(model.sources))
    sizes = {key: abs(value) for key, value in values.items()} | {"profit": earned + costs}
    spread = list(parts(solution, own, resolution)) if own.averages else []
    measures, measure_sizes = measured(own, spread, values, sizes)
    lost = abs(1 - sum(float(weight.sum()) for _, weight in spread)) if spread else 0.0
    doubts = {key: solution.doubts.get(key, 0.0) for key in values}
    doubts |= {key: lost * measure_sizes[key] for key in measures}
    return _Truths(values | measures, sizes | measure_sizes, doubts)


def _judged(results: Mapping[str, float], admitted: Mapping[str, float], fine: _Truths, smooth: bool) -> Comparison:
    found, tolerance = Comparison(), SMOOTH_TOLERANCE if smooth else STEP_TOLERANCE
    for key, value in results.items():
        truth, size, doubt = fine.values[key], float(fine.sizes[key]), 20 * fine.doubts[key]
        allowed = tolerance * size + doubt + min(admitted[key], _MOST_ADMITTED * size) + _SMALLEST
        # Where there is no number to compare, the terms' size is no measure of how sure the second solution is.
        unsure = doubt > _TOO_UNSURE * (size if math.isfinite(value) else abs(truth)) + _SMALLEST
        if key in fine.diverging and not math.isnan(value):
            found.wrong[key] = f"is {value:.12g}, and it diverges in the second solution"
        elif value == truth or key in fine.diverging or (math.isnan(value) and math.isnan(truth)):
            found.differences[key] = 0.0
        elif reason := _beyond_checking(smooth, key, value, fine.values, unsure):
            found.unchecked[key] = reason
        elif not abs(value - truth) <= allowed < math.inf:
            found.wrong[key] = f"is {value:.12g}, and the second solution has {truth:.12g}"
        elif allowed > _TOO_UNSURE * abs(truth) + 2 * _SMALLEST:
            found.unchecked[key] = "its terms cancel to less than the check can resolve"
        else:
            found.differences[key] = abs(value - truth) / (abs(truth) + _SMALLEST / tolerance)
    return found


def _beyond_checking(smooth: bool, key: str, value: float, truths: Mapping[str, float], unsure: bool) -> str:
    """Why a result that differs from the second solution's need not be wrong. Empty if it must agree."""
    if key.startswith("measures.") and not math.isfinite(truths[key]):
        return "it overflows or has no value in the second solution"
    rare = key.startswith("source_duration") and truths[key.replace("duration", "time_used")] < _SMALLEST
    if rare and smooth and not math.isfinite(value):
        return "the source all but never runs"
    return "the second solution is not sure of 5 digits" if unsure else ""


def _level_faults(motion: Motion, lower: float, upper: float) -> Iterator[tuple[str, str]]:
    """x must be unable to pass either level, and there must be no lower range that it cannot leave."""
    if not lower <= upper or lower == math.inf or upper == -math.inf:
        yield "lower_level", "is not below the upper level"
        return
    slack = 4 * motion.ties
    for key, level, outwards in (("lower_level", lower, -1), ("upper_level", upper, 1)):
        if math.isfinite(level):
            inside, outside = (
                outwards * motion.drifts(_beside(motion, level, way))[:, 0] for way in (-outwards, outwards)
            )
            arrives = np.ones(2, bool) if lower == upper else np.arange(2) == inside.argmax()
            if (outside > slack)[arrives].any():
                yield key, f"is {level:.12g}, but x moves on beyond it"
    if math.isfinite(lower):
        edges = np.append(motion.edges[motion.edges < lower], lower)
        probes = np.append(2 * min(edges[0], -1), (edges[:-1] + edges[1:]) / 2)
        drifts = motion.drifts(probes[np.append(True, np.diff(edges) > 1e-9 * abs(edges[1:]))])
        rises = drifts > slack[:, None]
        climbing = np.logical_or.accumulate(rises[0] if rises[0].any() else rises[1])
        if (climbing & (drifts <= slack[:, None] / 16).all(axis=0)).any():
            yield "lower_level", f"is {lower:.12g}, but there is a lower range that x cannot leave"


def _beside(motion: Motion, level: float, way: int) -> np.ndarray:
    """A point on one side of a level: nearer than the next edge, and far enough for a smooth drift to show its sign."""
    distances = way * (motion.edges - level)
    room = distances[distances > motion.smooth * 16 * np.spacing(abs(level))].min(initial=math.inf)
    step = min(room / 2, 1e-9 * abs(level) or 1e-20)
    return np.array([level + way * step if level + way * step != level else np.nextafter(level, way * math.inf)])


def _stop_inside(grid: Grid) -> str:
    """Between the levels, x must rise in one state and fall in the other. A smooth speed may fade into rounding."""
    least = grid.motion.ties[:, None, None] * (-16 if grid.motion.smooth else 1 / 4)
    stops = (grid.raw_speed < least) if grid.motion.smooth else (grid.raw_speed <= least)
    stops = stops.any(axis=0) & (grid.width > 64 * np.spacing(abs(grid.middle)))[:, None]
    return f"is too low, or the upper level too high: x stops at {grid.x[stops].max():.9g}" if stops.any() else ""
