"""One emulator to a run name. No I/O.

Every emulator repeats a message on the claim topic: a token while it is a newcomer, and a beacon
once it holds the name. A newcomer listens to that stream and needs no answer, so it makes no
difference how far the holder is from the broker. Of any two messages, the lower one wins: beacons
are below all tokens, and an older beacon is below a newer one.
"""

import secrets
from collections.abc import Callable

_TOKEN_BYTES = 8
_MOST_RENEWALS = 30


class Claim:
    def __init__(self, publish: Callable[[bytes], None], quiet_ticks: int, born_ns: int) -> None:
        """The name is taken once no rival has been heard for `quiet_ticks`."""
        self.held = False
        self.lost = False
        self._publish = publish
        self._quiet_ticks = self._ticks_left = quiet_ticks
        self._patience = _MOST_RENEWALS * quiet_ticks
        self._token = self._message = secrets.token_bytes(_TOKEN_BYTES)
        self._beacon = bytes(_TOKEN_BYTES) + born_ns.to_bytes(8) + self._token
        self._echoed = False

    def tick(self) -> None:
        if self.lost:
            return
        self._ticks_left -= 1
        self._patience -= 1
        if self._ticks_left < 0 and not self.held:
            self.held, self._message = True, self._beacon
        # A broker that denies this topic may disconnect us for each try.
        if self._echoed or not self.held:
            self._publish(self._message)

    def receive(self, payload: bytes) -> None:
        if payload in (self._token, self._beacon):
            self._echoed = True
        elif payload < self._message:
            self.lost = True
        elif self._patience > 0:
            # The rival may hold the name by now. Wait until it has given way, or says so.
            self._ticks_left = self._quiet_ticks
