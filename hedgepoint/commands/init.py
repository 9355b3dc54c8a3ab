"""Write a commented model to start from, or a copy of one of the examples. No file is overwritten."""

import shlex
from argparse import ArgumentParser, Namespace

from hedgepoint.command import Outcome
from hedgepoint.display import Grid
from hedgepoint.files.examples import init, shipped
from hedgepoint.files.reading import read_toml

EXAMPLE = "hedgepoint init my_firm.toml --example sigmoid"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", nargs="?", default="model.toml", help="by default model.toml")
    parser.add_argument("--example", metavar="NAME", default="starter", help="the example to copy")
    parser.add_argument("--list", action="store_true", help="list the examples, and write nothing")


def execute(arguments: Namespace) -> Outcome:
    if arguments.list:
        titles = {name: path.read_text("utf-8").partition("\n")[0].lstrip("# ") for name, path in shipped().items()}
        return Outcome({"examples": titles}, [Grid("", ("example", "shows"), list(titles.items()))])
    files = init(arguments.file, arguments.example)
    command = "verify" if files[0].is_file() and "claim" in read_toml(files[0]) else "run"
    written = " and ".join(map(str, files))
    return Outcome({"files": files}, [f"Wrote {written}. Next:\n  hedgepoint {command} {shlex.quote(str(files[0]))}"])
