"""Keeps the released import paths of what has moved, from the table in `forwards.toml`."""

import sys
import tomllib
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

_TABLE = tomllib.loads((Path(__file__).parents[1] / "forwards.toml").read_text("utf-8"))
MOVED = {f"seasalmon.{old}": f"seasalmon.{new}" for old, new in _TABLE.items()}
_LEFT = {old.partition(":")[0] for old in MOVED if ":" in old}  # modules that names have left


def _moved_name(module: str, otherwise: Any, name: str) -> Any:
    if new := MOVED.get(f"{module}:{name}"):
        home, _, new_name = new.partition(":")
        return getattr(import_module(home), new_name)
    if otherwise:
        return otherwise(name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


class _Alias(Loader):
    """The old name of a moved module gives that same module; one that is gone, its moved names."""

    def exec_module(self, module: ModuleType) -> None:
        if new := MOVED.get(module.__name__):
            sys.modules[module.__name__] = import_module(new)
        else:
            vars(module)["__getattr__"] = partial(_moved_name, module.__name__, None)


class _WithMovedNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        names = vars(module)
        names["__getattr__"] = partial(_moved_name, self.name, names.get("__getattr__"))


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in MOVED and name not in _LEFT:
            return None
        spec = None if name in MOVED else PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:
            return ModuleSpec(name, _Alias())
        spec.loader = _WithMovedNames(name, spec.origin)
        return spec


def install() -> None:
    sys.meta_path.insert(0, _Finder())
