"""The policies that an agent may run: the built-in ones, and files named where it was started.

A message only ever picks a name from this catalogue. It cannot make an agent load code.
"""

import inspect
import sys
import sysconfig
import traceback
import types
from collections.abc import Iterable
from pathlib import Path

from air_interface.errors import InputError, suggest
from node_agent.policies import BUILT_IN
from node_agent.policy import Policy


class Catalogue:
    def __init__(self, references: Iterable[str] = ()) -> None:
        """`references` have the form FILE.py:Class."""
        self._policies = dict(BUILT_IN)
        for reference in references:
            self._policies[wire_name(reference)] = load_policy(reference)

    def add(self, name: str, policy: type[Policy]) -> None:
        self._policies[name] = policy

    def find(self, name: str) -> type[Policy]:
        if name in self._policies:
            return self._policies[name]
        raise InputError(
            f"this agent has no policy {name!r}; to allow one from a file, "
            "start the agent with --policy FILE.py:Class"
        )


def wire_name(reference: str) -> str:
    """A policy's name without its folder, which differs from host to host."""
    return Path(reference).name


def read_policy_file(reference: str) -> tuple[Path, bytes]:
    file, _, class_name = reference.rpartition(":")
    if not file.endswith(".py") or not class_name or "\0" in file:
        raise InputError(f"policy {reference!r}: expected FILE.py:Class")
    try:
        return Path(file), Path(file).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the policy file {file}: {error.strerror}") from None


def load_policy(reference: str) -> type[Policy]:
    module = _run_file(*read_policy_file(reference))
    file, _, class_name = reference.rpartition(":")
    classes = {
        name: value
        for name, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, Policy) and value is not Policy
    }
    if class_name not in classes:
        hint = suggest(class_name, classes) if classes else "derive it from node_agent.Policy"
        raise InputError(f"{file} has no policy class {class_name!r}; {hint}")
    if classes[class_name].control_slot is Policy.control_slot:
        raise InputError(f"{file}: {class_name} has no method control_slot")
    if not inspect.iscoroutinefunction(classes[class_name].control_slot):
        raise InputError(f"{file}: {class_name}.control_slot must be an `async def`")
    try:
        inspect.signature(classes[class_name]).bind({})
    except TypeError:
        raise InputError(
            f"{file}: {class_name} is created with its settings as the one argument; "
            "use setup(self, radio) in place of __init__"
        ) from None
    return classes[class_name]


def _run_file(path: Path, source: bytes) -> types.ModuleType:
    """Always from source: a cached copy could hide an edit made within the same second."""
    module = types.ModuleType(f"_policy_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the policy file: {describe_exception(error)}") from None
    return module


def describe_exception(error: BaseException) -> str:
    hint = "; a policy may await only its radio" if str(error) == "no running event loop" else ""
    return f"{type(error).__name__}: {error}{hint} ({place_of(error)})"


def place_of(error: BaseException) -> str:
    """The innermost line that is the user's own, not ours or a library's."""
    ours = Path(__file__).parent
    libraries = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib")]
    foreign = [ours, ours.with_name("air_interface"), *libraries]
    frames = traceback.extract_tb(error.__traceback__)
    own = [f for f in frames if not any(Path(f.filename).is_relative_to(p) for p in foreign)]
    frame = (own or frames)[-1]
    return f"{Path(frame.filename).name}, line {frame.lineno}: {frame.line}"
