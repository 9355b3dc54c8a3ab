"""Figure 19: a demand-insensitive policy as a network of stations and buffers (§9.6.2)."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from matplotlib.figure import Figure

from derive.support.errors import Fault, InputError
from hedgepoint.figures.plate import Plate
from hedgepoint.figures.readings import RULE, firm
from hedgepoint.plots.canvas import canvas
from hedgepoint.plots.lettering import lettered, literal
from numeric.inputs.chains import as_markov
from numeric.model import Model, ModelOrPath, Source, as_model, bands, require_two_states
from numeric.optimizer import optimize

_SOURCES, _STOCK, _MATCH, _ORDERS, _DEMAND = 1.0, 3.3, 4.9, 6.5, 9.0  # the columns, in inches
_LANE = 1.05


@dataclass(frozen=True)
class _Buffer:
    """The part of the surplus between two neighbouring thresholds, and the sources whose threshold is its top."""

    name: str
    top: float
    bottom: float
    sources: tuple[Source, ...]

    @property
    def holds(self) -> str:
        return "stock" if self.top > 0 else "orders"


def figure_19() -> Plate:
    plate = network(firm([(0.5, 3), (0.8, 2), (1, 1)], RULE.defection(), switching=0.1))
    return replace(plate, note=f"Our choice: Figure 18's firm, switching at rate 0.1, γ = ln(999)/3. {plate.note}")


def network(model: ModelOrPath) -> Plate:
    """Draw the network of machines and buffers that acts as a demand-insensitive policy does.

    Args:
        model: A model with such a policy, or its file's path. If it has no policy, the best such is drawn.

    Returns:
        A `Plate`, with the Matplotlib `picture`, and the table of buffers in `curves["network"]`.

    Raises:
        InputError: If the policy has bands, or differs between the states.

    Example:
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0], {"policy.low.1": -1.5})
        >>> hp.network(model).curves["network"]["size"]
        [4.0, 1.5, inf]
    """
    model = as_model(model)
    require_two_states(model)
    policy = model.policy or optimize(model, insensitive=True).policy
    runs = [bands(rule) for rule in policy.low]
    if runs != [bands(rule) for rule in policy.high] or any(bottom > -math.inf for own in runs for bottom, _ in own):
        fix = "Give each source one threshold, the same in both states, or leave [policy] out to draw the best such."
        raise InputError(Fault("policy", "is not demand-insensitive, so no network acts as it does", fix, model.file))
    thresholds = [(source, own[0][1] if own else -math.inf) for source, own in zip(model.sources, runs, strict=True)]
    cuts = sorted({0.0, -math.inf, *(threshold for _, threshold in thresholds)}, reverse=True)
    buffers = [
        _Buffer(f"Buffer {place}", top, bottom, tuple(source for source, own in thresholds if own == top))
        for place, (top, bottom) in enumerate(pairwise(cuts), start=0 if cuts[0] > 0 else 1)
    ]
    columns = {
        "buffer": [buffer.name for buffer in buffers],
        "holds": [buffer.holds for buffer in buffers],
        "top": cuts[:-1],
        "bottom": cuts[1:],
        "size": [buffer.top - buffer.bottom for buffer in buffers],
        "sources": ["; ".join(source.name for source in buffer.sources) for buffer in buffers],
    }
    note = (
        f"This is {'the given' if model.policy else 'the best'} demand-insensitive policy. A source runs while its "
        "stock buffer has room, or its order buffer has orders. An order takes the highest buffer with room, and "
        "moves up when it can. A black bar matches a part with an order at once."
    )
    if idle := [source.name for source, threshold in thresholds if threshold == -math.inf]:
        note += f" Never used: {', '.join(idle)}."
    return Plate("A demand-insensitive policy as a network", note, {"network": columns}, _draw(model, buffers))


def _draw(model: Model, buffers: list[_Buffer]) -> Figure:
    """A band for each buffer, from the highest x down, with a lane in it for each of its sources."""
    edges = [0.0]
    for buffer in buffers:
        edges.append(edges[-1] + _LANE * max(len(buffer.sources), 1))
    figure, panel = canvas(size=(10, edges[-1] + 0.2))
    panel.set(xlim=(0, 10), ylim=(edges[-1], 0))
    panel.axis("off")
    first_order = next(place for place, buffer in enumerate(buffers) if buffer.holds == "orders")
    demand = _box(panel, _DEMAND, (edges[first_order] + edges[-1]) / 2, _demand_label(model), "square", "0.92")
    above = None
    for place, (buffer, (start, end)) in enumerate(zip(buffers, pairwise(edges), strict=True)):
        middle, stock = (start + end) / 2, buffer.holds == "stock"
        size = f"{buffer.top - buffer.bottom:.4g}".replace("inf", "∞")
        label = f"{buffer.name}: {buffer.holds}\nsize {size}"
        box = _box(panel, _STOCK if stock else _ORDERS, middle, label, "round", "#d6e6f4" if stock else "#fde3c8")
        feeders = [
            _box(panel, _SOURCES, start + _LANE * (lane + 0.5), _source_label(source, buffer.top), "square", "0.92")
            for lane, source in enumerate(buffer.sources)
        ]
        feeders += [above] * (0 < place <= first_order)
        if not stock:
            _arrow(panel, demand, box)
            if place > first_order:
                _arrow(panel, box, above, linestyle=":")
            feeders += [box] * bool(feeders)
        if feeders:
            target = box if stock else _box(panel, _MATCH, middle, "\n\n", "square", "black", pad=0.25)
            for feeder in feeders:
                _arrow(panel, feeder, target)
        above = box
    return lettered(figure)


def _source_label(source: Source, threshold: float) -> str:
    name = literal(" ".join(source.name.split())[:24])
    failing = f"\nfails {source.failure_rate:.3g}, repaired {source.repair_rate:.3g}" if source.failure_rate else ""
    return f"{name}\ncapacity {source.capacity:.4g}\nruns below {threshold + 0.0:.4g}".replace(" -", " −") + failing


def _demand_label(model: Model) -> str:
    rate = " or ".join(f"{own:.4g}" for own in reversed(as_markov(model.demand).rates))
    return f"demand\n{rate},\nless those who leave"


def _box(panel: Any, x: float, y: float, text: str, shape: str, color: str, pad: float = 0.6) -> Any:
    frame = {"boxstyle": f"{shape},pad={pad}", "facecolor": color, "edgecolor": "0.2"}
    return panel.text(x, y, text, ha="center", va="center", size=9, bbox=frame)


def _arrow(panel: Any, start: Any, end: Any, linestyle: str = "-") -> None:
    ends = {"patchA": start.get_bbox_patch(), "patchB": end.get_bbox_patch()}
    style = {"arrowstyle": "-|>", "color": "0.2", "linestyle": linestyle, **ends}
    panel.annotate("", end.get_position(), start.get_position(), arrowprops=style, zorder=4)
