"""An argument parser whose complaints say what was probably meant."""

import re
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from typing import Any, NoReturn

from derive.support.errors import nearest


class Parser(ArgumentParser):
    """Flags are never abbreviated, so that a new flag cannot break an old script."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options, allow_abbrev=False, formatter_class=RawDescriptionHelpFormatter)
        # On its own, argparse takes -1e-3 and -inf for flags.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf$)")
        self._words: Sequence[str] = ()

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> tuple[Namespace, list[str]]:  # type: ignore[override]
        """Parse, and leave nothing over: only the command's own parser knows which flags it has."""
        self._words = args or ()
        arguments, extra = super().parse_known_args(args, namespace)
        if extra:
            hint = " Put --set before each KEY=VALUE." if "=" in extra[0] and "set" in arguments else ""
            self.error(f"unexpected argument: {' '.join(extra)}.{hint}")
        return arguments, extra

    def error(self, message: str) -> NoReturn:
        """Exit with status 2. A misspelt flag is named first, since other complaints often follow from it."""
        if match := re.fullmatch(r"(.*invalid choice: '(.*)') \(choose from (.*)\)", message):
            choices = match[3].replace("'", "").split(", ")
            guess = nearest(match[2], choices) or f"Choose from {', '.join(choices)}."
            is_model = "COMMAND" in match[1] and match[2].endswith(".toml")
            message = f"{match[1]}. " + (f"Did you mean hedgepoint run {match[2]}?" if is_model else guess)
        else:
            flags = self._option_string_actions
            written = (word.partition("=")[0] for word in self._words if re.match(r"--?(?!inf$)[A-Za-z]", word))
            if unknown := next((flag for flag in written if flag not in flags), None):
                guess = nearest(unknown, flags) or "The usage above shows the flags."
                if self._subparsers and len(self._words) > 1:
                    guess = "Put the command first, and its flags after it."
                message = f"{unknown} is not a known flag. {guess}"
        super().error(message)
