"""Solve a grid of models, with the file's policy or with the best one at each point.

A sweep with --out that is interrupted keeps its finished rows, and the same command goes on from them.
"""

import json
import os
import shutil
import warnings
from argparse import ArgumentParser, Namespace
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from derive.measures.definitions import SOURCE_KEYS
from derive.support.errors import Fault, HedgepointWarning, InputError, nearest, quoted
from hedgepoint.command import Outcome, add_model, add_plot, read_model
from hedgepoint.display import Block, Grid, note, progress
from hedgepoint.files import sweep_file
from hedgepoint.files.ranges import read_ranges
from numeric.model import described
from numeric.sweeps.plan import Plan
from numeric.sweeps.solving import REMARKS, rule_names

EXAMPLE = "hedgepoint sweep examples/two_subcontractors.toml --vary demand.high=1:2:11 --vary cv=1,2,3 --out grid.csv"

_USUAL = ("profit", "service_level", "inventory", "backlog")
_ROWS_SHOWN = 100
_ROWS_HELD = 2000


def add_arguments(parser: ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="KEY=VALUES",
        help="a key of --set, or cv, with FIRST:LAST:COUNT, FIRST:LAST:COUNT:log or A,B,C; several make a grid",
    )
    parser.add_argument("--optimize", action="store_true", help="find the best policy at each point")
    parser.add_argument("--thresholds-only", action="store_true", help="optimize, but without bands")
    parser.add_argument("--insensitive", action="store_true", help="optimize among policies that ignore the state")
    parser.add_argument("--out", metavar="F.csv", help="write every result of every point")
    add_plot(parser, "draw lines or a heat map")
    parser.add_argument("--measure", action="append", metavar="COLUMN", help="a column to show and draw (repeatable)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")


def execute(arguments: Namespace) -> Outcome:
    model, vary = read_model(arguments), read_ranges(arguments.vary)
    plan = Plan.checked(model, vary, arguments.optimize, arguments.thresholds_only, arguments.insensitive)
    asked = arguments.measure or (*_USUAL, *model.measures)
    measures = list(dict.fromkeys(f"measures.{name}" if name in model.measures else name for name in asked))
    _check_display(plan, measures, arguments.plot)
    with TemporaryDirectory() as folder:
        path = _solve_into_file(plan, arguments.out, Path(folder, "rows.csv"), arguments.scheduler)
        for remark in sweep_file.summaries(plan, path):
            warnings.warn(remark, HedgepointWarning, stacklevel=1)
        if arguments.plot:
            from hedgepoint.plots.canvas import save
            from hedgepoint.plots.sweep_plots import plot_sweep

            headings, columns = _headings(plan), sweep_file.read_columns(plan, path, measures)
            save(plot_sweep(vary, {headings.get(name, name): own for name, own in columns.items()}), arguments.plot)
        if not arguments.json:
            return Outcome({}, _table(plan, path, measures, arguments.out))
        if plan.size <= _ROWS_HELD:
            return Outcome({"rows": list(sweep_file.read_rows(plan, path))}, [])
        for index, row in enumerate(sweep_file.read_rows(plan, path)):
            print("," if index else '{"rows": [', json.dumps(row, allow_nan=False))
        print("]}")
        raise SystemExit(0)  # the document was too long to hold, and has gone out a row at a time


def _check_display(plan: Plan, measures: list[str], plot: str | None) -> None:
    """Refuse now what would otherwise fail only after all the work."""
    known = [name for name in sweep_file.column_names(plan) if name not in REMARKS]
    faults = [
        Fault("--measure", f"{quoted(name)} is not a column", nearest(name, known) or f"Use one of {', '.join(known)}.")
        for name in measures
        if name not in known
    ]
    if plot and len(plan.axes) > 2:
        faults.append(Fault("--plot", "can draw two inputs at most", "Fix the others with --set."))
    if faults:
        raise InputError(*faults)


def _solve_into_file(plan: Plan, out: str | None, temporary: Path, scheduler: str | None) -> Path:
    """Run the sweep, and tell where its rows can be read."""
    is_stream = out is not None and os.path.exists(out) and not (os.path.isfile(out) or os.path.isdir(out))
    path = temporary if out is None or is_stream else Path(out)
    kept = sweep_file.unfinished(plan, path)
    if kept.exists():
        note(f"Going on from the rows in {kept}.")
    try:
        with progress("sweep") as report:
            sweep_file.write_sweep(plan, path, scheduler, report)
    finally:
        if path != temporary and kept.exists():
            note(f"The finished rows are in {kept}. The same command goes on from there.")
    if out and is_stream:
        with path.open("rb") as rows, open(out, "wb") as stream:
            shutil.copyfileobj(rows, stream)
    return path


def _table(plan: Plan, path: Path, measures: list[str], out: str | None) -> list[Block]:
    rows = list(islice(sweep_file.read_cells(path), _ROWS_SHOWN))
    rules = [name for name in rows[0] if name.startswith("policy.") and plan.search]
    remarks = [name for name in REMARKS if any(row[name] for row in rows)]
    header = list(dict.fromkeys([*plan.names, *measures, *rules, *remarks]))
    title = f"The first {len(rows)} of {plan.size:,} points" if plan.size > len(rows) else ""

    def shown(name: str, cell: str) -> float | str | None:
        if name in rules:
            return None if (rule := sweep_file.rule(cell)) is None else described(rule)
        return cell if name in REMARKS else sweep_file.value(cell)

    cells, headings = [[shown(name, row[name]) for name in header] for row in rows], _headings(plan)
    where = f"Every result is in {out}." if out else "--out F.csv writes every result of every point."
    key = ["The policy's columns give the surplus at which a source runs, in the state in brackets."] * bool(rules)
    return [Grid(title, [headings.get(name, name) for name in header], cells), *key, where]


def _headings(plan: Plan) -> dict[str, str]:
    """Words for the columns whose keys give a source by its place."""
    sources = [source.name for source in plan.model.sources]
    headings = {f"{key}.{place}": f"{key}, {name}" for key in SOURCE_KEYS for place, name in enumerate(sources)}
    for state, names in rule_names(plan.model).items() if plan.search else ():
        headings |= {key: f"{source} ({state})" for key, source in zip(names, sources, strict=True)}
    return headings
