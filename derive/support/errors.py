"""The one exception that bad input raises, and the one warning category."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches

from derive.support.input_limits import FAULTS_SHOWN


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input: the key or line, the cause, and the likely fix."""

    key: str
    cause: str
    fix: str = ""
    file: str = ""

    def __str__(self) -> str:
        statement = ": ".join(part for part in (self.file, self.key, self.cause) if part)
        return f"{statement}. {self.fix}" if self.fix else statement


class InputError(ValueError):
    """A model, claim, table or argument that cannot be used. `faults` lists everything wrong with it."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def lines(self) -> list[str]:
        """A line for each fault, up to as many as anyone would read."""
        hidden = len(self.faults) - FAULTS_SHOWN
        return [*map(str, self.faults[:FAULTS_SHOWN]), *([f"and {hidden:,} more faults"] if hidden > 0 else [])]

    def in_file(self, file: str) -> "InputError":
        """The same faults, with `file` named in those that name none."""
        return InputError(*(replace(fault, file=fault.file or file) for fault in self.faults))


class HedgepointWarning(UserWarning):
    """A result is missing, less accurate than promised, or rests on an unusual model."""


def nearest(word: str, choices: Iterable[str]) -> str:
    """A question that offers the choice most like `word`, or nothing if none is close."""
    spelling = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(word[:100].casefold(), spelling, n=1)
    return f"Did you mean {spelling[close[0]]}?" if close else ""


def quoted(value: object) -> str:
    """A user's value as a message shows it: on one line, without control characters, and not too long."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # an integer of thousands of digits, or lists nested without end
        return "a value too large to show"
    return text if len(text) <= 60 else f"{text[:45]}…{text[-10:]}"
