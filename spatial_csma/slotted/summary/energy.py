"""How long each link's radios were on, and what that cost."""

from typing import Any

import numpy as np

from channel_emulator.slotted.airtime import Airtime, mini_slot_us
from channel_emulator.slotted.settings import RadioSettings
from spatial_csma.slotted.summary.control_counts import ControlCounts
from spatial_csma.slotted.summary.window import measured_slots

ENERGY_KEYS = {
    "radio_on_ms duty_cycle": "How long the mean link was on.",
    "energy_mj control_mj": "What it drew in all, and for control.",
    "radio_on_ms_per_packet mj_per_packet": "For each delivered packet.",
}


def add_energy(
    summary: dict[str, Any], radio: RadioSettings | None, control: ControlCounts
) -> None:
    """`energy` for the mean link and for each, if the radio has a bit rate."""
    airtime = Airtime.of(radio, 0)
    if radio is None or airtime is None:
        return
    links = summary["per_link"]
    listened, announced = control.mini_slots + np.zeros((2, len(links)))
    sent, delivered = (np.array([link[key] for link in links]) for key in ("sent", "delivered"))
    # A link is two radios. Both listen, one sends a control frame, and data and ACK take one each.
    both_listen_mw, one_each_mw = 2 * radio.listening_mw, radio.sending_mw + radio.listening_mw
    control_nj = mini_slot_us(radio) * (listened * both_listen_mw + announced * radio.sending_mw)
    data_nj = sent * ((airtime.data + airtime.ack) * one_each_mw + airtime.guards * both_listen_mw)
    on_us = mini_slot_us(radio) * (listened + announced) + sent * sum(airtime)
    totals = np.array([on_us / 1e3, control_nj / 1e6, data_nj / 1e6, delivered])
    run_ms = measured_slots(summary) * summary["slot_ms"]
    summary["energy"] = _figures(run_ms, *totals.mean(axis=1).tolist())
    for link, own in zip(links, totals.T.tolist(), strict=True):
        link["energy"] = _figures(run_ms, *own)


def _figures(
    run_ms: float, on_ms: float, control_mj: float, data_mj: float, delivered: float
) -> dict[str, float | None]:
    energy_mj = control_mj + data_mj
    return {
        "radio_on_ms": on_ms,
        "duty_cycle": on_ms / run_ms if run_ms else None,
        "energy_mj": energy_mj,
        "control_mj": control_mj,
        "radio_on_ms_per_packet": on_ms / delivered if delivered else None,
        "mj_per_packet": energy_mj / delivered if delivered else None,
    }
