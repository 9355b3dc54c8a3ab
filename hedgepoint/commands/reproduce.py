"""The paper's figures, each as a picture and a CSV file, with an index page and the results that its text quotes."""

from argparse import ArgumentParser, Namespace

from derive.support.errors import Fault, InputError
from hedgepoint.command import Outcome, read_model
from hedgepoint.display import Block, Grid, progress

EXAMPLE = "hedgepoint reproduce 10 12 --out figures"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("figures", type=int, nargs="*", metavar="FIGURE", help="1, 2, 4 to 19 or 21; by default, all")
    parser.add_argument("--out", default="figures", metavar="DIR", help="the folder to write to (%(default)s)")
    parser.add_argument("--model", metavar="MODEL", help="draw Figure 19 for this model's demand-insensitive policy")
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="change a value of that model (repeatable)"
    )


def execute(arguments: Namespace) -> Outcome:
    from hedgepoint.figures.reproduction import reproduce, table

    if arguments.set and arguments.model is None:
        raise InputError(Fault("--set", "changes a model, and none is given", "Add --model, or drop --set."))
    model = None if arguments.model is None else read_model(arguments)
    with progress("figures") as report:
        made = reproduce(arguments.figures or None, arguments.out, model, report)
    blocks: list[Block] = []
    if made.quoted:
        header, *rows = table(made.quoted)
        blocks.append(Grid("The results that the text quotes", header, rows))
    blocks.append(f"Wrote {len(made.files)} files. Open {made.files[-1]}.")
    quotes = [
        {"figure": number, "result": quote.result, "paper": quote.paper, "ours": quote.ours}
        for number, quote in made.quoted.items()
    ]
    return Outcome({"files": made.files, "quoted": quotes}, blocks)
