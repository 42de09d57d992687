"""Sizes the mini-slot for the MACs' control frames, going by a user's source text."""

import ast
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from air_interface.errors import InputError
from channel_emulator.slotted.airtime import BYTES_PER_VALUE, STANDARDS, mini_slot_us
from channel_emulator.slotted.settings import RadioSettings
from node_agent.agent.policy_files import parsed
from node_agent.agent.references import is_c
from spatial_csma.scenario.policies import is_file, sources_of
from spatial_csma.scenario.schema import CBuild
from spatial_csma.slotted.scenario.macs import MACS

_BY_CLASS = {mac.policy.__name__: mac.frame_bytes for mac in MACS.values()}
_C_DECLARED = re.compile(rb"#\s*define\s+FRAME_BYTES\s+(\d{1,3})\b")
_C_SEND = re.compile(rb"\bradio_send\s*\([^;]*")
_C_PART = re.compile(rb"\.(value_count|data_size)\s*=\s*(\d{1,3})\s*[,)]")


def fitted(radio: RadioSettings, policies: Iterable[str], build: CBuild) -> RadioSettings:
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
