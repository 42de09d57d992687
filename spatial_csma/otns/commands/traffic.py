"""Commands that type at the nodes' consoles."""

import ipaddress
import re
import string
from functools import partial

from air_interface.errors import InputError
from spatial_csma.otns.commands.table import command
from spatial_csma.otns.session import Session, note
from spatial_csma.otns.simulation import Node, NodeError
from spatial_csma.otns.words import UsageError, Words

_IN_THE_BACKGROUND = re.compile(
    r"\s*(detach|discover|dns|linkmetrics|mdns\s+register|meshdiag|mlr|networkdiagnostic|p2p|ping"
    r"|scan|sntp)\b"
)
_ADDRESS_TYPES = ("mleid", "rloc", "slaac", "linklocal")
_PING_KEYS = {"ds": "datasize", "c": "count", "itv": "interval", "hl": "hoplimit"}
_PORT, _RESOURCE, _GROUP_PREFIX = 10000, "t", "ff13::deed"


@command('node NODE ["LINE"]')
def _node(session: Session, words: Words) -> str:
    """Type a line at a node. With none, all lines without a leading ! go there until `exit`."""
    number, line = words.whole(), words.text() if words else None
    words.end()
    if line is not None:
        return _type(session, session.simulation.node(number), line)
    session.context = session.simulation.node(number).number if number else None
    return "Done"


@command("scan NODE")
def _scan(session: Session, words: Words) -> str:
    """Start a scan for networks."""
    node = session.simulation.node(words.whole())
    words.end()
    return _type(session, node, "scan")


def _type(session: Session, node: Node, line: str) -> str:
    if not _IN_THE_BACKGROUND.match(line):
        session.say(*session.simulation.ask(node, line))
        return "Done"
    answer, is_done = session.simulation.start(node, line)
    if is_done:
        session.say(*answer)
        return "Done"
    for text in answer:  # scripts expect all of a background command's output from `go`
        session.simulation.plan(session.network.time_us, partial(session.show, node, text))
    return "Started"


@command(
    'ping NODE NODE|"ADDRESS" [mleid|rloc|slaac|linklocal] [datasize|count|interval|hoplimit N]'
)
def _ping(session: Session, words: Words) -> None:
    """Start pings, whose delays `pings` then lists."""
    source, target = session.simulation.node(words.whole()), words.text()
    kind, keys = words.take("any", *_ADDRESS_TYPES), {"datasize": 8, "count": 1, "interval": 1.0}
    keys["hoplimit"] = 64
    while key := words.take(*keys, *_PING_KEYS):
        key = _PING_KEYS.get(key, key)
        keys[key] = words.number(0) if key == "interval" else words.whole()
    words.end()
    if re.fullmatch("[0-9]{1,9}", target):
        target = _address(session, session.simulation.node(int(target)), kind)
    try:
        ipaddress.ip_address(target)
    except ValueError:
        raise UsageError(f"{target!r} is neither a node nor an address") from None
    if keys["datasize"] < 4:
        session.say("Warn: a ping of less than 4 bytes has no time stamp, so `pings` omits it")
    line = "ping async {} {datasize} {count} {interval:f} {hoplimit}".format(target, **keys)
    try:
        session.simulation.ask(source, line)
    except NodeError as error:  # OTNS answers Done, and scripts ping from nodes that are not ready
        note(f"node {source.number} sent no ping: {error}")


def _address(session: Session, node: Node, wanted: str) -> str:
    for kind in [wanted] if wanted in _ADDRESS_TYPES else _ADDRESS_TYPES:
        lines = session.simulation.ask(node, "ipaddr -v" if kind == "slaac" else f"ipaddr {kind}")
        if found := [line for line in lines if kind != "slaac" or " origin:slaac " in line]:
            return found[0].partition(" ")[0]
    raise InputError(f"node {node.number} has no such address")


@command("send udp|coap [non|con] NODE NODES [mleid|rloc|slaac|linklocal] [datasize N] | reset all")
def _send(session: Session, words: Words) -> None:
    """Send one message, to a new multicast group if it is for several nodes."""
    simulation, protocol = session.simulation, words.text(("udp", "coap", "reset"))
    if protocol == "reset":
        return _reset(session, words)
    confirmation, source = words.take("non", "con") or "non", simulation.node(words.whole())
    numbers, kind = words.nodes(simulation.nodes), words.take("any", *_ADDRESS_TYPES)
    size = words.whole(0, 65535) if words.take("datasize", "ds") else 32
    words.end()
    if not numbers:
        raise UsageError("it needs a destination")
    targets = session.present(numbers) if numbers[1:] else [simulation.node(numbers[0])]
    for node in (node for node in (source, *targets) if node.groups is None):
        for line in (
            "udp open",
            f"udp bind :: {_PORT}",
            "coap start",
            f"coap resource {_RESOURCE}",
        ):
            simulation.ask(node, line)
        node.groups = []
    session.groups += bool(numbers[1:])
    group = f"{_GROUP_PREFIX}:{session.groups:x}"
    for node in targets if numbers[1:] else ():
        simulation.ask(node, f"ipmaddr add {group}")
        node.groups = [*(node.groups or ()), group]
    address = group if numbers[1:] else _address(session, targets[0], kind)
    if protocol == "udp":
        simulation.ask(source, f"udp send {address} {_PORT} -s {size}")
    else:
        payload = "".join(session.chance.choices(string.ascii_letters, k=size))
        simulation.ask(source, f"coap post {address} {_RESOURCE} {confirmation} {payload}")
    return None


def _reset(session: Session, words: Words) -> None:
    numbers = words.nodes(session.simulation.nodes)
    words.end()
    for node in session.present(numbers):
        if node.groups is not None:
            for line in ("coap stop", "udp close", *(f"ipmaddr del {x}" for x in node.groups)):
                session.simulation.ask(node, line)
        node.groups = None
