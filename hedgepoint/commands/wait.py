"""The shortest and longest wait of a customer who orders at a backlog (the paper's W_MIN and W_MAX)."""

import math
from argparse import ArgumentParser, Namespace

import numpy as np

from hedgepoint.command import Outcome, add_model, add_plot, read_model
from hedgepoint.display import Block, Grid

EXAMPLE = "hedgepoint wait examples/two_subcontractors.toml --at -1.2 --plot waits.png"


def add_arguments(parser: ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument("--at", type=float, metavar="X", help="the surplus on arrival, below 0 (default: a range)")
    add_plot(parser, "draw both waits over the surplus")


def execute(arguments: Namespace) -> Outcome:
    from numeric.studies.waits import wait

    model = read_model(arguments)
    waits = wait(model, arguments.at)
    columns = (waits.x, waits.min, waits.max, *waits.by_state.values())
    rows = np.column_stack(columns)[::-20].tolist()
    header = ["x", "min", "max", *(f"always {state}" for state in waits.by_state)]
    blocks: list[Block] = [Grid("The wait of a customer who orders at surplus x", header, rows)]
    for state, values in waits.by_state.items():
        if np.max(values) == math.inf:
            blocks.append(f"No finite bound: for as long as the state stays {state}, the order may never be filled.")
    if np.all(waits.extreme):
        blocks.append("However the state changes, the wait lies between min and max.")
    if arguments.plot:
        from hedgepoint.plots.canvas import save
        from hedgepoint.plots.wait_plot import plot_waits

        save(
            plot_waits(wait(model, np.linspace(arguments.at, 0, 201)) if arguments.at else wait(model)), arguments.plot
        )
    return Outcome(vars(waits), blocks)
