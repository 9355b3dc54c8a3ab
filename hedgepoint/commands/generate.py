"""Write an evaluator for this model that runs without hedgepoint."""

from argparse import ArgumentParser, Namespace

from hedgepoint.command import Outcome, add_model, read_model
from hedgepoint.files.standalone import generate

EXAMPLE = "hedgepoint generate examples/sigmoid.toml --target c --out generated"


def add_arguments(parser: ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument("--target", choices=("numpy", "mpmath", "c"), default="numpy", help="by default, numpy")
    parser.add_argument("--out", metavar="DIR", required=True, help="the folder to write into")
    parser.add_argument("--jacobian", action="store_true", help="include the derivatives")


def execute(arguments: Namespace) -> Outcome:
    files = generate(read_model(arguments), arguments.target, arguments.out, arguments.jacobian)
    return Outcome({"files": files}, ["\n".join(f"Wrote {path}" for path in files)])
