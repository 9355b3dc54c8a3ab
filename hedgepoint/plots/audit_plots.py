"""Errors: of each measure against its promise, along a scan, and over an expression's inputs."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from codegen.spec import FLOAT64_ROUNDING
from hedgepoint.plots.canvas import canvas
from hedgepoint.plots.lettering import literal

if TYPE_CHECKING:
    from numeric.audit.expressions import ExpressionAudit
    from numeric.audit.model_audit import Audit
    from numeric.audit.scans import Scan

# A logarithmic axis cannot show an error of 0 or ∞, so those sit on its edges.
_EXACT, _ALL_WRONG = 1e-18, 100
_SERIES = {
    "the paper's Q": (lambda point: point.paper and point.paper.Q, {"color": "C3", "marker": "o"}),
    "the paper's X": (lambda point: point.paper and point.paper.X, {"color": "C1", "marker": "s"}),
    "our Q": (lambda point: point.ours and point.ours.Q, {"color": "C0", "marker": "o"}),
    "our X": (lambda point: point.ours and point.ours.X, {"color": "C9", "marker": "s"}),
    "our worst measure": (lambda point: point.measures and point.measures.largest_error, {"color": "k", "marker": "x"}),
}
_PANELS = 6


def plot_measures(audit: "Audit") -> Figure:
    """Each measure's error, beside the most that is promised for it."""
    measures = audit.measures.values()
    figure, panel = canvas(size=(7, min(1.4 + 0.2 * len(measures), 40)))
    names = list(map(literal, audit.measures))
    panel.plot(_shown([own.relative_error for own in measures]), names, "o", markersize=4, label="error")
    panel.plot(_shown([own.allowed_error for own in measures]), names, "|", color="C3", label="promised")
    panel.set(xscale="log", xlabel=f"relative error (0 is drawn at {_EXACT:g})", ylim=(len(names), -1))
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure


def plot_scan(scan: "Scan") -> Figure:
    """Errors against the input, or against its distance on either side of the zero of η."""
    if scan.zero is None:
        figure, panel = canvas()
        values = [point.value for point in scan.points]
        _draw(panel, values, scan.points)
        panel.set(xlabel=literal(scan.input), xscale="log" if 0 < 100 * min(values) < max(values) else "linear")
    else:
        figure, (panel, above) = canvas(1, 2, (8, 4), sharey=True)
        for own, side, word in ((panel, -1, "below"), (above, 1, "above")):
            points = [point for point in scan.points if side * (point.value - scan.zero) > 0]
            _draw(own, [abs(point.value - scan.zero) for point in points], points)
            own.set(xscale="log", xlabel=f"distance {word}")
        panel.invert_xaxis()
        figure.suptitle(literal(f"η = 0 at {scan.input} = {scan.zero:.15g}"), fontsize="medium")
    panel.set(yscale="log", ylabel=f"relative error, kept within {_EXACT:g} to {_ALL_WRONG}")
    figure.legend(
        *panel.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False, fontsize="small"
    )
    return figure


def plot_expression(audit: "ExpressionAudit") -> Figure:
    """The error against each variable, as written and in the stable form."""
    varied = {name: own for name, own in audit.points.items() if own.min() < own.max()}
    shown = list((varied or audit.points).items())[:_PANELS] or [("", np.zeros(len(audit.ulps)))]
    figure, panels = canvas(len(shown), 1, (7, 1.2 + 2.4 * len(shown)), squeeze=False)
    forms = [("as written", audit.ulps, "C3"), *([("stable form", audit.stable.ulps, "C0")] if audit.stable else [])]
    for panel, (name, values) in zip(panels[:, 0], shown, strict=True):
        sizes = np.abs(values[values != 0])
        wide = len(sizes) and sizes.max() / 1000 > sizes.min()
        floor = min(np.abs(values).max(), 1) * 1e-21
        places = np.clip(np.abs(values), floor, 1e300) if wide else values
        name = f"|{name}|" + f", or {floor:.0e} if smaller" * bool(np.abs(values).min() < floor) if wide else name
        for label, errors, color in forms:
            panel.plot(places, np.clip(errors, 0.01, 1e17), ".", markersize=2.5, color=color, label=label)
        panel.set(xscale="log" if wide else "linear", xlabel=literal(name))
        panel.set(yscale="log", ylabel="error in ULP")
    panels[0, 0].set_title(literal(audit.expression[:80]), fontsize="medium")
    legend = panels[0, 0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=2, frameon=False, markerscale=3)
    return figure


def _draw(panel: Any, places: list[float], points: list[Any]) -> None:
    for label, (error_at, style) in _SERIES.items():
        errors = np.array([error_at(point) for point in points], float)
        if not np.isnan(errors).all():
            panel.plot(places, _shown(errors), linestyle="", markersize=3.2, label=label, **style)
    panel.axhline(FLOAT64_ROUNDING, color="0.6", linewidth=0.8, zorder=0)


def _shown(errors: Any) -> Any:
    return np.clip(errors, _EXACT, _ALL_WRONG)
