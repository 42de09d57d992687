"""The policies that an agent may run: the built-in ones, and files named where it was started.

A message only ever picks a name from this catalogue. It cannot make an agent load code.
"""

import inspect
import sys
import types
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from air_interface.errors import InputError, suggest
from air_interface.slotted.messages import Welcome
from node_agent.agent import importer
from node_agent.agent.policy_files import files_of
from node_agent.agent.references import FORMS, file_of, is_c, wire_name
from node_agent.agent.responder import Life, Link
from node_agent.agent.user_lines import describe_exception
from node_agent.slotted.policies import BUILT_IN
from node_agent.slotted.policy import Policy

Mac = Callable[[Welcome], Life]


@dataclass(frozen=True)
class PythonMac:
    policy: type[Policy]

    def __call__(self, welcome: Welcome) -> Link:
        return Link(welcome, self.policy)


class Catalogue:
    def __init__(
        self, references: Iterable[str] = (), give_up: Callable[[], object] = lambda: False
    ) -> None:
        """`give_up` is polled while a MAC in another process is busy, and can end that wait."""
        self._macs: dict[str, Mac] = {name: PythonMac(each) for name, each in BUILT_IN.items()}
        for reference in references:
            self._macs[wire_name(reference)] = _load(reference, give_up)

    def add(self, name: str, policy: type[Policy]) -> None:
        self._macs[name] = PythonMac(policy)

    def find(self, name: str) -> Mac:
        if name in self._macs:
            return self._macs[name]
        raise InputError(
            f"this agent has no policy {name!r}; to allow one from a file, "
            f"start the agent with --policy {FORMS}"
        )

    def show_warnings(self) -> None:
        """The compiler's, which one process of a run shows for all."""
        sys.stderr.write("".join(getattr(mac, "warnings", "") for mac in self._macs.values()))

    def start(self, welcome: Welcome) -> Life:
        return self.find(str(welcome.mac.get("policy")))(welcome)


def _load(reference: str, give_up: Callable[[], object]) -> Mac:
    if not is_c(reference):
        return PythonMac(load_policy(reference))
    from node_agent.boards import compiling, desk  # most agents never need these

    return desk.DeskMac(compiling.source_of(reference), give_up)


def load_policy(reference: str) -> type[Policy]:
    with importer.LOADING:
        files = files_of([reference], python_path=False)
        own = files.pop(file_of(reference).name)
        importer.offer(files)
        module = _run_file(*own)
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
        raise InputError(f"{error.filename or path}, line {error.lineno}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the policy file: {describe_exception(error)}") from None
    return module
