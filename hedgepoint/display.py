"""What people read: tables and paragraphs on stdout, notes and progress on stderr."""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Grid:
    """A table. Numbers are rounded for reading, and text is never taken as markup."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


Block = str | Grid


def cell(value: object) -> str:
    """A value as a table shows it."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if isinstance(value, float):
        return f"{value:.6g}".replace("inf", "∞")
    return str(value)


def show(blocks: Sequence[Block]) -> None:
    """Print the blocks, with a blank line between them."""
    for position, block in enumerate(blocks):
        if position:
            print()
        print(block if isinstance(block, str) else _layout(block))


def note(message: str) -> None:
    """Tell the user something that is not the result."""
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """A callback `(done, total)` that draws a bar on a terminal, and elsewhere writes a line for each tenth."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(label, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    reported = 0

    def report(done: int, total: int) -> None:
        nonlocal reported
        if (tenth := 10 * done // max(total, 1)) > reported:
            reported = tenth
            note(f"{label}: {done} of {total}")

    yield report


def _layout(grid: Grid) -> str:
    # Cells are never cut or wrapped to fit the terminal: a truncated number is a wrong number.
    lines = [list(grid.header), *([cell(value) for value in row] for row in grid.rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["─" * width for width in widths])
    body = ("  " + "  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
    return "\n".join([grid.title, *body] if grid.title else body)
