"""The calls that a node has made since its last event. They must fit into one message."""

from msgspec.msgpack import Encoder

from air_interface.codec import MAX_MESSAGE_BYTES
from air_interface.nodes.calls import MAX_FLASH_BYTES, Call, Save, Write
from air_interface.nodes.messages import Calls, Event

_MOST_BYTES = MAX_MESSAGE_BYTES - MAX_FLASH_BYTES - 200  # the rest is for the other keys
_encode = Encoder().encode


class TooManyCallsError(ValueError):
    pass


class PendingCalls:
    def __init__(self) -> None:
        self._calls: list[Call] = []
        self._bytes = 0
        self.flash: bytes | None = None
        """To be saved. Nothing can read an earlier save of the same instant."""
        self.failure: Exception | None = None
        """What the program raises at its next event."""

    def add(self, call: Call) -> None:
        size = self._bytes + len(_encode(call))
        if size > _MOST_BYTES:
            raise TooManyCallsError(
                f"over {_MOST_BYTES:,} bytes of calls and prints were made at one instant; "
                "let time pass between them"
            )
        self._bytes = size
        self._calls.append(call)

    def last_words(self, event: Event, failure: Exception) -> Calls:
        """A failure carries no lines. So they go first, with a timer that is due at once."""
        if not (writes := tuple(call for call in self.take() if type(call) is Write)):
            raise failure
        self.failure = failure
        return Calls(event.seq, timer=event.now, calls=writes)

    def take(self) -> tuple[Call, ...]:
        if self.flash is not None:
            self._calls.append(Save(self.flash))
        elif not self._calls:
            return ()
        calls = tuple(self._calls)
        self._calls.clear()
        self._bytes, self.flash = 0, None
        return calls
