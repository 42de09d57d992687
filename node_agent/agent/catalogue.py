"""The policies that an agent may run: the built-in ones, and files named where it was started.

A message only ever picks a name from this catalogue. It cannot make an agent load code.
"""

import functools
import sys
import threading
import types
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import Any

from air_interface.errors import InputError
from air_interface.joining import Greeting
from air_interface.wording import suggest
from node_agent.agent.policy_files import Files, files_of
from node_agent.agent.references import FORMS, as_reference, file_of, is_c, is_firmware, wire_name
from node_agent.agent.responder import Program
from node_agent.agent.user_lines import describe_exception
from node_agent.airs import AIRS, BY_GREETING


class Catalogue:
    def __init__(
        self, references: Iterable[str] = (), give_up: Callable[[], object] = lambda: False
    ) -> None:
        """`give_up` is polled while a MAC in another process is busy, and can end that wait."""
        self.external: dict[str, Callable[[Greeting], Program]] = {}
        """By name, what starts each program that is not in Python."""
        self._classes: dict[str, type] = {}
        for reference in map(as_reference, references):
            if is_firmware(reference):
                start = functools.partial(_start_firmware, file_of(reference).absolute(), give_up)
                self.external[wire_name(reference)] = start
            elif is_c(reference):
                from node_agent.boards import compiling, desk  # most agents never need these

                source = compiling.source_of(reference)
                self.external[wire_name(reference)] = desk.DeskMac(source, give_up)
            else:
                self.add(wire_name(reference), load_policy(reference))

    def add(self, name: str, policy: type) -> None:
        self._classes[name] = policy

    def admit(self, policy: type) -> str:
        """Add a class that a test has defined, and return the name under which it is found."""
        if problem := _problem_with(policy):
            raise InputError(f"{policy.__name__}{problem}")
        self.add(policy.__name__, policy)
        return policy.__name__

    def find(self, name: str, built_in: Mapping[str, type], base: type) -> type:
        if (found := self._classes.get(name) or built_in.get(name)) is None:
            raise InputError(
                f"this agent has no policy {name!r}; to allow one from a file, "
                f"start the agent with --policy {FORMS}"
            )
        if not issubclass(found, base):
            wanted = next(air.bases[base] for air in AIRS if base in air.bases)
            raise InputError(f"{name} is used as a {wanted}, and does not derive from that")
        return found

    def show_warnings(self) -> None:
        """Print the C compiler's warnings. One process of a run does this for all."""
        sys.stderr.write("".join(getattr(mac, "warnings", "") for mac in self.external.values()))

    def start(self, greeting: Greeting) -> Program:
        if start := self.external.get(str(greeting.mac.get("policy"))):
            return start(greeting)
        return BY_GREETING[type(greeting)].start(greeting, self.find)


def load_policy(reference: str) -> type:
    with _LOADING:
        files = files_of([reference], python_path=False)
        own = files.pop(file_of(reference).name)
        _IMPORTER.offer(files)
        module = _run_file(*own)
    file, _, class_name = reference.rpartition(":")
    airs = {base: air for air in AIRS for base in air.bases}
    classes = {
        name: value
        for name, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, tuple(airs)) and value not in airs
    }
    if class_name not in classes:
        bases = " or ".join(air.bases[base] for base, air in airs.items())
        hint = suggest(class_name, classes) if classes else f"derive it from {bases}"
        raise InputError(f"{file} has no policy class {class_name!r}; {hint}")
    if problem := _problem_with(classes[class_name]):
        raise InputError(f"{file}: {class_name}{problem}")
    return classes[class_name]


def _start_firmware(path: Path, give_up: Callable[[], object], greeting: Greeting) -> Program:
    if (start := BY_GREETING[type(greeting)].start_firmware) is None:
        raise InputError(f"{path.name} is taken for firmware, which cannot run a {greeting.noun}")
    return start(path, greeting, give_up)


def _problem_with(policy: type) -> str | None:
    air = next((air for air in AIRS if issubclass(policy, tuple(air.bases))), None)
    return air and air.problem_with(policy)


def _run_file(path: Path, source: bytes) -> types.ModuleType:
    """Bytecode is never cached, since that could hide an edit made within the same second."""
    module = types.ModuleType(f"_policy_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except SyntaxError as error:
        raise InputError(f"{error.filename or path}, line {error.lineno}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the policy file: {describe_exception(error)}") from None
    return module


class _Importer:
    """Lets a policy import the files beside it, without putting its folder on Python's path.

    It is a finder and a loader, but not by importlib.abc, which would cost an agent a megabyte.
    """

    def __init__(self) -> None:
        self.modules: dict[str, Path] = {}
        """Each module's file. That of a package is its __init__.py, even if it has none."""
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
        """Python's default module will do."""

    def exec_module(self, module: ModuleType) -> None:
        """Bytecode is never cached, since that could hide an edit made within the same second."""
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

    def offer(self, files: Files) -> None:
        """From now on these files can be imported, and they are run afresh when they are."""
        modules: dict[str, Path] = {}
        for name, file in files.items():
            parts = PurePosixPath(name).parts
            for depth in range(1, len(parts)):
                package = file.path.parents[len(parts) - depth - 1]
                modules[".".join(parts[:depth])] = package / "__init__.py"
            if parts[-1] != "__init__.py":
                modules.setdefault(".".join(parts).removesuffix(".py"), file.path)
        for name in modules:  # one that the user's own program has imported stays as it is
            if getattr(sys.modules.get(name), "__loader__", None) is self:
                del sys.modules[name]
        self.modules |= modules
        sources = self.sources | dict(files.values())
        self.sources = {path: sources.get(path, b"") for path in self.modules.values()}
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)


_IMPORTER = _Importer()
_LOADING = threading.RLock()  # Dask runs the points of a sweep side by side in one process
