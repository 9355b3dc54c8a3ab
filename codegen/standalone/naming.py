"""The names of standalone files and of what they declare, kept apart from names that are in use."""

import re
import sys

from codegen.spec import Target
from codegen.standalone.package import STATUSES

# The headers of C and POSIX, and those that they include in the usual C libraries and compilers.
_HEADERS = re.compile(
    "assert|complex|ctype|errno|fenv|float|inttypes|iso646|limits|locale|math|setjmp|signal|strings?|tgmath|threads"
    "|std(align|arg|atomic|bit|bool|ckdint|def|int|io|lib|noreturn)|time|uchar|wchar|wctype"
    "|aio|dirent|dlfcn|fcntl|glob|grp|netdb|poll|pthread|pwd|regex|sched|search|semaphore|spawn|syslog|termios|unistd"
    r"|alloca|endian|features(-time64)?|io|malloc|memory|mm_malloc|process|sal|stdc-predef|vadefs|windows|\w*intrin"
    r"|availability|corecrt\w*|crtdefs|vcruntime|_mingw\w*",
    re.IGNORECASE,  # as file names are on Windows and macOS
)
_MODULES = {*sys.stdlib_module_names, "numpy", "mpmath", "gmpy2", "scipy", "sympy", "hedgepoint"}
_DECLARED = ("inputs", "results", "defaults", "evaluate", "evaluate_batch", "gradient")


def file_stem(stem: str, target: Target) -> str:
    """The model file's stem, or `model_math` for one such as `math`, which would hide a header or a module."""
    # These few characters cannot stand in an #include.
    stem = re.sub(r"""["'\\\x00-\x1f]|\?\?""", "_", stem)
    hides = _HEADERS.fullmatch(stem) if target == "c" else stem in _MODULES
    return f"model_{stem}" if hides else stem


def c_prefix(stem: str, functions: str) -> str:
    """What starts each name in a header: the stem, after `model_` if one of them would clash with the `functions`."""
    prefix = re.sub(r"\W", "_", stem, flags=re.ASCII)
    code = re.sub(r"/\*.*?\*/", "", functions, flags=re.DOTALL)
    everywhere = set(re.findall(r"\w+", code))
    at_file_scope = {name for line in code.splitlines() if line[:1].strip() for name in re.findall(r"\w+", line)}

    def clashes(prefix: str) -> bool:
        declared = [f"{prefix}_{own}" for own in _DECLARED]
        declared += [f"{prefix.upper()}_{name}" for name, _ in STATUSES.values()]
        # The header's guard is a macro, which no scope hides.
        return f"{prefix.upper()}_H" in everywhere or not at_file_scope.isdisjoint(declared)

    while not prefix[:1].isalpha() or clashes(prefix):
        prefix = f"model_{prefix}"
    return prefix
