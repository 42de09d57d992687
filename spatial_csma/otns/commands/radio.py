"""Commands for the radio model, and for the nodes' radios."""

from functools import partial
from typing import Any

from pydantic.alias_generators import to_pascal

from air_interface.errors import InputError
from channel_emulator.site.radio_models import RadioModel
from spatial_csma.otns.commands.table import command
from spatial_csma.otns.session import Session
from spatial_csma.otns.simulation import UNITS_IN_A_METRE, Node
from spatial_csma.otns.words import Words
from spatial_csma.scenario.keys import validate

_MODELS = {
    alias: names[0]
    for names in (
        ("Ideal", "I", "1"),
        ("Ideal_Rssi", "IR", "2", "default"),
        ("MutualInterference", "MI", "M", "3"),
        ("MIDisc", "MID", "4"),
        ("Outdoor", "5"),
    )
    for alias in names
}
_OUTDOOR_SCALE = 5.0
_PARAMETERS = {"MeterPerUnit": "scale"} | {to_pascal(key): key for key in RadioModel().parameters}
_RFSIM = {
    "rxsens": ("dBm", -126, 126),
    "ccath": ("dBm", -126, 126),
    "cslacc": ("PPM", 0, 255),
    "cslunc": ("10-us", 0, 255),
    "txintf": ("%", 0, 0),
    "clkdrift": ("PPM", -32768, 32767),
    "bitrate": ("bps", 250_000, 250_000),
}
"""Each parameter's unit, and its least and greatest value on this air."""


@command("radiomodel [Ideal|Ideal_Rssi|MutualInterference|MIDisc|Outdoor]")
def _radiomodel(session: Session, words: Words) -> None:
    """Show the radio model, or choose one with its default parameters."""
    if words:
        name = _MODELS[words.text(_MODELS)]
        words.end()
        scale = _OUTDOOR_SCALE if name == "Outdoor" else 1.0
        _use(session, {"name": name, "scale": scale, "plr": session.radio_model.plr})
    session.say(session.radio_model.name)


@command("radioparam [NAME [VALUE]]")
def _radioparam(session: Session, words: Words) -> None:
    """Show or set the radio model's parameters."""
    model = session.radio_model
    values = model.parameters | {"scale": model.scale / UNITS_IN_A_METRE}
    shown = {name: f"{values[key]:.15g}" for name, key in _PARAMETERS.items() if key in values}
    if not words:
        return session.say(*(f"{name:20} {value}" for name, value in shown.items()))
    name = words.text(_PARAMETERS)
    if not words:
        return session.say(shown.get(name, "undefined"))
    key, value = _PARAMETERS[name], words.number()
    words.end()
    value = {"scale": value * UNITS_IN_A_METRE, "is_disc_limit": value > 0}.get(key, value)
    return _use(session, model.model_dump(exclude_none=True) | {key: value})


@command("plr [RATIO]")
def _plr(session: Session, words: Words) -> None:
    """Show or set the packet loss ratio."""
    if words:
        ratio, network = min(max(words.number(), 0), 1), session.network
        words.end()
        _use(session, session.radio_model.model_dump(exclude_none=True) | {"plr": ratio})
        if session.loss_fault:
            network.end_fault(session.loss_fault)
            session.loss_fault = None
        if ratio and not network.settings.radio_model:
            session.loss_fault = network.begin_fault("frame-loss", probability=ratio)
    session.say(f"{session.radio_model.plr:.15g}")


def _use(session: Session, keys: dict[str, Any]) -> None:
    keys.pop("at_s", None)
    model = validate(keys, RadioModel)
    if session.network.settings.radio_model:
        session.network.set_radio_model(**keys)
    else:
        session.note_once("the scenario's site replaces the radio model, and plr is per frame")
    session.radio_model = model


@command("radio NODES on|off|ft SECONDS INTERVAL")
def _radio(session: Session, words: Words) -> None:
    """Switch radios on or off, or fail them for that long at a random time in each interval."""
    simulation = session.simulation
    nodes = [simulation.node(number) for number in words.nodes(simulation.nodes)]
    how = words.text(("on", "off", "ft"))
    times = [round(words.number(0) * 1e6) for _ in range(2 if how == "ft" else 0)]
    words.end()
    if times and times[0] >= times[1]:
        raise InputError("the time of a failure must be shorter than the interval")
    for node in nodes:
        node.failure_cycle = object()
        simulation.switch_radio(node, on=how != "off")
        if times and times[0]:
            _plan_failure(session, node, node.failure_cycle, *times)


def _plan_failure(session: Session, node: Node, cycle: object, length: int, interval: int) -> None:
    simulation, now = session.simulation, session.network.time_us

    def switch(on: bool) -> None:
        if node.failure_cycle is cycle:
            simulation.switch_radio(node, on)

    if node.failure_cycle is cycle:
        start = now + session.chance.randrange(interval - length)
        simulation.plan(start, partial(switch, on=False))
        simulation.plan(start + length, partial(switch, on=True))
        simulation.plan(
            now + interval, lambda: _plan_failure(session, node, cycle, length, interval)
        )


@command("rfsim [NODE|default [NAME [VALUE]]]")
def _rfsim(session: Session, words: Words) -> None:
    """Show or set the parameters of a node's radio, or those of new nodes."""
    if not words:
        return session.say(*(f"{name:20} ({unit})" for name, (unit, _, _) in _RFSIM.items()))
    node = None if words.take("default") else session.simulation.node(words.whole())
    status = session.network.status(node.id) if node else {}
    reported = {name: status[f"rfsim.{name}"] for name in _RFSIM if f"rfsim.{name}" in status}
    values = reported if node else session.rfsim
    if not words:
        return session.say(*(f"{name:20} {values[name]} ({_RFSIM[name][0]})" for name in values))
    name = words.text(_RFSIM)
    if not words and name not in values:
        raise InputError(f"{name} has not been set")
    if not words:
        return session.say(values[name])
    _, least, most = _RFSIM[name]
    value = words.whole(least, most) if least < most else words.whole()
    words.end()
    if not least <= value <= most:
        raise InputError(f"spatial-csma-otns lacks any other {name} than {least}")
    if node:
        return session.simulation.set(node, name, value)
    session.rfsim[name] = value
    return None
