"""Three of this product's packages have common names. A user's own file of such a name must not pass for ours."""

import os
import sys
from importlib.util import find_spec

_PACKAGES = ("derive", "codegen", "numeric")
_HOME = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))


def check() -> None:
    """Raise ImportError if another module would be imported in place of one of ours.

    The command line needs nothing from the working folder, so there that folder is taken off the path first.
    """
    if _started_as_command():
        here = os.path.realpath(os.curdir)
        sys.path[:] = [entry for entry in sys.path if here == _HOME or os.path.realpath(entry) != here]
    for name in _PACKAGES:
        found = _location(name)
        if found and os.path.realpath(found) != os.path.realpath(os.path.join(_HOME, name)):
            raise ImportError(
                f"{found} hides hedgepoint's own package {name!r}. Rename it, to my_{os.path.basename(found)} "
                "for example, or run your script from another folder. The hedgepoint command works as it is.",
                name=name,
                path=found,
            )


def _started_as_command() -> bool:
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # Python is still looking for the module, which is the word before the arguments
        return sys.orig_argv[-len(sys.argv)] in ("hedgepoint", "-mhedgepoint")
    return os.path.basename(program) in ("hedgepoint", "hedgepoint.exe")


def _location(name: str) -> str | None:
    """The file or folder that `import name` gives, found without running it."""
    if name in sys.modules:
        file = getattr(sys.modules[name], "__file__", None)
    else:
        file = spec.origin if (spec := find_spec(name)) else None
    return os.path.dirname(file) if file and os.path.basename(file) == "__init__.py" else file
