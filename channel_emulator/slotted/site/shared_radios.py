"""Links that share a node: its radio sends one frame at a time, and is deaf meanwhile."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from channel_emulator.geometry import Indices, Layout


class SharedRadios:
    def __init__(self, senders: Indices, hearers: Indices) -> None:
        """The node at each link's two ends, by number."""
        self.senders = senders
        self.hearers = hearers
        self.nodes = int(max(senders.max(), hearers.max())) + 1
        self._sender_of: list[int] = senders.tolist()
        self._hearer_of: list[int] = hearers.tolist()

    @classmethod
    def of(cls, layout: Layout) -> "SharedRadios | None":
        """The shared radios, or None if there are none. Nodes go by name, or else by position."""
        if layout.ends is not None:
            numbers = np.unique(np.array(layout.ends).T.ravel(), return_inverse=True)[1]
        elif layout.positions is not None and layout.receivers is not None:
            ends = np.vstack([layout.positions, layout.receivers]).round(9) + 0.0
            numbers = np.unique(ends, axis=0, return_inverse=True)[1]
        else:
            return None
        shared = cls(*numbers.reshape(2, -1))
        return shared if shared.nodes < numbers.size else None

    @cached_property
    def pairs(self) -> tuple[Indices, Indices]:
        """Every two links with a node in common, both ways round."""
        links = np.tile(np.arange(len(self.senders)), 2)
        uses = sparse.csr_array(
            (np.ones(len(links)), (links, np.append(self.senders, self.hearers)))
        )
        one, other = (side.astype(np.intp) for side in (uses @ uses.T).nonzero())
        return one[one != other], other[one != other]

    def excludes(
        self, links: Indices, others: Indices, may_capture: bool | NDArray[np.bool_]
    ) -> NDArray[np.bool_]:
        """Whether the other's sending takes a node from the link, whatever the gains are.

        `may_capture` is for two frames to one receiver, where the SIR already lets only one pass.
        """
        theirs = self.senders[others]
        taken = (self.senders[links] == theirs) | (self.hearers[links] == theirs)
        contested = (self.hearers[links] == self.hearers[others]) & ~np.asarray(may_capture)
        return np.asarray(taken | contested)

    def path_owners(self, receivers: Indices, transmitters: Indices) -> Indices:
        """The link whose draws fade each pair, so that a frame has one power at a shared node."""
        return np.where(
            self.hearers[receivers] == self.hearers[transmitters], transmitters, receivers
        )

    def one_frame_each(self, links: Sequence[int], ranks: Sequence[float]) -> list[int]:
        """The links that may send: at each node, the one with the highest rank."""
        return _best_at_each(self._sender_of, links, ranks)

    def received(
        self, sent: Sequence[int], decodable: Sequence[int], signals: Mapping[int, float]
    ) -> list[int]:
        sending = {self._sender_of[link] for link in sent}
        audible = [link for link in decodable if self._hearer_of[link] not in sending]
        return _best_at_each(self._hearer_of, audible, [signals[link] for link in audible])


def _best_at_each(node_of: list[int], links: Sequence[int], ranks: Sequence[float]) -> list[int]:
    best: dict[int, tuple[float, int]] = {}
    for link, rank in zip(links, ranks, strict=True):
        node = node_of[link]
        if node not in best or rank > best[node][0]:
            best[node] = rank, link
    return sorted(link for _, link in best.values())
