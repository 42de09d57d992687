"""The event queue, in order of time, then of rank, then of node.

An entry is one integer, because a heap compares those fastest. Nothing is ever taken out early:
whoever handles an entry first checks that it still stands.
"""

from heapq import heappush

# Events at one instant have this order. Faults begin and end before all of them.
(
    OVERDUE,  # what a frozen node missed
    FRAME_END,
    RADIO_TASK,  # a CCA ends, or a radio turns round to send
    ACK_TIMEOUT,
    FRAME_START,
    TIMER,
    PACKET,
    INPUT,  # a typed line, serial bytes, or a button
) = range(8)

NODE_BITS, TIME_SHIFT = 16, 19
NODE_MASK, RANK_MASK = 2**NODE_BITS - 1, 2 ** (TIME_SHIFT - NODE_BITS) - 1


class Agenda(list[int]):
    def add(self, time: int, rank: int, node: int) -> None:
        heappush(self, time << TIME_SHIFT | rank << NODE_BITS | node)
