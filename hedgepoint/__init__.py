"""Derive, verify and compile the steady state of a manufacturer with subcontractors and impatient customers."""

import os
from importlib import import_module
from pathlib import Path
from types import FunctionType
from typing import Any

from hedgepoint import shadowing

shadowing.check()

__version__ = "0.1.0"

# The stub lists the public names once, for type checkers and for this. A command then loads only what it needs.
_LINES = map(str.split, Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8").splitlines())
_HOME = {words[-1]: words[1] for words in _LINES if words[:1] == ["from"]}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'hedgepoint' has no attribute {name!r}")
    found = getattr(import_module(_HOME[name]), name)
    if isinstance(found, FunctionType):
        found.__module__ = __name__  # so that a worker which unpickles it imports this package, and reads paths too
    return globals().setdefault(name, found)


def __dir__() -> list[str]:
    return __all__


def _let_paths_stand_for_models() -> None:
    from numeric.inputs.model_paths import loaded

    for kind in (str, os.PathLike):
        loaded.register(kind, lambda path: __getattr__("load")(path))


_let_paths_stand_for_models()
