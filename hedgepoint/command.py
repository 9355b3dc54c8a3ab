"""What the commands share: how they take a model, and what they hand back."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from derive.support.errors import Fault, InputError
from hedgepoint.display import Block

if TYPE_CHECKING:
    from numeric.model import Model

PICTURE_FORMATS = (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class Outcome:
    """A command's answer: `document` for `--json`, `blocks` for people. A failed check sets exit status 1."""

    document: dict[str, Any]
    blocks: Sequence[Block]
    failed: bool = False


def add_model(parser: ArgumentParser, optional: bool = False) -> None:
    """Add the MODEL argument and `--set`."""
    parser.add_argument("model", metavar="MODEL", nargs="?" if optional else None, help="a model file, in TOML")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a value of the model, as in demand.high=1.6 or source.0.capacity=0.8 (repeatable)",
    )


def add_backend(parser: ArgumentParser) -> None:
    """Add `--backend`."""
    parser.add_argument("--backend", choices=("c", "numpy", "mpmath"), help="by default, the fastest that is available")


def add_plot(parser: ArgumentParser, description: str) -> None:
    """Add `--plot`, whose format is checked before any work is done."""

    def picture(name: str) -> str:
        if Path(name).suffix.lower() not in PICTURE_FORMATS:
            raise ArgumentTypeError(f"{name} is not a picture format. End the name in {', '.join(PICTURE_FORMATS)}.")
        return name

    parser.add_argument("--plot", metavar="FILE", type=picture, help=f"{description} ({', '.join(PICTURE_FORMATS)})")


def read_model(arguments: Namespace) -> "Model":
    """The model that the command line names, with its `--set` changes."""
    from hedgepoint.files.model_file import load

    return load(arguments.model, arguments.set)


def check_output(arguments: Namespace) -> None:
    """Refuse an output file that is the model itself, or whose name promises a workbook."""
    model, out = getattr(arguments, "model", None), getattr(arguments, "out", None)
    if out and model and Path(out).resolve() == Path(model).resolve():
        raise InputError(Fault("--out", "is the model file itself", "Choose another name."))
    if out and Path(out).suffix.lower() in (".xlsx", ".xls"):
        raise InputError(Fault("--out", "names a workbook, and no command writes one", "Tables are written as .csv."))
