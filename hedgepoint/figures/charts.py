"""Drawing curves in panels, with one look for each reading in every figure."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from hedgepoint.figures.plate import Curves, Plate
from hedgepoint.figures.readings import CAPTION, EXACT_CAPTION, EXACT_RULE, RULE
from hedgepoint.plots.canvas import canvas
from hedgepoint.plots.lettering import literal

LABELS = {
    "x": "surplus $x$",
    "x0": "$x_0$, where half the customers leave",
    "cv": "demand variability, cv",
    "cycle": "mean length of a demand cycle",
    "holding_cost": "holding cost $g^+$",
    "exercise_cost": "subcontracting cost, $(A_0 - A_1)/A_0$",
    "defection": "share of customers who leave, $B(x)$",
    "profit": r"profit $\Pi$",
    "service_level": "service level",
    "inventory": "mean inventory",
    "backlog": "mean backlog",
    "upper_level": "upper level",
    "lower_level": "lower level",
    "interventions": "subcontractors' starts per unit time",
    "duration_case_1": "mean length of a delivery, capacity 0.7",
    "duration_case_2": "mean length of a delivery, capacity 2",
    "gain_percent": r"gain in profit, % of $\Pi^0$",
    "net_percent": r"gain after the fee, % of $\Pi^0$",
    "net_percent_fee_0": r"gain with no fee, % of $\Pi^0$",
    "net_percent_fee_10": r"gain after a fee of 10 %, % of $\Pi^0$",
    "net_percent_fee_20": r"gain after a fee of 20 %, % of $\Pi^0$",
    "profit_insensitive": r"profit of the insensitive policy, $\Pi_S$",
    "loss_percent": r"loss $1 - \Pi_S/\Pi$, %",
    "value": "relative cost $V$",
    "slope": "slope $dV/dx$",
}
_DOTS = {"linestyle": "", "markerfacecolor": "none", "markersize": 6}
STYLES: dict[str, dict[str, Any]] = {
    RULE.name: {"color": "C0"},
    CAPTION.name: {"color": "C1", "linestyle": "--"},
    EXACT_RULE.name: {"color": "C0", "marker": "o", **_DOTS},
    EXACT_CAPTION.name: {"color": "C1", "marker": "s", **_DOTS},
}


def chart(curves: Curves, along: str, keys: Sequence[str], **axis: Any) -> Figure:
    """A panel for each key, against the column `along`. `axis` sets properties of every panel."""
    columns = 2 if len(keys) == 4 else min(len(keys), 3)
    rows = math.ceil(len(keys) / columns)
    figure, panels = canvas(rows, columns, (5.5 + 2 * columns, 1.6 + 2.9 * rows), squeeze=False)
    for panel, key in zip(panels.flat, keys, strict=True):
        for place, (name, curve) in enumerate(curves.items()):
            style = STYLES.get(name, {"linestyle": ("-", "--")[place % 2]})
            panel.plot(curve[along], curve[key], label=legible(name), **style)
        panel.set(xlabel=LABELS[along], ylabel=LABELS[key], **axis)
    if len(curves) > 1:
        add_legend(figure)
    return figure


def legible(name: str) -> str:
    """A reading's name in the paper's letters. CSV files keep to ASCII, which every spreadsheet opens."""
    return name.replace("gamma", "γ").replace("x0", "x₀")


def add_legend(figure: Figure) -> None:
    """One legend under all the panels, with each label once."""
    lines = {line.get_label(): line for panel in figure.axes for line in panel.get_legend_handles_labels()[0]}
    columns = len(lines) if len(lines) <= 3 else math.ceil(len(lines) / 2)
    figure.legend(handles=list(lines.values()), loc="outside lower center", ncols=columns, frameon=False, fontsize=9)


def mark_quote(figure: Figure, panel: int, x: Any, y: Any, text: str) -> None:
    """Show what the paper's text says: a star for a point, or a dotted line through several."""
    axes = figure.axes[panel]
    axes.plot(x, y, "k:" if isinstance(x, list) else "k*", markersize=10, label=f"the paper: {text}")
    figure.legends.clear()
    add_legend(figure)


def captioned(plate: Plate, number: int) -> Figure:
    """The picture, with its title above and its note below, so that it can be read away from the index."""
    figure = plate.picture
    width, height = figure.get_size_inches()
    unbroken = plate.note.replace(" = ", "\N{NBSP}=\N{NBSP}").replace(" %", "\N{NBSP}%")
    lines = textwrap.wrap(unbroken, int(15.5 * width))
    head = 0.5 + 0.16 * len(lines)
    figure.set_size_inches(width, height + head)
    figure.set_layout_engine("constrained", h_pad=0.08, w_pad=0.08, rect=(0, 0, 1, height / (height + head)))
    place = {"x": 0.15 / width, "va": "top"}
    figure.text(y=1 - 0.1 / (height + head), s=f"Figure {number}. {plate.title}", size=12, weight="bold", **place)
    figure.text(y=1 - 0.38 / (height + head), s=literal("\n".join(lines)), size=8.5, color="0.3", **place)
    return figure
