"""Seats agents and carries rounds over a network that loses, repeats and reorders. No I/O.

An agent's address holds one seat, which is one link. A request stays pending until that address
gives a fitting response, and can be resent any number of times. Whatever else comes in is
counted and otherwise ignored.
"""

from collections import Counter
from collections.abc import Callable

from air_interface import codec
from air_interface.messages import (
    MAX_TEXT_LENGTH,
    PROTOCOL_VERSION,
    Answers,
    Asked,
    Down,
    Failure,
    Gone,
    Join,
    Ping,
    Plan,
    Ready,
    Request,
    Response,
    Stop,
    Welcome,
)
from channel_emulator.rounds import Responses, Round

_MAX_ADDRESS_LENGTH = 256
_MAX_REMEMBERED = 10_000


class Switchboard:
    def __init__(self, ids: tuple[str, ...], send: Callable[[str, bytes], None]) -> None:
        self.pending: Round = {}
        self.gone: dict[int, str] = {}
        """Links whose last will came, and that have not been heard from since, with why."""
        self.progress = 0
        """Grows with every join and every accepted response."""
        self.resent = 0
        self.rejected: Counter[str] = Counter()
        self.examples: dict[str, str] = {}
        """For each reason in `rejected`, its first case."""
        self.surplus: set[str] = set()
        """The addresses that were turned away because every link was taken."""
        self._ids = ids
        self._numbers = {name: link for link, name in enumerate(ids)}
        self._send = send
        self._addresses: dict[int, str] = {}
        self._seats: dict[str, int] = {}
        self._responses: Responses = {}

    @property
    def seated(self) -> int:
        return len(self._seats)

    def is_seated(self, link: int) -> bool:
        return link in self._addresses

    def begin(self, requests: Round) -> None:
        self.pending.update(requests)
        for link, request in requests.items():
            self._tell(link, request)

    def collect(self) -> Responses:
        responses, self._responses = self._responses, {}
        return responses

    def resend(self) -> None:
        for link, request in self.pending.items():
            self.resent += self.is_seated(link)
            self._tell(link, request)

    def broadcast(self, message: Ping | Stop) -> None:
        for link in self._addresses:
            self._tell(link, message)

    def unseat(self, link: int) -> None:
        self.gone.pop(link, None)
        if link in self._addresses:
            del self._seats[self._addresses.pop(link)]

    def receive(self, address: str, payload: bytes) -> None:
        link = self._seats.get(address)
        try:
            message = codec.decode_up(payload)
        except codec.MalformedMessageError as error:
            oversized = len(payload) > codec.MAX_MESSAGE_BYTES
            self._reject("oversized" if oversized else "malformed", address, str(error))
            return
        if link is None:
            if isinstance(message, Join) and len(address) <= _MAX_ADDRESS_LENGTH:
                self._seat(address, message)
            elif not isinstance(message, Gone):
                self._reject("misaddressed", address, f"it holds no link, yet sent {message}")
        elif isinstance(message, Gone):
            self.gone[link] = message.reason or "its last will came"
        else:
            self.gone.pop(link, None)
            if not isinstance(message, Join):
                self._accept(link, address, message)

    def _accept(self, link: int, address: str, response: Response) -> None:
        request = self.pending.get(link)
        if request is None or response.seq != request.seq:
            self._reject("stale", address, f"no request with seq {response.seq} is open")
        elif not fits(request, response):
            self._reject("malformed", address, f"{response} is no answer to {request}")
        else:
            del self.pending[link]
            self._responses[link] = response
            self.progress += 1

    def _seat(self, address: str, join: Join) -> None:
        link = self._free_link() if join.link is None else self._numbers.get(join.link)
        if join.version != PROTOCOL_VERSION:
            versions = f"{join.version}, and the emulator version {PROTOCOL_VERSION}"
            self._refuse(address, f"the agent speaks protocol version {versions}")
        elif link is None and join.link is None:
            if len(self.surplus) < _MAX_REMEMBERED:
                self.surplus.add(address)
            agents = self.seated + len(self.surplus)
            self._refuse(address, f"too many agents: {agents} came for {len(self._ids)} links")
        elif link is None:
            self._refuse(address, f"the layout has no link {join.link!r}")
        elif self.is_seated(link):
            self._refuse(address, f"link {join.link!r} already has an agent")
        else:
            self._addresses[link], self._seats[address] = address, link
            self.progress += 1
            self._tell(link, self.pending.get(link, Ping()))

    def _free_link(self) -> int | None:
        return next((link for link in range(len(self._ids)) if not self.is_seated(link)), None)

    def _refuse(self, address: str, reason: str) -> None:
        self._reject("refused", address, reason)
        self._send(address, codec.encode(Stop(reason[:MAX_TEXT_LENGTH], failed=True)))

    def _reject(self, reason: str, address: str, detail: str) -> None:
        self.rejected[reason] += 1
        link = self._seats.get(address)
        sender = f"agent {address[:60]!r}" if link is None else f"link {self._ids[link]!r}"
        self.examples.setdefault(reason, f"{sender}: {detail[:300]}")

    def _tell(self, link: int, message: Down) -> None:
        if link in self._addresses:
            self._send(self._addresses[link], codec.encode(message))


def fits(request: Request, response: Response) -> bool:
    """Whether the response is of the type and size that the request calls for."""
    if isinstance(response, Failure):
        return True
    if isinstance(request, Asked):
        return isinstance(response, Answers) and len(response.answers) == len(request.questions)
    return isinstance(response, Ready if isinstance(request, Welcome) else Plan)
