"""Each measure's error when the model's formula for B is cut into steps, as the paper does."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from hedgepoint.command import Outcome, add_model, add_plot, read_model
from hedgepoint.display import Grid
from numeric.studies.staircase_cost import DEFAULT_STEPS, staircase

EXAMPLE = "hedgepoint staircase examples/sigmoid.toml --steps 10 100 1000 --plot staircase.png"


def add_arguments(parser: ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument("--steps", type=int, nargs="+", default=DEFAULT_STEPS, metavar="N", help="numbers of steps")
    parser.add_argument("--depth", type=float, help="the backlog at the last step (by default, where B reaches 0.999)")
    add_plot(parser, "draw the errors against the number of steps")


def execute(arguments: Namespace) -> Outcome:
    cost = staircase(read_model(arguments), arguments.steps, arguments.depth)
    if arguments.plot:
        from hedgepoint.plots.canvas import save
        from hedgepoint.plots.staircase_plot import plot_staircase

        save(plot_staircase(cost), arguments.plot)
    rows = [[key, exact, *(f"{error:+.1e}" for error in cost.errors[key])] for key, exact in cost.exact.items()]
    title = f"Relative error by number of steps, down to a backlog of {cost.depth:g} (absolute where the value is 0)"
    return Outcome(asdict(cost), [Grid(title, ["measure", "exact", *map(str, cost.steps)], rows)])
