"""A map on which nodes are put somewhere else, at times that may become known as a run goes."""

from bisect import bisect_right, insort
from collections.abc import Hashable, Sequence
from operator import itemgetter

from channel_emulator.geometry import Floats
from channel_emulator.settings import Propagation
from channel_emulator.site.movers import Movers
from channel_emulator.site.path_loss import PathLossPaths

_TIME = itemgetter(0)


class MovablePaths(PathLossPaths):
    def __init__(
        self, places: Floats | Movers, propagation: Propagation, seed: int, frequency_mhz: float
    ) -> None:
        super().__init__(places, propagation, seed, frequency_mhz)
        self._motion_ends_s = self.changes_until_s
        self._moves: list[tuple[float, int, Sequence[float]]] = []

    def move(self, time_s: float, node: int, position: Sequence[float]) -> None:
        """From then on, whatever motion it had."""
        insort(self._moves, (time_s, node, position), key=_TIME)
        self.changes_until_s = max(self.changes_until_s, time_s, 1e-6)

    def epoch(self, time_s: float) -> Hashable:
        return min(time_s, self._motion_ends_s), bisect_right(self._moves, time_s, key=_TIME)

    def positions_at(self, time_s: float) -> Floats:
        positions = super().positions_at(time_s)
        if made := self._moves[: bisect_right(self._moves, time_s, key=_TIME)]:
            positions = positions.copy()
            for _, node, position in made:
                positions[node, : len(position)] = position
        return positions
