"""A model's parts as a notebook shows them."""

from collections.abc import Iterator, Sequence

from derive.support.html_table import html_table
from numeric.inputs.chains import AnyDemand, unreliable_places
from numeric.inputs.parts import ConstantDemand, Defection, Demand, Source, Staircase, Steps, Table

_BETWEEN = {"step": "steps", "linear": "straight lines", "pchip": "a monotone cubic"}


def side_by_side(tables: Sequence[str]) -> str:
    """The tables in rows as wide as the page."""
    cells = "".join(f"<div>{table}</div>" for table in tables)
    return f'<div style="display: flex; flex-wrap: wrap; gap: 0 2em">{cells}</div>'


def demand_table(demand: AnyDemand) -> str:
    """Each state's rate, and the rates of switching."""
    if isinstance(demand, ConstantDemand):
        return html_table((), [["rate", demand.rate]], "Demand")
    if isinstance(demand, Demand):
        rows = [("low", demand.low, demand.low_to_high), ("high", demand.high, demand.high_to_low)]
        return html_table(["state", "rate", "rate of leaving"], rows, "Demand")
    header = ["state", "rate", *(f"to {name}" for name in demand.states)]
    states = zip(demand.states, demand.rates, demand.switching, strict=True)
    return html_table(header, [(name, rate, *row) for name, rate, row in states], "Demand")


def source_table(sources: Sequence[Source]) -> str:
    """With the rates of failure and repair, if any source has them."""
    header = ["source", "capacity", "unit profit", *["failure rate", "repair rate"] * bool(unreliable_places(sources))]
    rows = ((own.name, own.capacity, own.unit_profit, own.failure_rate or "", own.repair_rate or "") for own in sources)
    return html_table(header, [row[: len(header)] for row in rows], "Sources")


def defection_table(defection: Defection) -> str:
    """B in the form in which it was given."""
    caption = "B, the share who leave"
    if isinstance(defection, Steps):
        return html_table(["surplus", "B"], zip(_steps(defection.breakpoints), defection.levels, strict=True), caption)
    if isinstance(defection, Table):
        points = zip(defection.backlog, defection.defection, strict=True)
        return html_table(["backlog", "B"], points, f"{caption}, with {_BETWEEN[defection.between]} between the rows")
    rows: list[tuple[str, str | float]] = [("formula", defection.formula), *defection.parameters.items()]
    if isinstance(defection, Staircase):
        rows += [("steps", defection.steps), ("step width", defection.step_width)]
    return html_table((), rows, caption)


def _steps(breakpoints: Sequence[float]) -> Iterator[str]:
    edges = [0, *breakpoints]
    yield from (f"{bottom:.6g} to {top:.6g}" for top, bottom in zip(edges, breakpoints, strict=False))
    yield f"below {edges[-1]:.6g}"
