"""The nodes that have `firmware`, and what their agents are told."""

import contextlib
import re
from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path

from air_interface import streams
from air_interface.errors import InputError
from air_interface.fields import Setting
from air_interface.wording import quoted, suggest
from channel_emulator.nodes.settings import microseconds
from channel_emulator.nodes.world import MAX_NODES, Program
from node_agent.agent.references import read_policy_file, wire_name, with_options
from node_agent.nodes.stacks import PARAMS
from spatial_csma.nodes.scenario.places import Place
from spatial_csma.nodes.scenario.schema import NodeSettings, SomeNodes
from spatial_csma.scenario.implied import with_defaults, with_tables

_HIGHEST_ID = 0xFFFE
_CONTIKI_CHANNEL, _CONTIKI_SYMBOL = 26, b"cooja_tick\0"


def has_contiki(settings: NodeSettings) -> bool:
    for path in {settings.nodes.firmware, *(table.firmware for table in settings.node)}:
        with contextlib.suppress(InputError):  # `firmware_of` refuses it, and names the node
            if path and _is_contiki(_reference(path, set(), "")):
                return True
    return False


def with_usual_channel(settings: NodeSettings) -> NodeSettings:
    """Contiki-NG's, unless the scenario names another."""
    defaults = {"channel": _CONTIKI_CHANNEL} if has_contiki(settings) else {}
    return with_tables(settings, radio=with_defaults(settings.radio, defaults))


def firmware_of(
    settings: NodeSettings, ids: Sequence[str], tables: Mapping[int, SomeNodes]
) -> dict[int, str]:
    """By node, the reference. Files of one name in several folders are numbered."""
    references: dict[str, str] = {}
    by_node = {}
    for node, name in enumerate(ids):
        if path := _path_for(settings, tables.get(node), name):
            if path not in references:
                references[path] = _reference(path, set(map(wire_name, references.values())), name)
            by_node[node] = references[path]
    return by_node


def programs_of(
    place: Place, tables: Mapping[int, SomeNodes], firmware: Mapping[int, str]
) -> dict[int, Program]:
    """A stack knows a node by a number from 1: its id if all ids are such, or else its row."""
    settings, ids = place.settings, place.ids
    numbered = all(re.fullmatch(r"[1-9][0-9]{0,4}", x) and int(x) <= _HIGHEST_ID for x in ids)
    programs, owners = {}, dict[int, str]()
    otns_types = place.given.columns.get("type") if place.given else None
    of_openthread = {each for each in set(firmware.values()) if not _is_contiki(each)}
    for node, reference in firmware.items():
        table, whose = tables.get(node), f"node {quoted(ids[node])}"
        # Beside a MAC, the params of [mac] are that one's.
        params = dict(settings.mac.params if settings.nodes.firmware else {})
        params |= table.params if table else {}
        for key, value in params.items():
            if key not in PARAMS:
                raise InputError(f"{whose}: firmware has no param {key!r}; {suggest(key, PARAMS)}")
            if type(value) is not int or value not in PARAMS[key]:
                allowed = f"{PARAMS[key][0]} to {PARAMS[key][-1]}"
                raise InputError(f"{whose}: params.{key} = {value!r}: must be {allowed}")
        told = {key: value for key, value in params.items() if type(value) is int}
        number = told.setdefault("id", int(ids[node]) if numbered else node + 1)
        if (owner := owners.setdefault(number, whose)) != whose:
            raise InputError(f"{owner} and {whose} both have the id {number}; see params.id")
        mac = {"policy": wire_name(reference), **told, **_for_all(settings)}
        if otns_types and reference in of_openthread:
            mac["type"] = otns_types[node]
        programs[node] = Program(mac, {"policy": "direct"})
    return programs


def _is_contiki(reference: str) -> bool:
    return _CONTIKI_SYMBOL in read_policy_file(reference)[1]


def _for_all(settings: NodeSettings) -> dict[str, Setting]:
    told = {
        "seed": streams.link_key(settings.seed, streams.Stream.POLICY, MAX_NODES) >> 32,
        "boot_spread_us": microseconds(settings.nodes.boot_spread_s),
        "noise_dbm": settings.radio.noise_dbm,
        "busy_dbm": settings.radio.busy_dbm,
    }
    return {key: value for key, value in told.items() if value is not None}


def _path_for(settings: NodeSettings, table: SomeNodes | None, name: str) -> str | None:
    if table is None:
        return settings.nodes.firmware
    if table.firmware and table.has_own_mac:
        raise InputError(
            f"node {quoted(name)} has `firmware`, which takes the place of a policy, a routing, "
            "a command and a device; keep one"
        )
    return None if table.has_own_mac else table.firmware or settings.nodes.firmware


def _reference(path: str, taken: set[str], node: str) -> str:
    file = Path(path)
    numbered = (f"{file.stem}-{number}{file.suffix}" for number in count(2))
    name = next(each for each in numbered if each not in taken) if file.name in taken else file.name
    reference = with_options(path, [("firmware", name)])
    try:
        read_policy_file(reference)
    except InputError as error:
        raise InputError(f"node {quoted(node)}: {error}") from None
    return reference
