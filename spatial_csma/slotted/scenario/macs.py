"""Each link's MAC: the settings that its agent gets, and the mini-slot that its frames need.

A user's MAC is judged by its source text, so that loading a scenario runs none of it.
"""

import ast
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from air_interface.errors import InputError
from air_interface.joining import Setting
from air_interface.slotted.messages import ACTIVATION_COST, LIST_PARAMS
from air_interface.wording import suggest
from channel_emulator.slotted.airtime import BYTES_PER_VALUE, STANDARDS, mini_slot_us
from channel_emulator.slotted.settings import RadioSettings
from node_agent.agent.policy_files import parsed
from node_agent.agent.references import SANITIZERS, is_c, wire_name
from node_agent.slotted.policies import DESCRIPTIONS
from spatial_csma.scenario.policies import checked_params, is_file, sources_of
from spatial_csma.scenario.schema import CBuild
from spatial_csma.slotted.scenario.deployment import LinkDeployment
from spatial_csma.slotted.scenario.schema import MacSettings
from spatial_csma.slotted.theory.max_weight import MAX_WEIGHT, MAX_WEIGHT_DESCRIPTION

MACS = DESCRIPTIONS | {MAX_WEIGHT: MAX_WEIGHT_DESCRIPTION}
NEEDS_NOTHING = next(
    name for name, mac in MACS.items() if not mac.needs and "access" not in mac.keys
)
"""A built-in MAC that needs no knowledge of the site, whatever the keys of [mac] are."""
_BY_CLASS = {mac.policy.__name__: mac.frame_bytes for mac in MACS.values()}
_C_DECLARED = re.compile(rb"#\s*define\s+FRAME_BYTES\s+(\d{1,3})\b")
_C_SEND = re.compile(rb"\bradio_send\s*\([^;]*")
_C_PART = re.compile(rb"\.(value_count|data_size)\s*=\s*(\d{1,3})\s*[,)]")


def reads(policy: str, key: str) -> bool:
    """Whether this is a built-in MAC that reads this key of [mac]."""
    return policy in MACS and key in MACS[policy].keys


def ignores(policy: str, key: str) -> bool:
    """Whether this is a built-in MAC that does not read this key. A user's policy may read any."""
    return policy in MACS and key not in MACS[policy].keys


def macs_of(links: LinkDeployment) -> list[dict[str, Setting]]:
    """For each link, its MAC's keys and params in one flat table."""
    settings, flat = links.settings, {}
    for key, mac in settings.macs.items():
        if key != "mac" and MAX_WEIGHT in (settings.mac.policy, mac.policy):
            raise InputError(f"{key}: max-weight decides for all links, so it mixes with nothing")
        if settings.channel.knowledge == "none" and (key != "mac" or "mac" in links.group_keys):
            _refuse_need_to_know(mac, key)
        external = key != "mac" and links.groups[key].external
        if not (mac.policy in MACS or is_file(mac.policy) or external):
            as_file = mac.policy.replace(":", ".py:") if ":" in mac.policy else "FILE.py:Class"
            hint = suggest(mac.policy, [*MACS, as_file, "FILE.c"])
            raise InputError(f"{key}.policy = {mac.policy!r} is unknown; {hint}")
        own = mac.model_dump(exclude={"params", "activation_cost"}) | _cost_keys(mac)
        own["policy"] = wire_name(mac.policy)
        if settings.firmware.sanitize and is_c(mac.policy) and not external:
            own[SANITIZERS] = True
        flat[key] = own | checked_params(mac.params, key, {*own, "activation_cost"})
    return [flat[key] for key in links.group_keys]


def needs_of(links: LinkDeployment) -> dict[int, dict[str, str]]:
    """For each link, the protocol features that its agent needs for its MAC, and why."""
    needs: dict[str, dict[str, str]] = {}
    for key, mac in links.settings.macs.items():
        listed = [name for name, value in mac.params.items() if isinstance(value, list)]
        needs[key] = {LIST_PARAMS: f"the parameter {listed[0]!r} is a list"} if listed else {}
        if _cost_keys(mac):
            is_own = key != "mac" and "activation_cost" in links.groups[key].model_fields_set
            why = f"{key if is_own else 'mac'}.activation_cost is {mac.activation_cost!r}"
            needs[key][ACTIVATION_COST] = why
    return {link: needs[key] for link, key in enumerate(links.group_keys) if needs[key]}


def _cost_keys(mac: MacSettings) -> dict[str, Setting]:
    """The keys of the protocol feature `activation-cost`, which a cost of 0 does not need."""
    if not mac.activation_cost or ignores(mac.policy, "activation_cost"):
        return {}
    keys: dict[str, Setting] = {"activation_cost": mac.activation_cost}
    return keys if mac.policy in MACS else keys | {ACTIVATION_COST: True}


def _refuse_need_to_know(mac: MacSettings, key: str) -> None:
    """A user's policy is refused later, by its radio, when it first asks for knowledge."""
    if mac.policy not in MACS:
        return
    needs, remedy = MACS[mac.policy].needs, f"{NEEDS_NOTHING!r} needs nothing"
    if not needs and reads(mac.policy, "access") and mac.access == "two-hop":
        needs = f"the number of links nearby for {key}.access = 'two-hop'"
        remedy = f"set {key}.access to a probability"
    if needs:
        raise InputError(
            f"{key}.policy = {mac.policy!r} needs {needs}, which channel.knowledge = 'none' "
            f"withholds; {remedy}"
        )


def with_mini_slot(radio: RadioSettings, policies: Iterable[str], build: CBuild) -> RadioSettings:
    """The radio's settings, with a number for `mini_slot_us`."""
    if radio.preset:
        standard = STANDARDS[radio.preset]
        if radio.payload_bytes > (most := standard.longest_bytes - standard.data_header_bytes):
            raise InputError(
                f"radio.payload_bytes = {radio.payload_bytes} does not fit {radio.preset}, whose "
                f"frame of {standard.longest_bytes:,} bytes holds at most {most:,} beside its "
                "header; send more packets that are shorter"
            )
    largest = max((size for policy in policies for size in _payloads(policy, build)), default=0)
    return radio.model_copy(update={"mini_slot_us": mini_slot_us(radio, largest)})


def _payloads(policy: str, build: CBuild) -> Iterator[int]:
    """The payload sizes that the policy declares or spells out. A larger one is refused if sent."""
    if policy in MACS:
        yield MACS[policy].frame_bytes
    elif is_file(policy):
        codes = sources_of(policy, build)
        yield from _in_c(b"\n".join(codes)) if is_c(policy) else _in_python(policy, codes)


def _in_c(code: bytes) -> Iterator[int]:
    yield from map(int, _C_DECLARED.findall(code))
    for send in _C_SEND.findall(code):
        counts = {part: int(count) for part, count in _C_PART.findall(send)}
        yield BYTES_PER_VALUE * counts.get(b"value_count", 0) + counts.get(b"data_size", 0)


def _in_python(policy: str, codes: list[bytes]) -> Iterator[int]:
    for node in _used_by(policy.rpartition(":")[2], codes):
        match node:
            case ast.Assign([ast.Name("frame_bytes")], ast.Constant(int(size))):
                yield size
            case ast.Call(ast.Attribute(attr="send"), arguments, keywords):
                given = dict(zip(("kind", "values"), arguments, strict=False))
                given |= {str(keyword.arg): keyword.value for keyword in keywords}
                yield BYTES_PER_VALUE * _length(given.get("values")) + _length(given.get("data"))
            case ast.alias(name) | ast.Attribute(attr=name):
                yield _BY_CLASS.get(name, 0)


def _used_by(name: str, codes: list[bytes]) -> Iterator[ast.AST]:
    """The code of this class and of all that it names, but not of other policies in its files."""
    definitions: dict[str, list[ast.AST]] = defaultdict(list)
    for node in (node for code in codes for node in ast.walk(parsed(code))):
        if isinstance(node, ast.alias):
            definitions[node.asname or node.name].append(node)
        elif isinstance(node, ast.Module):
            for part in node.body:
                if isinstance(part, ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef):
                    definitions[part.name].append(part)
    names = [name]
    while names:
        for node in (node for part in definitions.pop(names.pop(), []) for node in ast.walk(part)):
            yield node
            match node:
                case ast.Name(used) | ast.Attribute(attr=used) | ast.alias(used):
                    names.append(used)


def _length(node: ast.expr | None) -> int:
    match node:
        case ast.List(items) | ast.Tuple(items) | ast.Call(ast.Name("bytes"), [ast.List(items)]):
            return len(items)
        case ast.Constant(bytes(data)):
            return len(data)
        case ast.Call(ast.Name("bytes"), [ast.Constant(int(size))]):
            return size
    return 0
