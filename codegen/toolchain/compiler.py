"""Compiling generated C into a shared library, and loading it."""

import ctypes
import os
import platform
import shlex
import shutil
from contextlib import suppress
from functools import cache
from pathlib import Path

from codegen.toolchain.cache import cached_file, is_cached
from derive.support.waiting import waiting

# Contraction only removes roundings. Nothing here lets the compiler reorder arithmetic or assume away NaN.
_FLAGS = ("-std=c99", "-O2", "-ffp-contract=fast", "-fno-math-errno", "-shared", "-fPIC")


class CompilerError(RuntimeError):
    """There is no C compiler, or it does not work. `fix` is a sentence of advice, or empty."""

    def __init__(self, cause: str, fix: str = "") -> None:
        super().__init__(cause)
        self.fix = fix


def find_compiler() -> list[str]:
    """The command in $CC, or else the first usual one on the PATH."""
    chosen = os.environ.get("CC")
    for words in [shlex.split(chosen)] if chosen else [["cc"], ["gcc"], ["clang"]]:
        if words and shutil.which(words[0]):
            return words
    raise CompilerError(f"the C compiler in $CC ({chosen}) was not found" if chosen else "no C compiler was found")


def is_built(source: str) -> bool:
    """Whether the cache has this source's library, found without running the compiler. False if there is none."""
    try:
        return is_cached("library.so", _recipe(source)[1])
    except CompilerError:
        return False


def load_library(source: str) -> ctypes.CDLL:
    """The library that this source builds, compiled at most once for this kind of processor."""
    command, key = _recipe(source)
    library, path = cached_file("library.so", key, lambda: _compiled(command, source))
    if path:
        with suppress(OSError):
            return ctypes.CDLL(str(path))

    from tempfile import TemporaryDirectory

    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        path = Path(scratch, "library.so")
        path.write_bytes(library)
        try:
            return ctypes.CDLL(str(path))
        except OSError as error:
            raise CompilerError(f"the compiled evaluator does not load ({error})") from None


def _recipe(source: str) -> tuple[list[str], str]:
    """The command that builds this source, and the library's key in the cache."""
    # Code is tuned only to a processor that can be named in the key, so it never loads on one that lacks it.
    features = _processor_features()
    command = [*find_compiler(), *_FLAGS, *(["-march=native"] if features else [])]
    return command, "\n".join([platform.system(), platform.machine(), features, *command, source])


def _compiled(command: list[str], source: str) -> bytes:
    import subprocess
    from tempfile import TemporaryDirectory

    with waiting("compiling the evaluator"), TemporaryDirectory() as scratch:
        Path(scratch, "evaluator.c").write_text(source, encoding="utf-8")
        try:
            words = [*command, "evaluator.c", "-o", "library.so", "-lm"]
            subprocess.run(words, cwd=scratch, check=True, capture_output=True, text=True, errors="replace")
            return Path(scratch, "library.so").read_bytes()
        except (OSError, subprocess.CalledProcessError) as error:
            detail = (getattr(error, "stderr", "") or str(error)).strip().splitlines()[0]
            raise CompilerError(f"the C compiler {command[0]} failed ({detail})") from None


@cache
def _processor_features() -> str:
    with suppress(OSError), open("/proc/cpuinfo", encoding="utf-8") as description:
        for line in description:
            if line.startswith(("flags", "Features")):
                return line
    return ""
