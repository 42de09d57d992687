"""The frames of the last step, and the hops that packets have lately made, for the map."""

from collections.abc import Collection
from typing import Any

from air_interface.nodes.packets import PACKET_MARK
from channel_emulator.nodes.record import Stretch
from channel_emulator.nodes.transmission import Transmission

_MOST_FRAMES = 1000
# A node's older hop stays in view while it is still in use, as under backpressure.
_STILL_USED_US = 2_000_000


class Hops:
    def __init__(self, packet_bytes: int, stack_nodes: Collection[int]) -> None:
        self._packet_bytes, self._stack_nodes = packet_bytes, stack_nodes
        self._last_used: dict[int, dict[int, int]] = {}

    def add(self, stretch: Stretch) -> None:
        for frame in stretch.frames:
            if frame.fate == "received" and frame.addressee is not None and self._carries(frame):
                used = self._last_used.get(frame.sender, {}).items()
                recent = {to: time for to, time in used if frame.end - time < _STILL_USED_US}
                self._last_used[frame.sender] = recent | {frame.addressee: frame.end}

    def figures(self, frames: list[Transmission]) -> dict[str, Any]:
        """From any thread."""
        return {
            "routes": [(node, to) for node, used in self._last_used.copy().items() for to in used],
            "frames": list(
                {(f.sender, f.addressee, f.fate) for f in frames[-_MOST_FRAMES:] if not f.is_ack}
            ),
        }

    def _carries(self, frame: Transmission) -> bool:
        is_packet = len(frame.data) >= self._packet_bytes and PACKET_MARK in frame.data
        return not frame.is_ack and (is_packet or frame.sender in self._stack_nodes)
