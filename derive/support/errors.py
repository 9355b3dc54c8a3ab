"""The one exception that bad input raises, and the one warning category."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches

from derive.support.input_limits import FAULTS_SHOWN


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input.

    Args:
        key: The key, argument or line that is at fault.
        cause: What is wrong with it.
        fix: The likely remedy, if one is known.
        file: The file that holds it, if any.

    Example:
        >>> import hedgepoint as hp
        >>> print(hp.Fault("demand.high", "is missing", "Give a rate above 0.", "model.toml"))
        model.toml: demand.high: is missing. Give a rate above 0.
    """

    key: str
    cause: str
    fix: str = ""
    file: str = ""

    def __str__(self) -> str:
        statement = ": ".join(part for part in (self.file, self.key, self.cause) if part)
        return f"{statement}. {self.fix}" if self.fix else statement


class InputError(ValueError):
    """A model, claim, table or argument that cannot be used. It is a `ValueError`.

    Args:
        *faults: Everything that is wrong with it. They are kept in the attribute `faults`.

    Example:
        >>> import hedgepoint as hp
        >>> try:
        ...     hp.load(hp.init("starter.toml")[0], {"demand.high_to_low": -1, "inventory.holding_cost": -1})
        ... except hp.InputError as error:
        ...     print([fault.key for fault in error.faults])
        ['demand.high_to_low', 'inventory.holding_cost']
    """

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
    """The category of every warning: a result is missing, less accurate than promised, or rests on an unusual model.

    Example:
        >>> import warnings
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> with warnings.catch_warnings(record=True, action="always", category=hp.HedgepointWarning) as caught:
        ...     results = hp.compile(model)(holding_cost=-1)
        >>> print(results.profit, caught[0].category.__name__)
        nan HedgepointWarning
    """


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


def quietly() -> warnings.catch_warnings:
    """For work on a model that has had its warnings, and on probes that the user never asked about."""
    return warnings.catch_warnings(action="ignore", category=HedgepointWarning)
