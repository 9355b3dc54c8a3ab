"""Pickles name a class by its module, so a class that has moved must still be found where a release had it."""

import sys
from collections.abc import Mapping
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType


class _FormerModules:
    """An importer of last resort, for modules that no longer exist. Each gives the names of its successor."""

    def __init__(self, successors: Mapping[str, str]) -> None:
        self.successors = successors

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self.successors else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        successor = vars(import_module(self.successors[module.__name__]))
        vars(module).update((name, value) for name, value in successor.items() if not name.startswith("_"))


def keep_importable(successors: Mapping[str, str]) -> None:
    """Let each former module, a key, be imported with the contents of the module that replaced it."""
    sys.meta_path.append(_FormerModules(successors))
