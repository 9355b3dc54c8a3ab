"""What the report says."""

import math
import os
import warnings
from collections.abc import Callable, Iterator
from dataclasses import astuple
from pathlib import Path

import hedgepoint
from derive.support.errors import HedgepointWarning, InputError
from derive.support.waiting import waiting
from hedgepoint.audit_tables import model_blocks
from hedgepoint.display import Grid
from hedgepoint.files.writing import write_text
from hedgepoint.plots.audit_plots import plot_measures, plot_scan
from hedgepoint.plots.density_plot import plot_steady_state
from hedgepoint.plots.policy_plot import plot_policy
from hedgepoint.reports.markup import block, formula, heading, page, paragraph, picture, table
from hedgepoint.tables import policy_table, result_tables
from numeric.audit.model_audit import Audit, audit
from numeric.inputs.chains import as_markov
from numeric.model import Model, ModelOrPath, Staircase, Steps, Table, as_model
from numeric.studies.pipeline import Run, run
from numeric.symbolic.document import derive

_MOST_ROWS = 40


@waiting("writing the report")
def report(model: ModelOrPath, out: str | os.PathLike[str], progress: Callable[[str, str], None] | None = None) -> Run:
    """Write one web page that works offline, with a model's policy, results, derivation, verification and audit.

    Args:
        model: The model, or its file's path. If it has no policy, the best is found.
        out: The HTML file to write.
        progress: Called with the name and summary of each stage.

    Returns:
        The `Run` behind the page.

    Raises:
        InputError: If the model has no steady state, or the file cannot be written.

    Example:
        >>> from pathlib import Path
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> hp.report(model, "report.html").passed
        True
        >>> "Steady state of starter.toml" in Path("report.html").read_text(encoding="utf-8")
        True
    """
    with warnings.catch_warnings(record=True, action="always", category=HedgepointWarning) as caught:
        model = as_model(model)
        job = run(model, progress=progress)
        sections, alerts = {"Model": list(_model(model))}, []
        if job.results:
            sections |= {"Policy": list(_policy(job)), "Results": list(_results(job))}
            sections["Derivation"] = list(_derivation(job.model))
        sections["Verification"] = list(_verification(job))
        if job.results:
            if progress:
                progress("audit", "seeking a 30-digit reference for every measure")
            try:
                found = audit(job.model)
                sections["Audit"], alerts = list(_audit(found)), found.faults
            except InputError as error:  # some chains have no reference
                sections["Audit"] = [paragraph(f"There is none, since {error.faults[0].cause}.")]
    cautions = list(dict.fromkeys(str(own.message) for own in caught if own.category is HedgepointWarning))
    for message in cautions:
        warnings.warn(message, HedgepointWarning, stacklevel=3)
    if not job.passed:
        alerts.insert(0, "A proof or a check failed. Do not rely on this page: see Verification.")
    opening = [paragraph(text, alert=True) for text in (*alerts, *cautions)]
    opening.append(paragraph(f"{_headline(job)} Made by hedgepoint {hedgepoint.__version__}."))
    write_text(out, page(f"Steady state of {Path(model.file).name or 'a model'}", opening, sections))
    return job


def _headline(job: Run) -> str:
    if job.results is None:
        return "Nothing was evaluated."
    results = job.results
    return (
        f"The firm earns {results.profit:.6g} per unit time, sells {results.service_level:.1%} of its demand, "
        f"and fills {results.served_at_once:.1%} of it on arrival."
    )


def _model(model: Model) -> Iterator[str]:
    demand = as_markov(model.demand)
    leaving = [sum(row) for row in demand.switching]
    states = [
        [*own, 1 / own[2] if own[2] else math.inf] for own in zip(demand.states, demand.rates, leaving, strict=True)
    ]
    if len(states) > 1:
        yield _shortened(
            Grid("Demand switches between states", ["state", "demand", "rate of leaving", "mean stay"], states)
        )
    else:
        yield paragraph(f"Demand is constant, at {demand.rates[0]:g}.")
    failing = ["failure rate", "repair rate"] * any(source.failure_rate for source in model.sources)
    sources = [list(astuple(source))[: 3 + len(failing)] for source in model.sources]
    yield table(["source", "capacity", "unit profit", *failing], sources, "Sources")
    yield paragraph(f"Per unit and unit time, stock costs {model.holding_cost:g} and backlog {model.backlog_cost:g}.")

    given = model.defection
    if isinstance(given, Steps | Table):
        depths = given.backlog if isinstance(given, Table) else [0.0, *map(abs, given.breakpoints)]
        rows = list(zip(depths, given.defection if isinstance(given, Table) else given.levels, strict=True))
        curves = {"linear": ", with lines between", "pchip": ", with a monotone cubic between"}
        between = curves.get(given.between, "") if isinstance(given, Table) else ""
        header = ["backlog" if between else "from a backlog of", "B"]
        yield _shortened(Grid(f"The share of customers who leave{between}", header, rows))
    else:
        values = "".join(f", {name} = {value:g}" for name, value in given.parameters.items())
        cut = f", cut into {given.steps} steps of {given.step_width:g}" if isinstance(given, Staircase) else ""
        yield paragraph(f"Below x = 0, the share of customers who leave is B = {given.formula}{values}{cut}.")


def _policy(job: Run) -> Iterator[str]:
    yield block(policy_table(job.model, job.optimum))
    if best := job.optimum:
        yield paragraph(
            f"The model has no policy, so this is the best one. None earns more than {best.upper_bound:.10g}."
        )
        yield from map(paragraph, best.notes)
        yield picture(plot_policy(best), "The marginal value of surplus, and where each source runs")


def _results(job: Run) -> Iterator[str]:
    assert job.results
    yield from map(block, result_tables(job.model, job.results))
    yield picture(plot_steady_state(job.model), "B, the densities and the masses")


def _derivation(model: Model) -> Iterator[str]:
    yield paragraph(
        "Numbers in brackets are equations of Tan and Gershwin, “On Production and Subcontracting Strategies for "
        "Manufacturers with Limited Capacity and Backlog-Dependent Demand” (2001)."
    )
    for step in derive(model).steps:
        if step.title != "The checks":  # they have a section of their own
            yield from (heading(step.heading), paragraph(step.reason), *map(formula, step.equations))
            if step.table:
                yield table(step.table[0], step.table[1:])


def _verification(job: Run) -> Iterator[str]:
    yield table(["stage", "found"], [[name, stage["summary"]] for name, stage in job.stages.items()])
    checks = [check for stage in job.stages.values() for check in stage.get("checks", ())]
    rows = [[check["name"], check["statement"], "holds" if check["passed"] else "FAILS"] for check in checks]
    yield table(["check", "statement", "result"], rows, "Exact checks")


def _audit(found: Audit) -> Iterator[str]:
    yield from (_shortened(own) if isinstance(own, Grid) else block(own) for own in model_blocks(found))
    yield picture(plot_measures(found), "Each measure's error beside what its conditioning allows")
    if found.scan:
        yield picture(plot_scan(found.scan), "Errors as a region's η approaches zero")


def _shortened(grid: Grid) -> str:
    left_out = len(grid.rows) - _MOST_ROWS
    rest = paragraph(f"The other {left_out:,} rows are left out.") if left_out > 0 else ""
    return table(grid.header, grid.rows[:_MOST_ROWS], grid.title) + rest
