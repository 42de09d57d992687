"""Lets a policy import the files beside it, without putting its folder on Python's path."""

import importlib.abc
import sys
import threading
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from pathlib import PurePosixPath
from types import ModuleType

from node_agent.policy_files import File, Files


class _Importer(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """It comes last, so an installed module of the same name wins."""

    def __init__(self) -> None:
        self.modules: dict[str, File | None] = {}
        """None for a package that has no __init__.py."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if fullname not in self.modules:
            return None
        file = self.modules[fullname]
        is_package = file is None or file.path.name == "__init__.py"
        return ModuleSpec(fullname, self, loader_state=file, is_package=is_package)

    def exec_module(self, module: ModuleType) -> None:
        """Always from source: a cached copy could hide an edit made within the same second."""
        assert module.__spec__ is not None
        if file := module.__spec__.loader_state:
            module.__file__ = str(file.path)
            exec(compile(file.code, str(file.path), "exec", dont_inherit=True), vars(module))


_IMPORTER = _Importer()
LOADING = threading.RLock()
"""Dask runs points side by side in one process."""


def offer(files: Files) -> None:
    """From now on, these can be imported, and are run afresh when they are."""
    modules: dict[str, File | None] = {}
    for name, file in files.items():
        parts = PurePosixPath(name.removesuffix(".py").removesuffix("/__init__")).parts
        modules = {".".join(parts[:n]): None for n in range(1, len(parts))} | modules
        modules[".".join(parts)] = file
    for name in modules:
        if getattr(sys.modules.get(name), "__loader__", None) is _IMPORTER:
            del sys.modules[name]
    _IMPORTER.modules |= modules
    if _IMPORTER not in sys.meta_path:
        sys.meta_path.append(_IMPORTER)
