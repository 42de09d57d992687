"""The names that users' programs, scripts and scenario files mention."""

import inspect
import re
import socket
from functools import reduce
from operator import or_
from pathlib import Path

import click
import msgspec.inspect
import pytest

import node_agent
import node_agent.testing
import spatial_csma
from spatial_csma import load_scenario
from spatial_csma.cli import cli
from tests.released.catalogue import BY_RELEASE, scenario_named
from tests.released.scenarios import EVERY_KIND
from tests.support.released import FIRST, RELEASES, SECOND, breaks, command, pinned

_PLAIN = (bool, int, float, str, tuple, type(None))
_SCENARIO_MEMBERS = ("name", "link_ids", "to_dict")


def commands():
    return {"": _command(cli)} | {name: _command(each) for name, each in cli.commands.items()}


def _command(command):
    arguments = [p for p in command.params if isinstance(p, click.Argument)]
    options = {name: p for p in command.params if p not in arguments for name in p.opts}
    parameters = options | {f"argument {number}": p for number, p in enumerate(arguments, 1)}
    return {name: _parameter(parameter) for name, parameter in parameters.items()} | {
        "requires": [name for name, parameter in parameters.items() if parameter.required]
    }


def _parameter(parameter):
    info = parameter.to_info_dict()
    kept = {key: info.get(key) for key in ("is_flag", "multiple", "nargs", "envvar")}
    return {key: value for key, value in kept.items() if value} | {
        "default": info["default"] if isinstance(info["default"], _PLAIN) else None,
        "type": info["type"]["name"].removesuffix(" range"),
        "choices": dict.fromkeys(info["type"].get("choices", ())),
    }


def python():
    return {
        f"{module.__name__}.{name}": _described(getattr(module, name))
        for module in (spatial_csma, node_agent, node_agent.testing)
        for name in module.__all__
    }


def _described(thing):
    if not inspect.isclass(thing):
        return _signature(thing)
    if issubclass(thing, Exception):
        return dict.fromkeys(base.__name__ for base in thing.__mro__)
    inherited = {*dir(tuple), *dir(msgspec.Struct)}
    names = {*dir(thing), *inspect.get_annotations(thing)} - inherited
    if thing is spatial_csma.Scenario:
        names &= set(_SCENARIO_MEMBERS)
    members = {
        name: _member(getattr(thing, name, None)) for name in sorted(names) if name[0] != "_"
    }
    made_for_users = thing in (spatial_csma.Scenario, node_agent.Radio)
    return members if made_for_users else members | {"()": _signature(thing)}


def _member(member):
    if inspect.isfunction(member):
        return _signature(member)
    return {"default": member} if isinstance(member, int) else {}


def _signature(function):
    parameters = inspect.signature(function).parameters.values()
    positional = [p.name for p in parameters if p.kind <= p.VAR_POSITIONAL]
    optional = [p for p in parameters if p.default is not p.empty]
    return {
        "async": inspect.iscoroutinefunction(function),
        "positions": {name: number for number, name in enumerate(positional)},
        "keywords": {p.name: p.kind == p.VAR_KEYWORD for p in parameters if p.kind},
        "defaults": {p.name: repr(p.default) for p in optional},
        "requires": [
            p.name
            for p in parameters
            if p not in optional and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
        ],
    }


def scenario_defaults():
    needed = ("kind", "links", "position")
    faults = [{key: fault[key] for key in needed if key in fault} for fault in EVERY_KIND]
    faults = [fault | ({"at": 1} if fault["kind"] == "late-join" else {}) for fault in faults]
    agents = [{"links": [0], "device": True}, {"links": [1], "command": ["a"], "directory": "/"}]
    return {
        "empty": load_scenario({}).to_dict(),
        "paper": load_scenario().to_dict(),
        "tables": load_scenario({"fault": faults, "agent": agents}).to_dict(),
    }


def scenario_extremes():
    """Each released range at both ends, and the spellings that the release took."""
    ends = {
        "slots": (1, 2 * 10**9),
        "layout.density": (1e-12, 1e6),
        "channel.link_distance": (1e-6, 1e9),
        "channel.close_in_radius": (1e-6, 1e9),
        "channel.path_loss_exponent": (0.01, 10),
        "channel.sir_threshold_db": (-100, 100),
        "channel.rician_k": (0, 100),
        "channel.nakagami_m": (0.5, 100),
        "channel.shadowing_db": (0, 30),
        "channel.snr_db": (-100, 200),
        "traffic.rate": (0, 1),
        "traffic.burst_length": (1, 1e9),
        "traffic.buffer": (1, 10**9),
        "mac.window": (2, 1024),
        "mac.access": (1e-9, 1),
        "Timing.Mode": ("LockStep", "REALTIME"),
        "timing.slot-ms": (0.1, 60_000),
        "timing.on_agent_loss": ("stop", "continue"),
        "timing.timeout_s": (1, 86_400),
        "timing.join_timeout_s": (1, 86_400),
    }
    return _at_both(ends)


def _at_both(ends):
    return [load_scenario({}, {key: ends[key][end] for key in ends}).to_dict() for end in (0, 1)]


def radio_defaults():
    radios = {"plain": {}} | {name: {"preset": name} for name in ("802.15.4", "802.11a")}
    return {name: load_scenario({"radio": radio}).to_dict() for name, radio in radios.items()}


def later_extremes():
    """The same for the keys of 674eede."""
    levels = "tx_power_dbm", "noise_dbm", "neighbour_dbm", "busy_dbm"
    times = "mini_slot_us", "header_us", "ack_us", "guard_us", "control_header_us"
    ends = {
        "warm_up": (0, 2 * 10**9),
        "record_signal": (False, True),
        "record_notes": (False, True),
        "layout.coincident": ("merge", "spread"),
        "layout.speed": (1e-6, [1, 1e6]),
        "layout.pause_s": (0, 1e9),
        "channel.coherence_slots": (1, 10**9),
        "channel.measured_at_dbm": (-200, 100),
        "channel.knowledge_delay_slots": (0, 2 * 10**9),
        "channel.control_threshold_db": (-100, 100),
        **{f"radio.{key}": (-200, 100) for key in levels},
        **{f"radio.{key}": (0, 1e8) for key in times},
        "radio.frequency_mhz": (1, 1e6),
        "radio.bit_rate": (1, 1e12),
        "radio.payload_bytes": (1, 10**7),
        "radio.sending_mw": (0, 1e9),
        "radio.listening_mw": (0, 1e9),
        "mac.activation_cost": ("auto", 1e6),
        "firmware.sanitize": (False, True),
        "firmware.clock_mhz": (1e-9, 1e5),
        "firmware.max_neighbours": (1, 500),
        "firmware.request_bytes": (256, 10**6),
        "firmware.response_bytes": (256, 10**6),
        "firmware.settings_bytes": (64, 10**5),
    }
    return _at_both(ends)


def features():
    """What a run demands of its agents. One more would lock the released agents out."""
    scenarios = {name: scenario_named(name).world for name in BY_RELEASE[SECOND]}
    return {
        name: {"requires": sorted({*world.needed_features}.union(*_own_needs(world).values()))}
        for name, world in scenarios.items()
    }


def _own_needs(world):
    return world.mac_needs if hasattr(world, "mac_needs") else world.own_needs


def wire():
    """No public name describes the wire, so this reads its definition, as released or as now."""
    try:
        from air_interface.messages import PROTOCOL_VERSION, Down, Up

        sides = {"down": Down, "up": Up}
    except ImportError:
        from air_interface.joining import PROTOCOL_VERSION
        from node_agent.airs import MESSAGES

        sides = {"down": reduce(or_, MESSAGES.down), "up": reduce(or_, MESSAGES.up)}
    return {"version": PROTOCOL_VERSION} | {
        side: {each.tag: _wire_type(each) for each in msgspec.inspect.type_info(union).types}
        for side, union in sides.items()
    }


def _wire_type(info):
    if isinstance(info, msgspec.inspect.Metadata):
        return _wire_type(info.type)
    if isinstance(info, msgspec.inspect.StructType):
        # A required field may not become optional either: a released peer would miss it.
        required = sorted(field.encode_name for field in info.fields if field.required)
        return {"form": f"{info.tag_field} {info.array_like} {required}"} | {
            field.encode_name: [
                _wire_type(field.type),
                "" if field.required else repr(field.default),
            ]
            for field in info.fields
        }
    if isinstance(info, msgspec.inspect.UnionType):
        return {type(getattr(t, "type", t)).__name__: _wire_type(t) for t in info.types}
    if isinstance(info, msgspec.inspect.LiteralType):
        return dict.fromkeys(info.values)
    limits = [f"{k}={v}" for k in ("ge", "le", "max_length") if (v := getattr(info, k, 0))]
    name = " ".join([type(info).__name__, *limits])
    inner = getattr(info, "item_type", None) or getattr(info, "value_type", None)
    return {name: _wire_type(inner)} if inner else name


def compose_variables():
    files = Path(spatial_csma.__file__).parents[1].glob("docker-compose*.yml")
    return {
        file.name: dict(re.findall(r"\$\{(\w+):-([^{}]*)\}", file.read_text()))
        for file in sorted(files)
    }


_ALWAYS = (commands, python, scenario_defaults, scenario_extremes, wire, compose_variables)
PARTS = {FIRST: _ALWAYS, SECOND: (*_ALWAYS, radio_defaults, later_extremes, features)}


def observe(commit):
    return {part.__name__: part() for part in PARTS[commit]}


@pytest.mark.parametrize(("commit", "part"), [(c, part) for c in RELEASES for part in PARTS[c]])
def test_nothing_is_removed_or_changed(commit, part):
    assert breaks(pinned(commit, "names")[part.__name__], part()) == []


@pytest.mark.parametrize(
    ("variables", "complaint"),
    [
        ({"PASSWORD": "x"}, "no user name"),
        ({"PASSWORD_FILE": "absent.txt"}, "absent.txt"),
        ({"USERNAME": "u", "PASSWORD": "x", "CA_FILE": "absent.pem"}, "absent.pem"),
        ({"MQTT_CLIENT": "no-such-client"}, "no-such-client"),
        ({"RUN": "no/name"}, "no/name"),
    ],
)
def test_the_environment_is_still_read(monkeypatch, capsys, variables, complaint):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        variables = variables | {"BROKER": f"mqtts://127.0.0.1:{unused.getsockname()[1]}"}
        for name, value in variables.items():
            monkeypatch.setenv(f"SPATIAL_CSMA_{name}", value)
        assert command("agent", "--wait=0")[0] == 2
    assert complaint in capsys.readouterr().err
