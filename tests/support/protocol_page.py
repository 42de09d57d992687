"""Writes the generated parts of docs/protocol.md from the definitions. Run by `make docs`."""

import inspect
import json
import re

import msgspec
from msgspec import inspect as types

from air_interface import codec, streams
from air_interface.joining import Failure, Gone, Join, Ping, Stop
from air_interface.slotted import messages as m
from air_interface.slotted.control import Heard, Listen, Question, Reply, Send
from air_interface.slotted.knowledge import Channel, Neighbour
from tests.support.commands import ROOT

PAGE = ROOT / "docs" / "protocol.md"

EXAMPLES = [
    m.Welcome(
        seq=1,
        version=1,
        link=0,
        name="door",
        links=2,
        seed=1,
        channel=Channel(0.25, 2.5, 50.0, 4.0),
        neighbours=(Neighbour(1, 1.5, (0,)),),
        mac={"policy": "spatial-csma", "updates": "parallel", "weight": "log", "window": 16}
        | {"access": "two-hop"},
        patience=20.0,
    ),
    m.Slot(40, 7, acked=True, arrivals=1, active=(1,)),
    m.Wake(41, 16, (Heard(3, "sent"),)),
    m.Asked(43, (Question(1, "WEIGHTS"),)),
    m.Replies(44, (Reply(1, (0.5, 0.25)),)),
    Ping(),
    Stop("the run is complete"),
    Join(1, features=(m.CHANGING_SITE, m.FADED_CONTROL)),
    m.Ready(1, 18, 2),
    m.Plan(40, 12, True, False, (Send(3, "INTENT", if_idle=True),), Listen(0, 16)),
    m.Answers(43, ((0.5, 0.25),)),
    Failure(40, "the neighbour table is full"),
    Gone(),
]
VECTORS = [(1, 0, 0, 0, 0), (1, 0, 0, 0, 1), (1, 1, 0, 7, 0), (42, 0, 14, 999, 2)]
VECTORS += [(2**63 - 1, 3, 9999, 10**9, 5)]


def type_name(node, parts):
    match node:
        case types.Metadata():
            return type_name(node.type, parts)
        case types.UnionType():
            return " or ".join(type_name(option, parts) for option in node.types)
        case types.VarTupleType():
            most = f" (at most {node.max_length})" if node.max_length else ""
            item = type_name(node.item_type, parts)
            return f"array{most} of " + (f"({item})" if " or " in item else item)
        case types.DictType():
            return f"map from str to ({type_name(node.value_type, parts)})"
        case types.LiteralType():
            return " or ".join(f"`{value}`" for value in node.values if value != "idle")
        case types.StructType():
            parts.setdefault(node.cls)
            return f"[{node.cls.__name__}](#{node.cls.__name__.lower()})"
        case types.IntType() if node.le is not None and node.le < 2**32:
            return f"int 0–{node.le}"  # noqa: RUF001
        case types.BytesType():
            return f"bin (at most {node.max_length})"
        case types.StrType() if node.max_length:
            return f"str (at most {node.max_length})"
    return type(node).__name__.removesuffix("Type").lower().replace("none", "nil")


def default_text(value):
    return (
        "empty" if value == b"" else json.dumps(msgspec.to_builtins(value)).replace("null", "nil")
    )


def section(cls, title, parts):
    lines = [f"### {title}", "", inspect.getdoc(cls), ""]
    fields = types.type_info(cls).fields
    if fields:
        lines += ["| Key | Type | Default | Meaning |", "| --- | --- | --- | --- |"]
        for field in fields:
            shown = "required" if field.required else default_text(field.default)
            meaning = field.type.extra_json_schema["description"]
            lines.append(
                f"| `{field.name}` | {type_name(field.type, parts)} | {shown} | {meaning} |"
            )
        lines.append("")
    return lines


def message_sections(union, parts):
    lines = []
    for cls in union:
        (example,) = [example for example in EXAMPLES if type(example) is cls]
        lines += section(cls, f"`{cls.__name__.lower()}`", parts)
        lines += ["```json", json.dumps(msgspec.to_builtins(example)), "```", ""]
    return lines


def generated():
    parts = {}
    blocks = {
        "down": message_sections(m.MESSAGES.down, parts),
        "up": message_sections(m.MESSAGES.up, parts),
    }
    blocks["parts"] = [line for cls in list(parts) for line in section(cls, cls.__name__, parts)]
    blocks["bytes"] = ["```text", codec.encode(Join(1)).hex(" "), "```", ""]
    blocks["vectors"] = ["| seed | stream | link | slot | index | bits | uniform |"]
    blocks["vectors"].append("| --- " * 7 + "|")
    for seed, stream, link, slot, index in VECTORS:
        key = streams.link_key(seed, stream, link)
        bits = streams.step(streams.step(key, slot), index)
        cells = [
            seed,
            stream,
            link,
            slot,
            index,
            f"`0x{bits:016x}`",
            streams.uniform(key, slot, index),
        ]
        blocks["vectors"].append(f"| {' | '.join(map(str, cells))} |")
    return {name: "\n".join(lines).strip() for name, lines in blocks.items()}


def updated_page():
    page = PAGE.read_text()
    for name, text in generated().items():
        pattern = rf"(<!-- generated: {name} -->\n).*?(<!-- end -->)"
        page, count = re.subn(pattern, lambda at, t=text: f"{at[1]}{t}\n{at[2]}", page, flags=re.S)
        assert count == 1, f"{PAGE} has no place for {name}"
    return page


if __name__ == "__main__":
    PAGE.write_text(updated_page())
