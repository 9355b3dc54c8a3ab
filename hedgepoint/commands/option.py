"""The most that a subcontractor's capacity is worth for a duration; or, given their fees, the best group to sign."""

import math
from argparse import ArgumentParser, Namespace
from typing import Any

from derive.support.errors import Fault, InputError, quoted
from hedgepoint.command import Outcome, add_model, read_model
from hedgepoint.display import Block, Grid, progress

EXAMPLE = "hedgepoint option examples/two_subcontractors.toml --source sub1 --duration 100"


def add_arguments(parser: ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument("--duration", type=float, required=True, metavar="T", help="how long the contract lasts")
    parser.add_argument("--source", metavar="NAME", help="the subcontractor whose capacity is to be valued")
    parser.add_argument(
        "--fee",
        action="append",
        default=[],
        metavar="NAME=AMOUNT",
        help="a subcontractor's up-front fee for the whole duration, to find the best group to sign (repeatable)",
    )
    parser.add_argument("--thresholds-only", action="store_true", help="keep to the paper's form, with no bands")


def execute(arguments: Namespace) -> Outcome:
    from numeric.studies.capacity_options import best_group, option

    model, fees, duration = read_model(arguments), _fees(arguments.fee), arguments.duration
    if arguments.source is None and not fees:
        raise InputError(Fault("--source", "is missing", "Name a subcontractor, or give each one's --fee."))
    document: dict[str, Any] = {}
    blocks: list[Block] = []
    if arguments.source is not None:
        value = option(model, arguments.source, duration, arguments.thresholds_only)
        document |= vars(value)
        rows = [
            ["best profit with it", value.profit_with, "per unit time"],
            ["best profit without it", value.profit_without, "per unit time"],
            ["largest fee worth paying", value.max_fee, f"up front, for a duration of {duration:g}"],
        ]
        blocks.append(Grid(f"An option on {arguments.source}", ["measure", "value", "meaning"], rows))
        if value.profit_without == -math.inf:
            blocks.append("Without this source the backlog and its cost grow for ever, so no fee is too high.")
    if fees:
        with progress("groups") as report:
            group = best_group(model, fees, duration, arguments.thresholds_only, report)
        document["best_group"] = vars(group)
        rows = [[name, fee, "sign" if name in group.sources else "decline"] for name, fee in fees.items()]
        blocks.append(Grid("The best group", ["source", "fee", "decision"], rows))
        blocks.append(
            f"The best profit is then {group.profit:.7g} per unit time. "
            f"Over a duration of {duration:g}, less fees of {group.fees:.7g}, that leaves {group.net:.7g}."
        )
    return Outcome(document, blocks)


def _fees(words: list[str]) -> dict[str, float]:
    fees: dict[str, float] = {}
    for word in words:
        name, _, amount = word.rpartition("=")
        if name in fees:
            raise InputError(Fault("--fee", f"is given twice for {quoted(name)}", "Keep one."))
        try:
            fees[name] = float(amount)
        except ValueError:
            raise InputError(Fault("--fee", f"{quoted(word)} is not NAME=AMOUNT", "Write --fee sub1=20.")) from None
    return fees
