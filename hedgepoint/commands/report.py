"""One web page that works offline: the model, policy, results, plots, derivation, verification and audit."""

from argparse import ArgumentParser, Namespace

from hedgepoint.command import Outcome, add_model, read_model
from hedgepoint.display import show_stage

EXAMPLE = "hedgepoint report examples/two_subcontractors.toml --out report.html"


def add_arguments(parser: ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument("--out", metavar="FILE", default="report.html", help="by default, report.html")


def execute(arguments: Namespace) -> Outcome:
    from hedgepoint.reports.sections import report

    job = report(read_model(arguments), arguments.out, show_stage)
    return Outcome({"files": [arguments.out], "passed": job.passed}, [f"Wrote {arguments.out}"], failed=not job.passed)
