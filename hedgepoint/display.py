"""What people read: tables and paragraphs on stdout, notes and progress on stderr."""

import codecs
import io
import math
import os
import re
import stat
import sys
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from derive.formula.tokens import canonical
from derive.support.waiting import waiting

_PLAIN = dict(zip("─–—−×·’‘“”", "----**''\"\"", strict=True))
_PLAIN |= {"∞": "inf", "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "±": "+/-", "→": "->", "…": "...", "✓": "ok"}
_PLAIN |= {"²": "^2", "³": "^3", "√": "sqrt", "∫": "integral ", "∂": "d", "′": "'", "§": "section "}
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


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


def tolerate_any_encoding() -> None:
    """Where the terminal lacks a character, write a plain spelling of it: eta for η, and <= for ≤.

    A stream that goes to a file is UTF-8, as every file that a command writes is.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="hedgepoint")
            with suppress(OSError):  # a stream in memory has no descriptor
                if stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
                    stream.reconfigure(encoding="utf-8", errors="hedgepoint")


def expect_document() -> None:
    """Write UTF-8 into a pipe too, since the program that reads a document there expects it."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="hedgepoint")


def show(blocks: Sequence[Block]) -> None:
    """Print the blocks, with a blank line between them."""
    for position, block in enumerate(blocks):
        if position:
            print()
        print(block if isinstance(block, str) else _layout(block))


def note(message: str) -> None:
    """Tell the user something that is not the result."""
    print(message, file=sys.stderr, flush=True)


def show_stage(stage: str, summary: str) -> None:
    """Tell the user that one stage of a long job has ended."""
    note(f"{stage:<9} {summary}")


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """A callback `(done, total)` that draws a bar on a terminal, and elsewhere writes a line for each tenth."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar, waiting(""):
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


def _spell_plainly(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    spelled = unicodedata.normalize("NFKD", "".join(_PLAIN.get(letter) or canonical(letter) for letter in lacking))
    unaccented = "".join(letter for letter in spelled if not unicodedata.combining(letter))
    return unaccented.encode("ascii", "backslashreplace").decode(), error.end


codecs.register_error("hedgepoint", _spell_plainly)


def _as_shown(text: str) -> str:
    """A cell on one line and in the terminal's own characters, so that its width is known."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text).encode(encoding, "hedgepoint").decode(encoding)


def _width(text: str) -> int:
    """The columns that a terminal gives the text: two for a letter of Japanese, and none for a combining accent."""
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(own) in "WF") for own in text if unicodedata.category(own) != "Mn")


def _padded(text: str, width: int) -> str:
    return text + " " * (width - _width(text))


def _layout(grid: Grid) -> str:
    # Cells are never cut or wrapped to fit the terminal: a truncated number is a wrong number.
    lines = [[_as_shown(cell(value)) for value in row] for row in (grid.header, *grid.rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["─" * width for width in widths])
    body = ("  " + "  ".join(map(_padded, line, widths)).rstrip() for line in lines)
    return "\n".join([grid.title, *body] if grid.title else body)
