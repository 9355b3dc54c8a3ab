"""How many digits of each measure are right, where the others go, and what the paper's forms would lose.

With --expression in place of a model, the same for a formula of your own, and a stable form that is proved equal to it.
"""

import math
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from derive.support.errors import Fault, InputError, quoted
from hedgepoint import audit_tables
from hedgepoint.command import Outcome, add_model, read_model
from hedgepoint.display import Block, progress
from hedgepoint.files.writing import csv_text, strict_json, write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EXAMPLE = """hedgepoint audit examples/eta_near_zero.toml --out audit
  hedgepoint audit examples/two_subcontractors.toml --scan demand.high=1:2:41 --tolerance 1e-12
  hedgepoint audit --expression "(exp(x) - 1)/x" --range x=-1:1"""


def add_arguments(parser: ArgumentParser) -> None:
    add_model(parser, optional=True)
    parser.add_argument("--backend", choices=("c", "numpy"), help="by default, the fastest that is available")
    parser.add_argument(
        "--scan",
        metavar="KEY[=VALUES]",
        help="a key of --set: alone, into a zero of η; or over FIRST:LAST:COUNT, FIRST:LAST:COUNT:log or A,B,C",
    )
    parser.add_argument("--expression", metavar="TEXT", help="audit this formula, in place of a model")
    parser.add_argument(
        "--range", action="append", default=[], metavar="NAME=LOW:HIGH", help="one for each of the formula's variables"
    )
    parser.add_argument("--tolerance", type=float, metavar="T", help="exit with 1 if a relative error is above T")
    parser.add_argument("--out", metavar="DIR", help="write the plots and their data")


def execute(arguments: Namespace) -> Outcome:
    _check(arguments)
    document, blocks, errors = (_of_model if arguments.expression is None else _of_expression)(arguments)
    if (tolerance := arguments.tolerance) is None:
        return Outcome(document, blocks)
    worst = max(errors, key=errors.__getitem__)
    passed = errors[worst] <= tolerance
    outcome = "Passed: the tolerance is" if passed else "FAILED: the tolerance is"
    blocks.append(f"{outcome} {tolerance:g}, and the largest relative error is {errors[worst]:.2e}, in {worst}.")
    return Outcome(document | {"tolerance": tolerance, "passed": passed}, blocks, not passed)


# The JSON document, what people read, and the errors that the tolerance applies to.
_Report = tuple[dict[str, Any], list[Block], dict[str, float]]


def _of_model(arguments: Namespace) -> _Report:
    from numeric.audit.model_audit import audit

    model, (key, values) = read_model(arguments), _read_scan(arguments.scan)
    with progress("scan") as report:
        found = audit(model, arguments.backend, key, values, report if key else None)
    document, blocks = found.as_dict(), audit_tables.model_blocks(found)
    errors = {name: own.relative_error for name, own in found.measures.items()}
    if key and found.scan:
        points = (point for point in found.scan.points if point.measures)
        errors |= {f"a measure at {key} = {own.value!r}": own.measures.largest_error for own in points if own.measures}
    if arguments.out:
        from hedgepoint.plots.audit_plots import plot_measures, plot_scan

        plots = {"measures": (plot_measures(found), audit_tables.measure_rows(found))}
        if found.scan:
            plots["scan"] = plot_scan(found.scan), audit_tables.scan_rows(found.scan)
        _write(arguments.out, document, blocks, plots)
    return document, blocks, errors


def _of_expression(arguments: Namespace) -> _Report:
    from numeric.audit.expressions import audit_expression

    with progress("audit") as report:
        found = audit_expression(arguments.expression, _read_ranges(arguments.range), progress=report)
    document, blocks = found.as_dict(), audit_tables.expression_blocks(found)
    if arguments.out:
        from hedgepoint.plots.audit_plots import plot_expression

        _write(arguments.out, document, blocks, {"errors": (plot_expression(found), audit_tables.sample_rows(found))})
    return document, blocks, {"the expression": found.largest_error}


def _write(
    folder: str, document: dict[str, Any], blocks: list[Block], plots: dict[str, tuple["Figure", list[list[Any]]]]
) -> None:
    from hedgepoint.plots.canvas import save

    files = [Path(folder, "audit.json")]
    write_text(files[0], strict_json(document) + "\n")
    for name, (figure, rows) in plots.items():
        files += [Path(folder, f"{name}.png"), Path(folder, f"{name}.csv")]
        save(figure, files[-2])
        write_text(files[-1], csv_text(rows))
    document["files"] = files
    blocks.append(f"Wrote {', '.join(map(str, files))}.")


def _check(arguments: Namespace) -> None:
    faults = []
    if (arguments.model is None) == (arguments.expression is None):
        faults.append(Fault("audit", "takes either a MODEL or an --expression", "Give one of the two."))
    elif arguments.model is None:
        unused = [flag for flag in ("set", "backend", "scan") if getattr(arguments, flag)]
        faults += [Fault(f"--{flag}", "is for a model, not for an expression", "Leave it out.") for flag in unused]
    elif arguments.range:
        faults.append(Fault("--range", "is for an expression", "To scan a model, use --scan KEY=FIRST:LAST:COUNT."))
    if arguments.tolerance is not None and not 0 <= arguments.tolerance < math.inf:
        faults.append(Fault("--tolerance", "must be a finite relative error, 0 or above", "Try 1e-12."))
    if faults:
        raise InputError(*faults)


def _read_scan(option: str | None) -> tuple[str | None, Any]:
    if option is None or "=" not in option:
        return option, None
    from hedgepoint.files.ranges import read_ranges

    try:
        [(key, values)] = read_ranges([option]).items()
    except InputError as error:
        raise InputError(*(Fault(**asdict(fault) | {"key": "--scan"}) for fault in error.faults)) from None
    return key, values


def _read_ranges(options: list[str]) -> dict[str, tuple[float, float]]:
    ranges: dict[str, tuple[float, float]] = {}
    for option in options:
        name, _, text = (part.strip() for part in option.replace("−", "-").partition("="))
        if name in ranges:
            raise InputError(Fault("--range", f"{quoted(name)} has two ranges"))
        try:
            low, high = map(float, text.split(":") if ":" in text else (text, text))
        except ValueError:
            fix = "Write NAME=LOW:HIGH, as in x=-1:1, or NAME=VALUE."
            raise InputError(Fault("--range", f"{quoted(option)} is not a range", fix)) from None
        ranges[name] = low, high
    return ranges
