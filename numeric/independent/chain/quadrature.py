"""A chain's distribution as moments with their probabilities, fine enough for a user's measures."""

import math
from collections.abc import Iterator

import numpy as np

from numeric.independent.balance import Resolution, divided, lobatto
from numeric.independent.chain.modes import Modes
from numeric.independent.chain.solution import ChainSolution
from numeric.independent.own_measures import Moments, OwnMeasures

Part = tuple[Moments, np.ndarray]

_TOLERANCE = 1e-14
_MOST_ROUNDS, _MOST_PANELS = 40, 2000
_DECAYS = 40  # for each node of a panel: how far a tail is followed, so that an average that diverges is unsure


def parts(solution: ChainSolution, own: OwnMeasures, resolution: Resolution) -> Iterator[Part]:
    """The masses at the edges, and each state's density in each region."""
    for edge, masses in zip(solution.layout.edges, solution.masses, strict=True):
        for state in np.flatnonzero(masses).tolist():
            outputs = edge.outputs[state].astype(float)
            yield _moments(state, np.array([edge.x]), outputs.sum(), outputs), masses[[state]]
    for modes in solution.densities:
        for state in range(len(modes.shapes)):
            yield _resolved(modes, state, own, resolution)


def _moments(state: int, x: np.ndarray, orders: float, outputs: np.ndarray) -> Moments:
    return Moments(state, x, np.full(x.shape, orders), lambda source: np.full(x.shape, outputs[source]))


def _first_cuts(modes: Modes, resolution: Resolution) -> np.ndarray:
    """Panels that double in width from each end, since a mode may live in a thin layer there."""
    bottom, top = modes.region.bottom, modes.region.top
    reach = top - bottom if math.isfinite(top - bottom) else _DECAYS * resolution.nodes / abs(modes.rates.real).min()
    steps = reach / 2.0 ** np.arange(3 + math.log2(1 + reach * abs(modes.rates).max()))
    cuts = np.concatenate([[bottom, top], bottom + steps, top - steps]).clip(bottom, top)
    return np.unique(cuts[np.isfinite(cuts)])


def _resolved(modes: Modes, state: int, own: OwnMeasures, resolution: Resolution) -> Part:
    """One state in one region, on panels that are divided until each integrand is a polynomial on them."""
    nodes, integral, highest = lobatto(resolution.nodes)
    region, cuts = modes.region, _first_cuts(modes, resolution)
    outputs = region.outputs[state].astype(float)
    orders = float(region.orders[state]) if region.drifts[state] else outputs.sum()
    for _ in range(_MOST_ROUNDS):
        low, high = cuts[:-1, None], cuts[1:, None]
        # Anything may jump at an edge, so the end nodes lie just inside.
        inset = np.minimum(1e-15 * (high - low) + 16 * np.spacing(abs(low) + abs(high)), (high - low) / 2)
        at = _moments(state, (low + (high - low) * nodes).clip(low + inset, high - inset), orders, outputs)
        flow = (np.exp(modes.rates * (at.x[..., None] - modes.anchors)) @ modes.shapes[state]).real * (high - low)
        rough = np.zeros(len(low), bool)
        for value, gaps in own.integrands(at):
            amount = np.nan_to_num(value * flow, posinf=0, neginf=0)
            whole = abs(amount).mean(axis=1).sum()
            rough |= abs(amount @ highest.T).sum(axis=1) > _TOLERANCE * (whole + 8 * abs(amount).max(axis=1))
            for gap in gaps:  # a comparison that comes close may change and change back between two nodes
                close = abs(gap).min(axis=1) < np.ptp(gap, axis=1) / 4
                rough |= close & (flow.max(axis=1) > _TOLERANCE * min(whole, flow.sum()))
        rough &= np.diff(cuts) > 256 * np.spacing(abs(cuts[1:]))
        if not rough.any() or len(cuts) > _MOST_PANELS:
            break
        cuts = divided(cuts, rough, resolution.pieces)
    return at, flow * integral[-1]
