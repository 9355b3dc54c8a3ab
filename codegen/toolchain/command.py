"""Finding the C compiler's command."""

import os
import re
import shutil
import sys
from collections.abc import Iterator

from derive.support.errors import quoted


class CompilerError(RuntimeError):
    """There is no C compiler, or it does not work. `fix` is a sentence of advice for this cause."""

    def __init__(self, cause: str, fix: str = "Choose numpy.") -> None:
        super().__init__(cause)
        self.fix = fix


def find_compiler() -> list[str]:
    """The command in $CC, or else the first usual one on the PATH. It can be run from any folder."""
    chosen = os.environ.get("CC", "").strip()
    for program, *arguments in _readings(chosen) if chosen else [["cc"], ["gcc"], ["clang"]]:
        if found := shutil.which(os.path.expanduser(program)):
            # A link stays a link, since ccache and clang act on the name that they are called by.
            return [
                os.path.abspath(found),
                *(os.path.abspath(own) if os.path.isfile(own) else own for own in arguments),
            ]
    if chosen:
        fix = "Correct CC or unset it, or choose numpy."
        raise CompilerError(
            f"the C compiler in $CC ({chosen if chosen.isprintable() else quoted(chosen)}) was not found", fix
        )
    raise CompilerError("no C compiler was found", "Install GCC or Clang, or choose numpy.")


def _readings(command: str) -> Iterator[list[str]]:
    """The lists of words that a command may mean: as a shell reads it, or with a path that lacks its quotes."""
    if words := _words(command):
        yield words
    for gap in reversed(list(re.finditer(r"\s+|$", command))):
        yield [command[: gap.start()], *_words(command[gap.end() :])]


def _words(command: str) -> list[str]:
    """Parted at spaces outside quotes. A lone quote stays, and so does a backslash that may belong to a path."""
    escaped = "(?!)" if sys.platform == "win32" else r"""[\s'"]"""
    piece = rf"""\\({escaped})|"([^"]*)"|'([^']*)'|(\S)"""
    return ["".join(map("".join, re.findall(piece, word[0]))) for word in re.finditer(f"(?:{piece})+", command)]
