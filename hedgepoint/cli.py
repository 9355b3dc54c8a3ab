"""The command line: pick a command, run it, and turn its outcome into output and an exit status."""

import sys
import warnings
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from collections.abc import Sequence
from importlib import import_module

from derive.errors import InputError
from hedgepoint import __version__
from hedgepoint.display import note, show
from hedgepoint.files.writing import strict_json

COMMANDS = {
    "run": "derive, verify, generate, evaluate and check a model",
    "init": "write a commented model to start from",
    "evaluate": "the steady state of a model",
    "sensitivity": "the derivative of each measure with respect to each input",
    "derive": "the derivation, step by step",
    "verify": "verdicts on your claims, or on the paper's formulas",
    "generate": "a standalone evaluator in NumPy, mpmath or C",
    "staircase": "what cutting a formula into steps costs in accuracy",
    "audit": "how many digits are right, and where the others go",
    "optimize": "the best policy, with a bound on every other",
    "simulate": "an exact sample path",
    "wait": "the shortest and longest wait at a backlog",
    "option": "the most that a subcontractor's capacity is worth",
    "sweep": "a grid of models",
    "queue": "the defection function of two competing queues",
    "reproduce": "the paper's figures",
    "report": "one web page about a model",
}


def build_parser(chosen: str | None) -> ArgumentParser:
    """The parser, with arguments for the chosen command alone, so that no other command is imported."""
    parser = ArgumentParser(prog="hedgepoint", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"hedgepoint {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, formatter_class=RawDescriptionHelpFormatter)
        if name == chosen:
            module = import_module(f"hedgepoint.commands.{name}")
            command.description, command.epilog = module.__doc__, f"example:\n  {module.EXAMPLE}"
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON document")
            command.set_defaults(execute=module.execute)
    return parser


def main(words: Sequence[str] | None = None) -> int:
    """Run a command line. The status is 0 for success, 1 for a failed check or claim, and 2 for bad input."""
    words = sys.argv[1:] if words is None else words
    arguments = build_parser(words[0] if words else None).parse_args(words)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: note(f"warning: {message}")
            outcome = arguments.execute(arguments)
    except InputError as error:
        for fault in error.in_file(getattr(arguments, "model", None) or "").faults:
            note(f"error: {fault}")
        return 2
    if arguments.json:
        print(strict_json(outcome.document))
    else:
        show(outcome.blocks)
    return int(outcome.failed)
