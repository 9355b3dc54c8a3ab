"""The defection that a server sees when customers choose between its queue and a rival's (Appendix A)."""

from argparse import ArgumentParser, Namespace

from hedgepoint.command import Outcome, add_plot
from hedgepoint.display import Grid
from hedgepoint.files.writing import csv_text, write_text
from numeric.model import Typed
from numeric.studies.competing_queues import LONGEST, RULES, queue

EXAMPLE = "hedgepoint queue --arrival 1.5 --rates 0.8 1.2 --rule length --out defection.csv"


def add_arguments(parser: ArgumentParser) -> None:
    def number(text: str) -> float:  # argparse names a bad value by its converter
        return Typed(text)

    parser.add_argument("--arrival", type=number, required=True, metavar="A", help="the rate of arrivals")
    parser.add_argument("--rates", type=number, nargs=2, required=True, metavar=("M1", "M2"), help="the service rates")
    parser.add_argument("--rule", choices=RULES, default="length", help="join the shorter queue (default) or wait")
    parser.add_argument("--longest", type=int, default=LONGEST, metavar="N", help="the last length (%(default)s)")
    parser.add_argument("--out", metavar="F.csv", help="write server 1's defection as a table that a model can read")
    add_plot(parser, "draw both servers' defection")


def execute(arguments: Namespace) -> Outcome:
    queues = queue(arguments.arrival, arguments.rates, arguments.rule, arguments.longest)
    first, second = queues.defection.tolist(), queues.other_defection.tolist()
    if arguments.plot:
        from hedgepoint.plots.canvas import save
        from hedgepoint.plots.queue_plot import plot_queues

        save(plot_queues(queues), arguments.plot)
    if arguments.out:
        write_text(arguments.out, csv_text([("backlog", "defection"), *enumerate(first)]))
    rows = [(length, first[length], second[length]) for length in range(len(first))]
    table = Grid("The share of arrivals that go elsewhere", ["own queue length", "server 1", "server 2"], rows)
    return Outcome(vars(queues), [table])
