"""A blank figure in the house style, and saving one."""

import os
from typing import Any

from matplotlib.figure import Figure

from hedgepoint.files.writing import replacing
from hedgepoint.plots.lettering import lettered


def canvas(rows: int = 1, columns: int = 1, size: tuple[float, float] = (7, 4), **options: Any) -> tuple[Figure, Any]:
    """A figure and its axes, as from `subplots`. It needs no screen and leaves pyplot's state alone."""
    figure = Figure(figsize=size, dpi=120, layout="constrained")
    axes = figure.subplots(rows, columns, **options)
    for panel in figure.axes:
        panel.grid(alpha=0.25)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write the figure in the format that the file's name asks for."""
    with replacing(path) as scratch:
        lettered(figure).savefig(scratch)
