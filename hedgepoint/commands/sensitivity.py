"""The derivative of each measure with respect to each number of the model."""

from argparse import ArgumentParser, Namespace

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
        "--of",
        nargs="+",
        metavar="KEY",
        help="result keys or measures (by default six, and the model's own; with --json, all)",
    )


def execute(arguments: Namespace) -> Outcome:
    model = read_model(arguments)
    usual = None if arguments.json else (*_HEADLINE, *(f"measures.{name}" for name in model.measures))
    found = sensitivity(model, arguments.of or usual, arguments.backend)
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
    size = found.inputs[key] and max(abs(found.inputs[key]), 1e-6)  # an input that is all but 0 may have a real slope
    lost_in_rounding = 0 < abs(slope) * size < 1e-13 * abs(found.values[measure])
    return "≈ 0" if lost_in_rounding else slope
