"""Commands that tell what has happened."""

import json
from collections import defaultdict
from pathlib import Path

import yaml

from air_interface.errors import InputError
from spatial_csma.otns import files
from spatial_csma.otns.commands.table import command
from spatial_csma.otns.kpi import Period
from spatial_csma.otns.session import Session
from spatial_csma.otns.words import Words

_ADDRESS_MODES = {2: "ShortAddr", 3: "ExtAddr"}


@command("partitions", "pts")
def _partitions(session: Session, words: Words) -> None:
    """List the partitions. Nodes that are in none are listed under 0."""
    words.end()
    members = defaultdict(list)
    for number, node in sorted(session.simulation.nodes.items()):
        members[node.reports.partition].append(str(number))
    session.say(*(f"partition={key:08x}\tnodes={','.join(own)}" for key, own in members.items()))


@command("pings")
def _pings(session: Session, words: Words) -> None:
    """List the pings that have ended since the last call. A lost one has a delay of 10 s."""
    words.end()
    for number, node in sorted(session.simulation.nodes.items()):
        for to, size, delay in node.reports.pings:
            session.say(
                f"node={number:<4} dst={to:40} datasize={size:<3} delay={delay / 1e3:.3f}ms"
            )
        node.reports.pings.clear()


@command("joins")
def _joins(session: Session, words: Words) -> None:
    """List the joiners' sessions that have ended since the last call."""
    words.end()
    for number, node in sorted(session.simulation.nodes.items()):
        for join, whole in node.reports.joins:
            session.say(f"node={number:<4} join={join / 1e6:.3f}s session={whole / 1e6:.3f}s")
        node.reports.joins.clear()


@command("coaps [enable]")
def _coaps(session: Session, words: Words) -> None:
    """Start to track CoAP messages, or list in YAML those since the last call."""
    reports, is_enabling = session.simulation.reports, words.take("enable")
    words.end()
    if is_enabling:
        reports.coaps = reports.coaps or []
        return
    messages = [{key: x[key] for key in x if x[key] != ""} for x in reports.coaps or ()]
    flow = {"default_flow_style": True, "sort_keys": False, "width": 10**9}
    session.say(*[f"- {yaml.safe_dump(each, **flow).strip()}" for each in messages] or ["[]"])
    reports.coaps = None if reports.coaps is None else []


@command("counters")
def _counters(session: Session, words: Words) -> None:
    """Show the counters of statuses and frames. OTNS's counts of its own events are left out."""
    words.end()
    counters, frames = session.simulation.reports.counters.copy(), session.network.frames()
    names = (f"DispatchBy{by}{end}" for by in _ADDRESS_MODES.values() for end in ("Succ", "Fail"))
    counters.update(dict.fromkeys((*names, "DispatchAllInRange"), 0))
    for frame in frames.select(["data", "to", "fate"]).to_pylist():
        by = _ADDRESS_MODES.get(int.from_bytes(frame["data"][1:2]) >> 2 & 3)
        if by and frame["fate"] != "broadcast":
            counters[f"DispatchBy{by}{'Succ' if frame['to'] else 'Fail'}"] += 1
        else:
            counters["DispatchAllInRange"] += 1
    session.say(*(f"{name:40} {count}" for name, count in counters.items()))


@command('kpi [start|stop|save ["FILE"]]')
def kpi(session: Session, words: Words) -> None:
    """Start or stop a period of measurement, or write its figures as JSON, as `stop` does too."""
    action = words.take("start", "stop", "save")
    usual = f"tmp/{session.flags.listen}_kpi.json"
    path = Path(words.text() if action == "save" and words else usual)
    words.end()
    if not action:
        session.say("on" if session.period else "off")
    elif action == "start":
        session.period = Period(session.simulation)
    elif session.period or action == "save":
        session.kpis = session.period.figures() if session.period else session.kpis
        if session.kpis is None:
            raise InputError("there are no figures to save; `kpi start` begins a period")
        if action == "stop":
            session.period = None
        files.write(path, json.dumps(session.kpis, indent=4))
