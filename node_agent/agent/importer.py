"""Lets a policy import the files beside it, without putting its folder on Python's path."""

import sys
import threading
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import Any

from node_agent.agent.policy_files import Files


class _Importer:  # a finder and a loader, without importlib.abc, which costs an agent a megabyte
    def __init__(self) -> None:
        self.modules: dict[str, Path] = {}
        """The file of each, which for a package is its __init__.py, even if it has none."""
        self.sources: dict[Path, bytes] = {}

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if fullname not in self.modules or not self._is_ours(fullname):
            return None
        file = self.modules[fullname]
        loader: Any = self
        spec = ModuleSpec(fullname, loader, origin=str(file), is_package=file.name == "__init__.py")
        if spec.submodule_search_locations is not None:
            spec.submodule_search_locations.append(str(file.parent))
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        """The usual one will do."""

    def exec_module(self, module: ModuleType) -> None:
        """Always from source: a cached copy could hide an edit made within the same second."""
        file = self.modules[module.__name__]
        module.__file__ = str(file)
        # A sweep's point deletes its folder, while another in this process may still need it.
        source = file.read_bytes() if file.is_file() else self.sources.get(file, b"")
        exec(compile(source, str(file), "exec", dont_inherit=True), vars(module))

    def _is_ours(self, name: str) -> bool:
        """An installed module wins. One beside the user's script does not: agents never see it."""
        if package := name.rpartition(".")[0]:
            return getattr(sys.modules.get(package), "__loader__", None) is self
        installed = [entry for entry in sys.path[not sys.flags.safe_path :] if entry]
        found = PathFinder.find_spec(name, installed)
        return found is None or found.origin is None


_IMPORTER = _Importer()
LOADING = threading.RLock()
"""Dask runs points side by side in one process."""


def offer(files: Files) -> None:
    """From now on, these can be imported, and are run afresh when they are."""
    modules: dict[str, Path] = {}
    for name, file in files.items():
        parts = PurePosixPath(name).parts
        for depth in range(1, len(parts)):
            modules[".".join(parts[:depth])] = (
                file.path.parents[len(parts) - depth - 1] / "__init__.py"
            )
        if parts[-1] != "__init__.py":
            modules.setdefault(".".join(parts).removesuffix(".py"), file.path)
    for name in modules:  # one that the user's own program has imported stays as it is
        if getattr(sys.modules.get(name), "__loader__", None) is _IMPORTER:
            del sys.modules[name]
    _IMPORTER.modules |= modules
    sources = _IMPORTER.sources | dict(files.values())
    _IMPORTER.sources = {path: sources.get(path, b"") for path in _IMPORTER.modules.values()}
    if _IMPORTER not in sys.meta_path:
        sys.meta_path.insert(0, _IMPORTER)
