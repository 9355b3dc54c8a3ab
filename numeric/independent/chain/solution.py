"""Each result key of a chain, written out a second time from what the reference says it means."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import ctx

from codegen.spec import TIE_TOLERANCE
from numeric.independent.chain.arithmetic import Floats, LongFloats, real
from numeric.independent.chain.layout import Layout, NoSteadyState, Region, fractions, lay_out
from numeric.independent.chain.modes import Modes, steady_state
from numeric.independent.chain.staircases import staircases
from numeric.independent.leaving import LeavingShare
from numeric.independent.states import States, read_states
from numeric.model import Model

MOST_EXACT_STATES = 24  # with more, the solution is in float64
_BITS = (128, 192, 384, 768, 1536, 3072)
_ALL_OF_FLOAT64 = 1536  # bits that span its range
_ENDS = ("lower", "upper")
_SETTLED, _SMALLEST = 4e-16, 1e-300


class ChainSolution(NamedTuple):
    """Results by names such as `source_rate.0`, and how far each may be off.

    `densities` and `masses` are by region and edge of the `layout`, in float64, and add up to 1.
    """

    values: dict[str, float]
    doubts: dict[str, float]
    layout: Layout
    densities: list[Modes]
    masses: list[np.ndarray]


def chain_results(model: Model) -> dict[str, float]:
    """Every result key of a model with a policy and a B with steps, by names such as `profit` and `source_rate.0`.

    With up to MOST_EXACT_STATES states, each is right to 1e-15 of itself, for the inputs' float64 values. With more,
    expect 1e-9 of the larger of itself and 1. Raises NoSteadyState, or FloatingPointError if float64 does not serve;
    `solve_chain` with a higher `most_exact` then does.
    """
    return solve_chain(model).values


def solve_chain(model: Model, nudge: float = 0.0, most_exact: int = MOST_EXACT_STATES) -> ChainSolution:
    """The same with its doubts and its distribution. Each drift that is not 0 loses `nudge` times the orders."""
    states = read_states(model)
    layout = _nudged(lay_out(states, LeavingShare(model)), Fraction(nudge))
    with np.errstate(all="ignore"):
        if len(states.demands) > most_exact:
            tries = [_attempt(model, states, layout, Floats(), seed) for seed in range(3)]
            if not all(math.isfinite(own.values["profit"]) for own in tries):
                raise FloatingPointError("x passes between parts of its range too seldom for a solution in float64")
            return _doubted(*tries)
        tries = []
        for bits in _BITS:
            with ctx.workprec(bits):
                tries.append(_attempt(model, states, layout, LongFloats(bits), bits))
            found = _doubted(*tries[:-3:-1])
            allowed = _SETTLED * abs(np.nan_to_num(list(found.values.values()))) + _SMALLEST
            # x does rest at a finite level. A mass of 0 there was rounded away, unless it is below any float64.
            lost = any(math.isfinite(found.values[f"{own}_level"]) and not found.values[f"mass_{own}"] for own in _ENDS)
            if (list(found.doubts.values()) <= allowed).all() and not (lost and bits < _ALL_OF_FLOAT64):
                break
        return found


def solve_staircases(model: Model, deepest: float) -> Iterator[ChainSolution]:
    """In float64 and with no doubts, for ever finer staircases in place of a smooth B, down to this backlog."""
    states = read_states(model)
    for seed, stairs in enumerate(staircases(states, LeavingShare(model), deepest)):
        yield _attempt(model, states, lay_out(states, stairs), Floats(), seed)


def _nudged(layout: Layout, nudge: Fraction) -> Layout:
    def moved(region: Region) -> Region:
        return region._replace(drifts=region.drifts - nudge * region.orders * (region.drifts != 0))

    return layout._replace(edges=[own._replace(below=moved(own.below), above=moved(own.above)) for own in layout.edges])


def _doubted(best: ChainSolution, *others: ChainSolution) -> ChainSolution:
    def gap(first: float, second: float) -> float:
        same = first == second or (math.isnan(first) and math.isnan(second))
        return 0.0 if same else float(np.nan_to_num(abs(first - second), nan=math.inf, posinf=math.inf))

    doubts = {
        key: max((gap(value, own.values[key]) for own in others), default=math.inf)
        for key, value in best.values.items()
    }
    return best._replace(doubts=doubts)


def _attempt(model: Model, states: States, layout: Layout, numbers: Floats, seed: int) -> ChainSolution:
    # The rates are shaken far below what a result shows, which parts any equal eigenvalues.
    shake = Fraction(1, 2 ** max(51, numbers.bits * 5 // 8))
    rates = numbers.array(states.switching)
    rates = rates + rates * numbers.array(np.random.default_rng(seed).random(rates.shape)) * numbers.array(shake)
    generator = rates - np.diag(rates.sum(axis=1))
    _check_tails(states, layout, numbers, generator)
    densities, masses = steady_state(numbers, layout, generator)
    times, areas = zip(*(own.integrals(numbers) for own in densities), strict=True) if densities else ((), ())
    total = sum(own.sum() for own in (*times, *masses))

    sums: dict[str, np.ndarray] = {}
    for key, amount in _amounts(states, layout, numbers, rates, densities, times, areas, masses):
        sums[key] = sums.get(key, 0) + amount / total
    zero = numbers.array(0.0)[()]
    stock, backlog, sold = sums.get("inventory", zero), sums.get("backlog", zero), sums["source_rate"].sum()
    earned = sums["source_rate"] @ numbers.array(np.array([source.unit_profit for source in model.sources]))
    demand = sums.pop("demand")
    sums |= {
        "profit": earned - stock * model.holding_cost - backlog * model.backlog_cost,
        "throughput": sold,
        "service_level": sold / demand,
        "served_at_once": sums.get("served_at_once", zero) / demand,
    }
    found = {key: real(own) for key, own in sums.items()}
    found["mean_wait"] = _ratio(backlog, sold)
    found["source_duration"] = _ratio(sums["source_time_used"], sums["source_starts"])
    values = dict.fromkeys(("fill_rate", "inventory", "backlog", "mass_upper", "mass_lower"), 0.0)
    values |= {"upper_level": layout.upper, "lower_level": layout.lower}
    for key, own in found.items():
        values |= {f"{key}.{k}": entry for k, entry in enumerate(own.tolist())} if own.ndim else {key: float(own)}
    scaled = [
        own._replace(rates=own.rates.astype(complex), shapes=(own.shapes / total).astype(complex)) for own in densities
    ]
    return ChainSolution(values, {}, layout, scaled, [real(own / total) for own in masses])


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """In float64, for which both may be too small. FLINT has no quotient by 0."""
    return np.where(below == 0, np.where(above == 0, math.nan, math.inf), real(above / below))


def _check_tails(states: States, layout: Layout, numbers: Floats, generator: np.ndarray) -> None:
    """Where x has no bound, its mean drift must lead back."""
    tails = ((layout.lower, layout.edges[0].below, 1), (layout.upper, layout.edges[-1].above, -1))
    for level, region, back in tails:
        if math.isinf(level):
            shares = numbers.null_space(generator.T, len(generator) - 1)[:, 0]
            if real(shares @ numbers.array(back * region.drifts)) <= TIE_TOLERANCE * real(shares) @ states.demands:
                raise NoSteadyState(f"the mean drift does not bring x back from {level}")


def _amounts(
    states: States,
    layout: Layout,
    numbers: Floats,
    rates: np.ndarray,
    densities: list[Modes],
    times: tuple[np.ndarray, ...],
    areas: tuple[np.ndarray, ...],
    masses: list[np.ndarray],
) -> Iterator[tuple[str, np.ndarray]]:
    """What each region and each edge adds to each sum."""

    def weighed(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
        return weights @ numbers.array(values)

    def spent(time: np.ndarray, outputs: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
        yield "demand", weighed(time, fractions(states.demands))
        yield "source_rate", weighed(time, outputs)
        yield "source_time_used", weighed(time, outputs > 0)
        yield "source_starts", time @ (rates @ numbers.array(1.0 * (outputs > 0)) * numbers.array(1.0 * (outputs == 0)))

    edges = {own.x: own for own in layout.edges}
    for modes, time, area in zip(densities, times, areas, strict=True):
        region = modes.region
        yield from spent(time, region.outputs)
        if region.bottom >= 0:
            yield from {"inventory": area.sum(), "fill_rate": time.sum()}.items()
            yield "served_at_once", weighed(time, region.orders)
        else:
            yield "backlog", -area.sum()
        for edge in (edges[x] for x in (region.bottom, region.top) if x in edges):
            way = 1 if edge.x == region.top else -1
            starting = (way * region.drifts > 0)[:, None] & (region.outputs == 0) & (edge.outputs > 0)
            yield "source_starts", weighed(modes.flux(numbers, edge.x).sum(axis=1), way * starting)

    for edge, mass in zip(layout.edges, masses, strict=True):
        yield from spent(mass, edge.outputs)
        yield "inventory" if edge.x > 0 else "backlog", mass.sum() * abs(edge.x)
        if edge.x >= 0:
            yield "served_at_once", weighed(mass, edge.outputs.sum(axis=1))
        if edge.x > 0 or edge.x == 0 == layout.upper:
            at_upper = ~states.neediest if edge.x == 0 == layout.lower else np.ones(len(mass), bool)
            yield "fill_rate", weighed(mass, at_upper)
        if layout.lower == layout.upper:
            yield "mass_lower", weighed(mass, states.neediest)
            yield "mass_upper", weighed(mass, ~states.neediest)
        elif edge.x in (layout.lower, layout.upper):
            yield "mass_upper" if edge.x == layout.upper else "mass_lower", mass.sum()
