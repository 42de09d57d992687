"""The default warm-up: the time that the MACs and routings in use declare, as `forms_in_s`.

A user's class is read and not imported, because opening somebody's result must not run their code.
"""

import ast
from collections.abc import Iterable, Iterator, Sequence

from air_interface.errors import InputError
from channel_emulator.nodes.world import Program
from node_agent.agent.policy_files import files_of, parsed
from node_agent.agent.references import in_python, wire_name
from node_agent.nodes.node import Plugin
from spatial_csma.nodes.scenario.deployment import NodeDeployment
from spatial_csma.nodes.scenario.programs import BUILT_IN
from spatial_csma.nodes.scenario.schema import MEASURED_S

_KEY = "forms_in_s"
_LONGEST_S = 1e6
_BY_CLASS_NAME = {
    base.__name__: vars(base)[_KEY]
    for plugin in BUILT_IN.values()
    for base in plugin.__mro__
    if base is not Plugin and _KEY in vars(base)
} | {plugin.__name__: plugin.forms_in_s for plugin in BUILT_IN.values() if plugin.forms_in_s}


def warm_up_of(
    nodes: NodeDeployment,
    programs: Sequence[Program],
    policy_files: Sequence[str],
    classes: Iterable[type[Plugin]],
) -> float:
    """Return the warm-up, and fill in the keys that follow from it."""
    settings = nodes.settings
    if (chosen_s := settings.warm_up_s) is not None:
        if chosen_s >= settings.duration_s:
            raise InputError(
                f"warm_up_s = {chosen_s:g} leaves nothing of duration_s = "
                f"{settings.duration_s:g} to measure"
            )
        return chosen_s
    in_use = {str(told["policy"]) for each in programs for told in (each.mac, each.routing)}
    known = {**BUILT_IN, **{each.__name__: each for each in classes}}
    times = {name: known[name].forms_in_s for name in in_use & known.keys()}
    for reference in filter(in_python, policy_files):
        if (name := wire_name(reference)) in in_use:
            times[name] = _declared_in(reference)
    warm_up_s, slowest = max(
        ((_checked(s, name), name) for name, s in times.items()), default=(0, "")
    )
    nodes.imply({"duration_s": warm_up_s + MEASURED_S})
    if warm_up_s < nodes.settings.duration_s:
        nodes.imply({"warm_up_s": warm_up_s})
    else:  # the key stays unset, or the stored scenario would be refused
        nodes.warn(
            f"the run ends within the {warm_up_s:g} s that {slowest} takes to form its network, "
            "so the figures are empty; raise duration_s, or measure the forming itself with "
            "warm_up_s = 0"
        )
    return warm_up_s


def _checked(seconds: object, policy: str) -> float:
    if not (isinstance(seconds, int | float) and 0 <= seconds <= _LONGEST_S):
        raise InputError(
            f"{policy}: {_KEY} is the default warm_up_s, so it must be a plain number of seconds, "
            f"such as 30, and at most {_LONGEST_S:,.0f}"
        )
    return float(seconds)


def _declared_in(reference: str) -> float:
    own_last = reversed(files_of([reference]).values())
    parts = [part for file in own_last for part in ast.walk(parsed(file.code))]
    classes = {part.name: part for part in parts if isinstance(part, ast.ClassDef)}
    aliases = {part.asname: part.name for part in parts if isinstance(part, ast.alias)}

    def declarations(name: str) -> Iterator[object]:
        """The values that the class assigns to the key, and then those of its bases."""
        if (found := classes.pop(name, None)) is None:
            yield from [_BY_CLASS_NAME[name]] if name in _BY_CLASS_NAME else []
            return
        for line in reversed(found.body):
            match line:
                case (
                    ast.Assign(targets=[ast.Name(id=key)], value=value)
                    | ast.AnnAssign(target=ast.Name(id=key), value=value)
                ) if key == _KEY and value:
                    yield value.value if isinstance(value, ast.Constant) else None
        for base in map(ast.unparse, found.bases):
            yield from declarations(aliases.get(base, base).rpartition(".")[2])

    return _checked(next(declarations(reference.rpartition(":")[2]), 0), wire_name(reference))
