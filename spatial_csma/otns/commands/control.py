"""Commands for time, the live page and logs."""

import math
import os
import re
import sys
import webbrowser

from air_interface.errors import InputError
from spatial_csma.otns.commands.table import command
from spatial_csma.otns.flags import LEVELS, speed_of
from spatial_csma.otns.session import Session, note
from spatial_csma.otns.simulation import Node
from spatial_csma.otns.words import Words, number_in

_MICROSECONDS = {"us": 1, "ms": 1e3, "s": 1e6, "": 1e6, "m": 60e6, "h": 3600e6}
_YES, _NO = ("1", "y", "yes", "true"), ("0", "n", "no", "false")
_NOT_DRAWN = "the live page does not follow cv, title, countdown, demo_legend or netinfo"


@command("go TIME[us|ms|s|m|h]|ever [speed SPEED]")
def _go(session: Session, words: Words) -> None:
    """Run for this long, by default in seconds."""
    length_us = math.inf
    if not words.take("ever"):
        amount, unit, *_ = *re.split(r"([mu]?s|m|h)$", words.text()), ""
        length_us = round(number_in(amount, 0, 1e15) * _MICROSECONDS[unit])
    is_a_jump = session.autogo and not session.flags.realtime
    speed = speed_of(words.text()) if words.take("speed") else 0 if is_a_jump else session.speed
    words.end()
    session.go(length_us, speed)


@command("speed [SPEED|max]")
def _speed(session: Session, words: Words) -> None:
    """Show or set the most simulated seconds in a second. With 0, autogo pauses."""
    if not words:
        return session.say(f"{session.speed:.15g}")
    speed = speed_of(words.text())
    words.end()
    if session.flags.realtime:
        return session.note_once("under -realtime the speed stays 1")
    session.speed = speed
    return None


@command("autogo [1|0]")
def _autogo(session: Session, words: Words) -> None:
    """Show or set whether time passes between commands."""
    if not words:
        return session.say(int(session.autogo))
    is_wanted = words.text(_YES + _NO) in _YES
    words.end()
    session.autogo = is_wanted or session.flags.realtime
    return None


@command("time")
def _time(session: Session, words: Words) -> None:
    """Show the simulated time in microseconds."""
    words.end()
    session.say(session.network.time_us)


@command("exit")
def _exit(session: Session, words: Words) -> None:
    """Leave the node's console, or else end the session."""
    words.end()
    session.has_exited, session.context = session.context is None, None


@command('debug [fail] [echo "TEXT"]')
def _debug(session: Session, words: Words) -> str:
    """Answer with this text, or with an error."""
    fails, echo = words.take("fail"), [words.text()] if words.take("echo") else []
    words.end()
    session.say(*echo)
    return "Error: debug failed" if fails else "Done"


@command("web [main|stats|energy]")
def web(session: Session, words: Words) -> None:
    """Serve the live page on loopback, and open it if there is a desktop. There is one tab."""
    words.take("main", "stats", "energy")
    words.end()
    if not (session.page or session.flags.trial):
        session.page = session.network.watch()
        note(f"the live page is at {session.page}")
        # With no desktop, a browser in the terminal would take our input.
        if sys.platform == "darwin" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys():
            webbrowser.open(session.page)


@command('title "TEXT"', "countdown SECONDS", 'demo_legend "TEXT" X Y', 'netinfo version "TEXT"')
def _decorate(session: Session, _words: Words) -> None:
    """It only decorates OTNS's page, so here it has no effect."""
    session.note_once(_NOT_DRAWN)


@command("cv [bro|uni|ack|rtb|ctb on|off]...")
def _cv(session: Session, words: Words) -> None:
    """Show or set what OTNS's page would draw. It has no effect on the live page."""
    chosen = {}
    while words:
        name = words.text(session.views)
        chosen[name] = words.text(("on", "off"))
        session.note_once(_NOT_DRAWN)
    session.views |= chosen
    session.say(*(f"{name}={state}" for name, state in session.views.items()))


@command("log [LEVEL]")
def _log(session: Session, words: Words) -> None:
    """Show or set the level of OTNS's own log, which is empty here. See also `watch`."""
    if not words:
        return session.say(session.log_level)
    level = words.text(LEVELS)
    words.end()
    session.log_level = level
    return None


@command("watch [NODES|default] [LEVEL]")
def _watch(session: Session, words: Words) -> None:
    """Print these nodes' logs on standard error, or list the watched nodes."""
    nodes = session.simulation.nodes
    is_asked, is_default = not words, words.take("default", "def")
    numbers, level = words.nodes(nodes), words.take(*LEVELS)
    words.end()
    if is_asked:
        session.say(" ".join(str(number) for number in sorted(nodes) if _is_watched(nodes[number])))
    elif is_default and level:
        session.watch_level = level
    elif is_default:
        session.say(session.watch_level)
    for number in (number for number in numbers if number in nodes):
        watch_node(session, nodes[number], level or "info")
    if missing := [number for number in numbers if number not in nodes]:
        raise InputError(f"node {missing[0]} not found")


@command("unwatch NODES")
def _unwatch(session: Session, words: Words) -> None:
    """Stop printing these nodes' logs."""
    numbers = words.nodes(session.simulation.nodes)
    words.end()
    for node in session.present(numbers):
        watch_node(session, node, "off")


def _is_watched(node: Node) -> bool:
    return bool(node.inputs.get("log"))


def watch_node(session: Session, node: Node, level: str) -> None:
    if LEVELS[level] != node.inputs.get("log", 0):
        session.simulation.set(node, "log", LEVELS[level])
