"""The radio medium of a Cooja simulation, with Cooja's defaults for what the file leaves out."""

from xml.etree.ElementTree import Element

from channel_emulator.site.measurements import ANY_CHANNEL
from channel_emulator.site.medium import Connection, Disc, Fixed, Logistic
from spatial_csma.site_files.layouts import cooja_simulation
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.source import Source

recognises = cooja_simulation.recognises


def read(source: Source, scale: float) -> list[Connection] | None:
    medium = cooja_simulation.root_of(source).find("simulation/radiomedium")
    if medium is None:
        return None
    kind = (medium.text or "").strip().rpartition(".")[2]
    if any(medium.find(tag) is not None for tag in ("BaseRSSIConfig", "SendRSSIConfig")):
        source.warn("a mote's own base RSSI is outside the model; all have radio.noise_dbm")
    if kind == "DirectedGraphMedium":
        edges = medium.findall("edge")
        if any(_number(edge, "dest/delay", 0, 0, 1e12) for edge in edges):
            source.warn("the delay of an edge is outside the model: frames take no time to travel")
        return sorted(map(_edge, edges), key=lambda each: each.channel != ANY_CHANNEL)
    sent = _number(medium, "success_ratio_tx", _number(medium, "success_ratio", 1))
    if kind in ("UDGM", "UDGMConstantLoss"):
        range_m = scale * _number(medium, "transmitting_range", 50, 0, 1e9)
        interference_m = scale * _number(medium, "interference_range", 100, 0, 1e9)
        at_edge = sent * _number(medium, "success_ratio_rx", 1)
        return [
            Connection(Disc(range_m, interference_m, sent if kind == "UDGM" else at_edge, at_edge))
        ]
    if kind != "LogisticLoss":
        raise NotImplementedError(f"the radio medium {values.shown(kind)}")
    if (medium.findtext("enable_time_variation") or "").strip().lower() == "true":
        raise NotImplementedError("LogisticLoss with enable_time_variation")
    law = Logistic(
        scale * _number(medium, "transmitting_range", 20, 0, 1e9),
        _number(medium, "rx_sensitivity", -100, -200, 0),
        _number(medium, "rssi_inflection_point", -92, -200, 0),
        _number(medium, "path_loss_exponent", 3, 0.01, 10),
        _number(medium, "awgn_sigma", 3, 0, 30),
        sent,
    )
    return [Connection(law)]


def _edge(edge: Element) -> Connection:
    ends = [(edge.findtext(tag) or "").strip() for tag in ("source", "dest/radio")]
    if not all(ends):
        raise ValueError("an edge lacks <source> or <radio>; save the file with a newer Cooja")
    law = Fixed(_number(edge, "dest/signal", -10, -200, 30), _number(edge, "dest/ratio", 1))
    channel = int(_number(edge, "dest/channel", ANY_CHANNEL, ANY_CHANNEL, 255))
    return Connection(law, ends[:1], ends[1:], channel)


def _number(parent: Element, tag: str, default: float, low: float = 0, high: float = 1) -> float:
    text = parent.findtext(tag)
    return default if text is None else values.number(text.strip(), tag, low, high)
