"""The command line: pick a command, run it, and turn its outcome into output and an exit status."""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from functools import cache
from importlib import import_module

import hedgepoint
from derive.support.errors import HedgepointWarning, InputError
from derive.support.waiting import waiting
from hedgepoint.command import check_output
from hedgepoint.display import note, show, tolerate_any_encoding
from hedgepoint.files.writing import strict_json
from hedgepoint.usage import Parser

COMMANDS = {
    "run": "derive, verify, generate, evaluate and check a model",
    "init": "write a commented model to start from",
    "evaluate": "the steady state of a model",
    "fit": "B from a log of who ordered and who left",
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


_EXAMPLE = "to start:\n  hedgepoint init model.toml\n  hedgepoint run model.toml\n  hedgepoint COMMAND --help"


def build_parser(chosen: str | None) -> Parser:
    """The parser, with arguments for the chosen command alone, so that no other command is imported."""
    parser = Parser(prog="hedgepoint", description=hedgepoint.__doc__, epilog=_EXAMPLE)
    parser.add_argument("--version", action="version", version=f"hedgepoint {hedgepoint.__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary)
        if name == chosen:
            module = import_module(f"hedgepoint.commands.{name}")
            command.description, command.epilog = module.__doc__, f"example:\n  {module.EXAMPLE}"
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON document")
            command.set_defaults(execute=module.execute)
    return parser


def main(words: Sequence[str] | None = None) -> int:
    """Run a command line. The status is 0 for success, 1 for a failed check or claim, and 2 for bad input.

    Ctrl-C and a closed pipe end it without a word, and with the shell's usual 130 and 141.
    """
    if words is None:
        atexit.register(gc.freeze)  # collecting SymPy's objects on the way out would take a tenth of a second
    try:
        tolerate_any_encoding()
        try:
            return _run(sys.argv[1:] if words is None else words)
        finally:
            print(end="", flush=True)  # so that a closed pipe shows here, and not as Python shuts down
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        _drop_output()
        return 141
    except OSError as error:
        note(f"error: {error}")
        _drop_output()
        return 2


def _run(words: Sequence[str]) -> int:
    parser = build_parser(next((word for word in words if word in COMMANDS), None))
    if not words:
        note(parser.format_help())
        return 2
    arguments = parser.parse_args(words)
    note_once = cache(note)
    try:
        with warnings.catch_warnings(action="always", category=HedgepointWarning):
            warnings.showwarning = lambda message, *_: note_once(f"warning: {message}")
            check_output(arguments)
            with waiting(f"running {arguments.command}"):
                outcome = arguments.execute(arguments)
    except InputError as error:
        for line in error.in_file(getattr(arguments, "model", None) or "").lines():
            note(f"error: {line}")
        return 2
    except MemoryError:
        note("error: there is not enough memory for this. Ask for fewer points, steps or digits.")
        return 2
    if arguments.json:
        print(strict_json(outcome.document))
    else:
        show(outcome.blocks)
    return int(outcome.failed)


def _drop_output() -> None:
    """Send what is still buffered to nowhere, or Python would complain of it again on its way out."""
    for stream in (sys.stdout, sys.stderr):
        try:
            print(end="", file=stream, flush=True)
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
