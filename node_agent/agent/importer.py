"""Runs a user's file of Python, which can import the files beside it.

Its folder is not put on Python's path. Bytecode is never cached, since that could hide an edit
made within the same second.
"""

import sys
import threading
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import PurePosixPath
from types import ModuleType
from typing import Any

from air_interface.errors import InputError
from node_agent.agent.policy_files import File, Files, files_of
from node_agent.agent.references import file_of
from node_agent.agent.user_lines import describe_exception, runs_user_code


@runs_user_code
def load_module(reference: str) -> ModuleType:
    with _LOADING:
        files = files_of([reference], python_path=False)
        own = files.pop(file_of(reference).name)
        _IMPORTER.offer(files)
        module = ModuleType(f"_policy_{own.path.stem}")
        sys.modules[module.__name__] = module  # dataclasses look their module up
        try:
            _execute(own, module)
        except SyntaxError as error:
            place = f"{error.filename or own.path}, line {error.lineno}"
            raise InputError(f"{place}: {error.msg}") from None
        except (Exception, SystemExit) as error:
            raise InputError(f"cannot load the policy file: {describe_exception(error)}") from None
    return module


def _execute(file: File, module: ModuleType) -> None:
    module.__file__ = str(file.path)
    exec(compile(file.code, file.path, "exec"), vars(module))


class _Importer:
    """A finder and a loader, but not by importlib.abc, which would cost an agent a megabyte."""

    def __init__(self) -> None:
        self._modules: dict[str, File] = {}
        """The code is kept, as a sweep's point deletes its folder while another may need it."""

    def offer(self, files: Files) -> None:
        """From now on these files can be imported, and they are run afresh when they are."""
        modules: dict[str, File] = {}
        for name, file in files.items():
            parts = PurePosixPath(name).parts
            for depth in range(1, len(parts)):
                empty = File(file.path.parents[len(parts) - depth - 1] / "__init__.py", b"")
                package = files.get("/".join((*parts[:depth], "__init__.py")), empty)
                modules[".".join(parts[:depth])] = package
            if parts[-1] != "__init__.py":
                modules.setdefault(".".join(parts).removesuffix(".py"), file)
        for name in filter(self._has_loaded, modules):  # what the user's program imported stays
            del sys.modules[name]
        self._modules |= modules
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if fullname not in self._modules or not self._is_ours(fullname):
            return None
        file = self._modules[fullname].path
        loader: Any = self
        spec = ModuleSpec(fullname, loader, origin=str(file))
        if file.name == "__init__.py":
            spec.submodule_search_locations = [str(file.parent)]
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's default module will do."""

    def exec_module(self, module: ModuleType) -> None:
        _execute(self._modules[module.__name__], module)

    def _has_loaded(self, name: str) -> bool:
        return getattr(sys.modules.get(name), "__loader__", None) is self

    def _is_ours(self, name: str) -> bool:
        """An installed module wins. One beside the user's script does not: agents never see it."""
        if package := name.rpartition(".")[0]:
            return self._has_loaded(package)
        installed = [entry for entry in sys.path[not sys.flags.safe_path :] if entry]
        found = PathFinder.find_spec(name, installed)
        return found is None or found.origin is None


_IMPORTER = _Importer()
_LOADING = threading.RLock()  # Dask runs the points of a sweep side by side in one process
