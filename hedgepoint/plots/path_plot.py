"""A sample path, with the sources in use beneath it, as in the paper's Figures 5 and 6."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hedgepoint.plots.canvas import canvas, literal
from numeric.simulator.path import SamplePath


def plot_path(path: SamplePath) -> Figure:
    """x over time above, and each source's output as a share of its capacity below."""
    lanes = 0.5 + 0.35 * min(len(path.model.sources), 20)
    figure, (above, below) = canvas(2, 1, (9, 3.5 + lanes), sharex=True, height_ratios=[3, lanes])
    high = [(start, end - start) for start, end in _spells(path.time, path.state == 1)]
    label = "plant down" if path.model.unreliable else "high demand"
    above.broken_barh(high, (0, 1), transform=above.get_xaxis_transform(), color="0.9", label=label)
    above.axhline(0, color="0.3", linewidth=0.6)
    for name, level, style in (("upper", path.upper_level, "--"), ("lower", path.lower_level, ":")):
        if math.isfinite(level):
            above.axhline(level, color="0.4", linestyle=style, linewidth=1, label=f"{name} level, {level:.4g}")
    above.plot(path.time, path.x)
    above.set(ylabel="surplus x", xlim=(0, path.time[-1]))
    above.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    _draw_sources(below, path)
    return figure


def _draw_sources(panel: Any, path: SamplePath) -> None:
    sources = path.model.sources
    for lane, (source, rates) in enumerate(zip(sources, path.rates.T, strict=True)):
        floor, height = lane + 0.4, 0.8 * rates / (source.capacity or 1)
        panel.fill_between(path.time, floor, floor - height, step="post", color=f"C{lane + 1}", linewidth=0)
    panel.set_yticks(range(len(sources)), [literal(source.name) for source in sources])
    panel.set(xlabel="time", ylim=(len(sources) - 0.5, -0.5))
    panel.set_title("output, as a share of capacity", loc="left", fontsize="medium")
    panel.grid(False)


def _spells(time: np.ndarray, holds: np.ndarray) -> np.ndarray:
    """The start and end of each stretch in which something holds."""
    return time[np.flatnonzero(np.diff(holds[:-1], prepend=False, append=False))].reshape(-1, 2)
