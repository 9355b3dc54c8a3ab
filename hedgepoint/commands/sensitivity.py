"""The derivative of each measure with respect to each number of the model."""

from argparse import ArgumentParser, Namespace

from codegen.spec import RESULT_KEYS
from hedgepoint.command import Outcome, add_backend, add_model, read_model
from hedgepoint.display import Block, Grid
from numeric.studies.sensitivity import Sensitivity, sensitivity

EXAMPLE = "hedgepoint sensitivity examples/sigmoid.toml --of profit backlog"

_HEADLINE = ("profit", "service_level", "fill_rate", "inventory", "backlog", "mean_wait")
_COLUMNS = 6


def add_arguments(parser: ArgumentParser) -> None:
    add_model(parser)
    add_backend(parser)
    parser.add_argument(
        "--of", nargs="+", choices=RESULT_KEYS, metavar="KEY", help="result keys (by default six; with --json, all)"
    )


def execute(arguments: Namespace) -> Outcome:
    found = sensitivity(
        read_model(arguments), arguments.of or (None if arguments.json else _HEADLINE), arguments.backend
    )
    blocks: list[Block] = []
    for start in range(0, len(found.slopes), _COLUMNS):
        measures = list(found.slopes)[start : start + _COLUMNS]
        rows = [
            [key, value, *(_cell(found, measure, key) for measure in measures)] for key, value in found.inputs.items()
        ]
        header = ["input", "value", *measures]
        blocks.append(Grid("Change of each measure per unit of each input", header, rows))
    return Outcome({"values": found.values, "inputs": found.inputs, "derivatives": found.slopes}, blocks)


def _cell(found: Sensitivity, measure: str, key: str) -> float | str:
    slope = found.slopes[measure][key]
    lost_in_rounding = slope and 0 < abs(slope * found.inputs[key]) < 1e-13 * abs(found.values[measure])
    return "≈ 0" if lost_in_rounding else slope
