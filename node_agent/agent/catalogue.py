"""The policies that an agent may run: the built-in ones, and files named where it was started.

A message only ever picks a name from this catalogue. It cannot make an agent load code.
"""

import functools
import sys
import types
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from air_interface.errors import InputError
from air_interface.joining import Greeting
from air_interface.wording import suggest
from node_agent.agent import importer
from node_agent.agent.policy_files import files_of
from node_agent.agent.references import FORMS, as_reference, file_of, is_c, is_firmware, wire_name
from node_agent.agent.responder import Program
from node_agent.agent.user_lines import describe_exception
from node_agent.airs import AIRS, BY_GREETING

Outsider = Callable[[Greeting], Program]
"""Starts a program that is not in Python."""


class Catalogue:
    def __init__(
        self, references: Iterable[str] = (), give_up: Callable[[], object] = lambda: False
    ) -> None:
        """`give_up` is polled while a MAC in another process is busy, and can end that wait."""
        self.outsiders: dict[str, Outsider] = {}
        self._classes: dict[str, type] = {}
        for reference in map(as_reference, references):
            if is_firmware(reference):
                start = functools.partial(_start_firmware, file_of(reference).absolute(), give_up)
                self.outsiders[wire_name(reference)] = start
            elif is_c(reference):
                from node_agent.boards import compiling, desk  # most agents never need these

                source = compiling.source_of(reference)
                self.outsiders[wire_name(reference)] = desk.DeskMac(source, give_up)
            else:
                self.add(wire_name(reference), load_policy(reference))

    def add(self, name: str, policy: type) -> None:
        self._classes[name] = policy

    def admit(self, policy: type) -> str:
        """A class that a test has at hand. It gives the name under which it is found."""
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
        """The compiler's, which one process of a run shows for all."""
        sys.stderr.write("".join(getattr(mac, "warnings", "") for mac in self.outsiders.values()))

    def start(self, greeting: Greeting) -> Program:
        if outsider := self.outsiders.get(str(greeting.mac.get("policy"))):
            return outsider(greeting)
        return BY_GREETING[type(greeting)].start(greeting, self)


def load_policy(reference: str) -> type:
    with importer.LOADING:
        files = files_of([reference], python_path=False)
        own = files.pop(file_of(reference).name)
        importer.offer(files)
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
    """Always from source: a cached copy could hide an edit made within the same second."""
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
