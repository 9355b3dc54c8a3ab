"""The one exception that bad input raises, and the one warning category."""

from dataclasses import dataclass, replace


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
        return "\n".join(map(str, self.faults))

    def in_file(self, file: str) -> "InputError":
        """The same faults, with `file` named in those that name none."""
        return InputError(*(replace(fault, file=fault.file or file) for fault in self.faults))


class HedgepointWarning(UserWarning):
    """A result is missing, less accurate than promised, or rests on an unusual model."""
