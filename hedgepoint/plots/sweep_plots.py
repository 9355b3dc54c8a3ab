"""Measures over a sweep's grid: lines, or a heat map where two inputs both take many values."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hedgepoint.plots.canvas import canvas
from hedgepoint.plots.lettering import literal

MAX_LINES = 8


def plot_sweep(axes: Mapping[str, np.ndarray], measures: Mapping[str, np.ndarray]) -> Figure:
    """A panel for each measure, which has the shape of the one or two axes. Unsolved points are left blank."""
    columns = min(len(measures), 2)
    rows = math.ceil(len(measures) / columns)
    figure, panels = canvas(rows, columns, (2 + 4.5 * columns, 1 + 3.2 * rows), squeeze=False)
    shown = {name: np.flatnonzero(np.isfinite(values)) for name, values in axes.items()}
    order = {name: kept[np.unique(axes[name][kept], return_index=True)[1]] for name, kept in shown.items()}
    rising = {literal(name): axes[name][index] for name, index in order.items()}
    for panel, (key, values) in zip(panels.flat, measures.items(), strict=False):
        _draw(panel, rising, literal(key), np.ma.masked_invalid(values[np.ix_(*order.values())]))
    for panel in panels.flat[len(measures) :]:
        panel.remove()
    return figure


def _draw(panel: Any, axes: Mapping[str, np.ndarray], key: str, values: np.ndarray) -> None:
    (name, along), *others = axes.items()
    if others and min(values.shape) > MAX_LINES:
        [(other, across)] = others
        mesh = panel.pcolormesh(along, across, values.T, shading="nearest", rasterized=True)
        panel.figure.colorbar(mesh, label=key)
        panel.set(xlabel=name, ylabel=other, xscale=_scale(along), yscale=_scale(across))
        panel.grid(False)
        return
    if others and len(others[0][1]) > len(along):
        (name, along), others, values = others[0], [(name, along)], values.T
    lines = panel.plot(along, values, marker="o" if len(along) <= 40 else "", markersize=3)
    panel.set(xlabel=name, ylabel=key, xscale=_scale(along))
    if others and not panel.figure.legends:
        [(other, across)] = others
        labels = [f"{value:g}" for value in across]
        panel.figure.legend(lines, labels, title=other, loc="outside upper center", ncols=4, frameon=False)


def _scale(values: np.ndarray) -> str:
    """Logarithmic for values that grow by a constant factor."""
    if len(values) < 3 or values[0] <= 0 or values[-1] < 10 * values[0]:
        return "linear"
    return "log" if np.allclose(values[1:] / values[:-1], values[1] / values[0]) else "linear"
