"""The policies that an agent may run: the built-in ones, and files named where it was started.

A message only ever picks a name from this catalogue. It cannot make an agent load code.
Most agents run no file, so whatever reads, loads or compiles one is imported late.
"""

import functools
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from air_interface.errors import InputError
from air_interface.joining import Greeting
from air_interface.wording import suggest
from node_agent.agent.references import FORMS, as_reference, file_of, is_c, is_firmware, wire_name
from node_agent.agent.responder import GiveUp, Program
from node_agent.airs import AIRS, BY_GREETING, MESSAGES

_PUBLIC_NAMES = {base: name for air in AIRS for base, name in air.bases.items()}


class Catalogue:
    def __init__(self, references: Iterable[str] = (), give_up: GiveUp = lambda: False) -> None:
        self.external: dict[str, Callable[[Greeting], Program]] = {}
        """By name, what starts each program that is not in Python."""
        self._classes: dict[str, type] = {}
        self._give_up = give_up
        self.extend(references)

    def extend(self, references: Iterable[str]) -> None:
        give_up = self._give_up
        for reference in map(as_reference, references):
            if is_firmware(reference):
                start = functools.partial(_start_firmware, file_of(reference).absolute(), give_up)
                self.external[wire_name(reference)] = start
            elif is_c(reference):
                from node_agent.boards.desk import DeskMac

                self.external[wire_name(reference)] = DeskMac(reference, MESSAGES, give_up)
            else:
                self.add(wire_name(reference), load_policy(reference))

    def add(self, name: str, policy: type) -> None:
        self._classes[name] = policy

    def admit(self, policy: type) -> None:
        """Add a class that a test has defined, under its own name."""
        self.add(policy.__name__, _checked(policy, policy.__name__))

    def find(self, name: str, built_in: Mapping[str, type], base: type) -> type:
        if (found := self._classes.get(name) or built_in.get(name)) is None:
            raise InputError(
                f"this agent has no policy {name!r}; to allow one from a file, "
                f"start the agent with --policy {FORMS}"
            )
        if not issubclass(found, base):
            wanted = _PUBLIC_NAMES[base]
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
    from node_agent.agent.importer import load_module

    file, _, class_name = reference.rpartition(":")
    bases = tuple(_PUBLIC_NAMES)
    classes = {
        name: value
        for name, value in vars(load_module(reference)).items()
        if isinstance(value, type) and issubclass(value, bases) and value not in bases
    }
    if class_name not in classes:
        choices = " or ".join(_PUBLIC_NAMES.values())
        hint = suggest(class_name, classes) if classes else f"derive it from {choices}"
        raise InputError(f"{file} has no policy class {class_name!r}; {hint}")
    return _checked(classes[class_name], f"{file}: {class_name}")


def _checked(policy: type, name: str) -> type:
    for air in AIRS:
        if issubclass(policy, tuple(air.bases)) and (problem := air.problem_with(policy)):
            raise InputError(name + problem)
    return policy


def _start_firmware(path: Path, give_up: GiveUp, greeting: Greeting) -> Program:
    if (start := BY_GREETING[type(greeting)].start_firmware) is None:
        raise InputError(f"{path.name} is taken for firmware, which cannot run a {greeting.noun}")
    return start(path, greeting, give_up)
