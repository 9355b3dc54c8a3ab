"""The steady state of a model under its policy."""

import math
from argparse import ArgumentParser, Namespace
from typing import Any

from hedgepoint.command import Outcome, add_backend, add_model, read_model
from hedgepoint.display import Block
from hedgepoint.tables import result_tables, results_document
from numeric.backends.arguments import spec_of
from numeric.evaluator import evaluate
from numeric.tables.troubles import rounded_up

EXAMPLE = "hedgepoint evaluate examples/two_subcontractors.toml --set demand.high=1.6 --digits 30"


def add_arguments(parser: ArgumentParser) -> None:
    add_model(parser)
    add_backend(parser)
    parser.add_argument("--digits", type=int, metavar="N", help="read decimals exactly, and give N correct digits")


def execute(arguments: Namespace) -> Outcome:
    model, digits = read_model(arguments), arguments.digits
    results = evaluate(model, arguments.backend, digits)

    def shown(value: Any) -> Any:
        if not digits or not value.context.isfinite(value):
            return float(value)
        return value.context.nstr(value, digits, strip_zeros=False, min_fixed=-math.ceil(digits / 3) - 4)

    document = results_document(results, shown)
    blocks: list[Block] = [*result_tables(model, results, shown)]
    if spec_of(model).smooth and not digits:
        document["error_estimate"] = max(results.error_estimate, 1e-15)
        blocks.append(f"The quadrature's relative error is below {rounded_up(document['error_estimate'])}.")
    return Outcome(document, blocks)
