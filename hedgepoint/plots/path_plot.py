"""A sample path, with the sources in use beneath it, as in the paper's Figures 5 and 6."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hedgepoint.plots.canvas import canvas
from hedgepoint.plots.lettering import literal
from numeric.model import ConstantDemand, Demand
from numeric.simulator.path import SamplePath


def plot_path(path: SamplePath) -> Figure:
    """x over time above, and each source's output as a share of its capacity below."""
    lanes = 0.5 + 0.35 * min(len(path.model.sources), 20)
    figure, (above, below) = canvas(2, 1, (9, 3.5 + lanes), sharex=True, height_ratios=[3, lanes])
    _shade_states(above, path)
    above.axhline(0, color="0.3", linewidth=0.6)
    for name, level, style in (("upper", path.upper_level, "--"), ("lower", path.lower_level, ":")):
        if math.isfinite(level):
            above.axhline(level, color="0.4", linestyle=style, linewidth=1, label=f"{name} level, {level:.4g}")
    above.plot(path.time, path.x)
    above.set(ylabel="surplus x", xlim=(0, path.time[-1]))
    above.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    _draw_sources(below, path)
    return figure


def _shade_states(panel: Axes, path: SamplePath) -> None:
    """Each state of the demand that the path meets, darker as its rate is higher. Under constant demand, breakdowns."""
    demand, states = path.model.demand, path.model.chain_states
    stems = np.array([own.demand for own in states])[path.state]
    if isinstance(demand, ConstantDemand):
        shades = [("plant down", _is_down(path, 0), 0.9)] * (path.model.sources[0].failure_rate is not None)
    elif isinstance(demand, Demand):
        shades = [("high demand", stems == 1, 0.9)]
    else:
        met = sorted(set(stems.tolist()), key=demand.rates.__getitem__)
        greys = np.linspace(0.97, 0.72, len(met))
        shades = [(literal(demand.states[own]), stems == own, grey) for own, grey in zip(met, greys, strict=True)]
    for label, holds, grey in shades:
        spells = _spells(path.time, holds)
        panel.broken_barh(spells, (0, 1), transform=panel.get_xaxis_transform(), color=str(grey), label=label)


def _is_down(path: SamplePath, source: int) -> np.ndarray:
    return np.array([source in own.down for own in path.model.chain_states])[path.state]


def _draw_sources(panel: Axes, path: SamplePath) -> None:
    sources = path.model.sources
    for lane, (source, rates) in enumerate(zip(sources, path.rates.T, strict=True)):
        floor, height = lane + 0.4, 0.8 * rates / (source.capacity or 1)
        panel.fill_between(path.time, floor, floor - height, step="post", color=f"C{lane + 1}", linewidth=0)
        if path.model.is_chain:
            down = _spells(path.time, _is_down(path, lane))
            panel.broken_barh(down, (floor - 0.8, 0.8), facecolor="none", edgecolor="0.5", hatch="////", linewidth=0)
    panel.set_yticks(range(len(sources)), [literal(source.name) for source in sources])
    panel.set(xlabel="time", ylim=(len(sources) - 0.5, -0.5))
    hatched = "; hatched while down" * (path.model.is_chain and any(own.down for own in path.model.chain_states))
    panel.set_title(f"output, as a share of capacity{hatched}", loc="left", fontsize="medium")
    panel.grid(False)


def _spells(time: np.ndarray, holds: np.ndarray) -> list[tuple[float, float]]:
    """The start and length of each stretch in which something holds."""
    ends = time[np.flatnonzero(np.diff(holds[:-1], prepend=False, append=False))].reshape(-1, 2)
    return [(start, end - start) for start, end in ends]
