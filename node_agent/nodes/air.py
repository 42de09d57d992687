"""The air of nodes, as an agent sees it."""

import inspect
from collections.abc import Callable

from air_interface.nodes.messages import MESSAGES, NODES, Boot
from node_agent.agent.responder import AgentAir, Find
from node_agent.nodes.macs import MACS
from node_agent.nodes.node import Mac, Plugin, Routing
from node_agent.nodes.program import NodeProgram
from node_agent.nodes.routing import ROUTINGS
from node_agent.nodes.stacks import start_firmware

_EVENT_METHODS = ("setup", "on_line", "on_frame", "on_frame_start", "on_input")
_PLAIN_METHODS = (*_EVENT_METHODS, "next_hop", "accepts")


def _problem_with(plugin: type[Plugin]) -> str | None:
    import difflib  # only an agent that runs a user's file needs it

    if not inspect.iscoroutinefunction(plugin.run):
        return ".run must be an `async def`"
    for name in (*_PLAIN_METHODS, "on_message", "on_try", "on_done", "backlog", "news"):
        if inspect.iscoroutinefunction(getattr(plugin, name, None)):
            return f".{name} must be a plain `def`; to wait, give a coroutine to node.start"
    base = Mac if issubclass(plugin, Mac) else Routing
    unused = [n for n in dir(base) if n[0] != "_" and getattr(plugin, n) is getattr(base, n)]
    for name in sorted(set(dir(plugin)) - set(dir(base))):
        if name.startswith("on_") and (near := difflib.get_close_matches(name, unused, 1, 0.85)):
            return f".{name} is never called; did you mean {near[0]}?"
    if issubclass(plugin, Routing) and plugin.next_hop is Routing.next_hop:
        return " has no method next_hop"
    if issubclass(plugin, Mac) and not _own_methods(plugin):
        return " has no method run, and none for an event"
    try:
        inspect.signature(plugin).bind(None, {})
    except TypeError:
        return " is created with its node and its settings; use setup(self) in place of __init__"
    return None


def _own_methods(mac: type[Mac]) -> list[Callable[..., object]]:
    names = "run", *_EVENT_METHODS
    return [getattr(mac, name) for name in names if getattr(mac, name) is not getattr(Mac, name)]


def _mac(boot: Boot, find: Find) -> type[Mac]:
    mac: type[Mac] = find(str(boot.mac.get("policy")), MACS, Mac)
    return mac


def _start(boot: Boot, find: Find) -> NodeProgram:
    routing = find(str(boot.routing.get("policy")), ROUTINGS, Routing)
    return NodeProgram(boot, _mac(boot, find), routing)


NODE_AIR = AgentAir(
    messages=MESSAGES,
    greeting=Boot,
    features=(NODES,),
    bases={Mac: "node_agent.nodes.Mac", Routing: "node_agent.nodes.Routing"},
    problem_with=_problem_with,
    start=_start,
    first_method=lambda *choice: _own_methods(_mac(*choice))[0],
    start_firmware=start_firmware,
)
