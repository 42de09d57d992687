"""For how long each radio listened in one control slot."""

from collections import defaultdict


class Listening:
    """Times are on each link's own clock. A bit stands for a mini-slot, as spans can overlap."""

    def __init__(self) -> None:
        self._open: dict[int, int] = defaultdict(int)
        self._sending: dict[int, int] = defaultdict(int)

    def listened(self, link: int, start: int, until: int) -> None:
        self._open[link] |= (1 << until) - (1 << start)

    def sent(self, link: int, mini_slot: int) -> None:
        self._sending[link] |= 1 << mini_slot

    def mini_slots(self) -> dict[int, int]:
        """Without those in which the link sent."""
        return {
            link: (bits & ~self._sending[link]).bit_count() for link, bits in self._open.items()
        }
