"""Plugs a file of `macs/` in. The policy in Python still reads the settings, and checks them.

Such a file has `turn`, which is compiled; `STATE`, a struct for each link, with `state_of`, which
gives its first values; `NAMES`, of its frames and notes; and may have `PEER`, for each pair.
"""

import importlib
from collections.abc import Iterator

import numpy as np

from air_interface.joining import Response
from air_interface.slotted.messages import Ready, Welcome
from node_agent.agent.catalogue import Catalogue
from node_agent.agent.responder import Responder
from node_agent.boards.whereabouts import Executable
from node_agent.slotted.link import Link
from spatial_csma.slotted.kernel.state import NAME_BYTES
from spatial_csma.slotted.kernel.structs import Instance, many


class BuiltIn:
    program: Executable | None = None

    def __init__(self, name: str, twin: str) -> None:
        self.name = name
        self._twin = twin

    def set_up(self, air: Instance, welcomes: Iterator[Welcome]) -> Iterator[Response]:
        # Not earlier, as a sweep asks for a plug only to choose its runtime.
        from spatial_csma.slotted.kernel.compiler import address_of

        self._mac = importlib.import_module(f"{__package__}.macs.{self._twin}")
        radios, catalogue = air.rows["radios"], Catalogue()
        states = self._states = many(self._mac.STATE, len(radios))
        radios["mac"] = address_of(self._mac.turn)
        radios["state"] = states.ctypes.data + states.itemsize * np.arange(len(states))
        names = np.array(self._mac.NAMES, f"S{NAME_BYTES}").view(np.uint8)
        air.rows["names"][: len(names)] = names
        air.set(name_count=len(self._mac.NAMES))
        for welcome in welcomes:
            responder = Responder(catalogue)
            response = responder.handle(welcome)
            assert response is not None
            if isinstance(response, Ready) and isinstance(link := responder.program, Link):
                for field, value in self._mac.state_of(link.policy, link.radio).items():
                    states[field][welcome.link] = value
                self._tell(air, link)
            yield response

    def prepare(self, air: Instance) -> None:
        if peer := getattr(self._mac, "PEER", None):
            self._peers = many(peer, len(air.rows["pairs"]))
            air.set(peers=self._peers.ctypes.data)

    def failure(self, link: int) -> str:
        raise AssertionError("a built-in MAC has no way to fail")

    def _tell(self, air: Instance, link: Link) -> None:
        if air["tells"]:
            radio = link.radio
            edges = slice(*air.rows["near_starts"][radio.link : radio.link + 2])
            air.rows["factors"][edges] = list(map(radio.success_factor, radio.neighbours))
            air.rows["clear_success"][radio.link] = radio.channel.clear_success
