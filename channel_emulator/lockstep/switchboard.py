"""Seats agents and carries rounds over a network that loses, repeats and reorders. No I/O.

An agent's address holds one seat, which is one link. A request stays pending until that address
gives a fitting response, and can be resent any number of times. Whatever else comes in is
counted and otherwise ignored.

In real time a round can end with requests still pending. Their links are late, and get nothing
new until they answer, so every agent still sees each of its requests exactly once.
"""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Mapping

from air_interface import codec
from air_interface.errors import counted, quoted
from air_interface.slotted.messages import (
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
from channel_emulator.lockstep.rounds import Responses, Round
from channel_emulator.slotted.record import Event

LAST_WILL = "its last will came"
_MAX_ADDRESS_LENGTH = 256
_MAX_REMEMBERED = 10_000


class Switchboard:
    def __init__(self, ids: tuple[str, ...], send: Callable[[str, bytes], None]) -> None:
        self.pending: Round = {}
        self.awaited: set[int] = set()
        """The links that have yet to answer in the present round."""
        self.lost: set[int] = set()
        self.reserved: set[int] = set()
        """Links meant for a particular agent, which go to any other only if none else is free."""
        self.debugged: int | None = None
        """The link that is waited for without end, and that no fault kills or pauses."""
        self.needed_features: dict[str, str] = {}
        """What an agent must understand in this run, and why."""
        self.link_needs: Mapping[int, Mapping[str, str]] = {}
        """The same, where only the agents of some links must."""
        self.refusals: dict[int, str] = {}
        """Links that are free because the agent that came was not fit for them, with why."""
        self.on_answer: Callable[[int, bool], None] = lambda _link, _late: None
        self.gone: dict[int, str] = {}
        """Links whose last will came, and that have not been heard from since, with why."""
        self.wills: Counter[int | None] = Counter()
        """By link, since its last answer. Under None, those of agents that had no link."""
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
        self._events: list[tuple[int, Event]] = []
        self._former: dict[str, tuple[int, Request]] = {}
        """Addresses that were given up on, with their link and the request that they ignored."""
        self._retired: set[str] = set()

    @property
    def seated(self) -> int:
        return len(self._seats)

    def is_seated(self, link: int) -> bool:
        return link in self._addresses

    def describe_surplus(self) -> str:
        links = len(self._ids)
        return f"too many agents: {links + len(self.surplus)} came for {counted(links, 'link')}"

    def begin(self, requests: Round) -> None:
        self.pending.update(requests)
        self.awaited = set(requests)
        for link, request in requests.items():
            self._tell(link, request)

    def collect(self) -> tuple[Responses, list[tuple[int, Event]]]:
        """End the round: its responses, and what befell agents since the last one ended."""
        responses, events = self._responses, self._events
        events += [(link, "late") for link in sorted(self.awaited)]
        self._responses, self._events, self.awaited = {}, [], set()
        return responses, events

    def resend(self, links: Iterable[int]) -> None:
        for link in links:
            self.resent += self.is_seated(link)
            self._tell(link, self.pending[link])

    def broadcast(self, message: Ping | Stop) -> None:
        for address in (*self._seats, *self._former):
            self._send(address, codec.encode(message))

    def give_up(self, link: int) -> None:
        """Free the link's seat, for a new agent or for the old one if it wakes."""
        request = self.pending.pop(link)
        if address := self._unseat(link):
            self._former[address] = link, request
        self.awaited.discard(link)
        self.lost.add(link)
        self._events.append((link, "lost"))

    def recall_lost(self) -> None:
        """An agent that was only hung or cut off shows that it is back by answering."""
        for address, (_, request) in self._former.items():
            self._send(address, codec.encode(request))

    def forget(self, link: int, unseat: bool) -> None:
        """A modelled fault ends this link's agent, so nothing more is expected of it."""
        self.pending.pop(link, None)
        self.lost.discard(link)
        self._events = [event for event in self._events if event[0] != link]
        if unseat:
            self._retired.update(filter(None, [self._unseat(link)]), self._drop_former(link))

    def receive(self, address: str, payload: bytes) -> None:
        link = self._seats.get(address)
        try:
            message = codec.decode_up(payload)
        except codec.MalformedMessageError as error:
            oversized = len(payload) > codec.MAX_MESSAGE_BYTES
            self._reject("oversized" if oversized else "malformed", address, str(error))
            return
        if link is not None and type(message) is not Gone and type(message) is not Join:
            self.gone.pop(link, None)
            self._accept(link, address, message)
        elif link is None:
            if address in self._retired:
                return
            if address in self._former and not isinstance(message, Gone):
                self._take_seat(self._former.pop(address)[0], address)
            elif isinstance(message, Join) and len(address) <= _MAX_ADDRESS_LENGTH:
                self._seat(address, message)
            elif isinstance(message, Gone):
                self.wills[None] += not message.reason
            else:
                self._reject("misaddressed", address, f"it holds no link, yet sent {message}")
        elif isinstance(message, Gone):
            self.gone[link] = message.reason or LAST_WILL
            self.wills[link] += 1
        # An agent that has lost its state is back only once it has counted as lost.
        elif self.gone.get(link, LAST_WILL) == LAST_WILL:
            self.gone.pop(link, None)
            if link not in self.pending:  # its link joins late, and it must not lose patience
                self._tell(link, Ping())

    def _accept(self, link: int, address: str, response: Response) -> None:
        request = self.pending.get(link)
        if request is None or response.seq != request.seq:
            self._reject("stale", address, f"no request with seq {response.seq} is open")
        elif not fits(request, response):
            self._reject("malformed", address, f"{response} is no answer to {request}")
        else:
            del self.pending[link]
            self.wills.pop(link, None)
            self.progress += 1
            self.on_answer(link, link not in self.awaited)
            if link in self.awaited or isinstance(response, Failure):
                self.awaited.discard(link)
                self._responses[link] = response
            else:
                self._events.append((link, "back"))

    def _seat(self, address: str, join: Join) -> None:
        link = self._free_link(join) if join.link is None else self._numbers.get(join.link)
        if objection := self._objection(join, link):
            if link is not None and not self.is_seated(link):
                self.refusals[link] = objection
            self._refuse(address, objection)
        elif link is None and join.link is None:
            if len(self.surplus) < _MAX_REMEMBERED:
                self.surplus.add(address)
            self._refuse(address, self.describe_surplus())
        elif link is None:
            self._refuse(address, f"the layout has no link {quoted(str(join.link))}")
        elif self.is_seated(link):
            self._refuse(address, f"link {quoted(self._ids[link])} already has an agent")
        else:
            self._take_seat(link, address)

    def _objection(self, join: Join, link: int | None) -> str | None:
        if join.version != PROTOCOL_VERSION:
            versions = f"{join.version}, and the emulator version {PROTOCOL_VERSION}"
            return f"the agent speaks protocol version {versions}"
        own = {} if link is None else self.link_needs.get(link, {})
        for name, why in (*self.needed_features.items(), *own.items()):
            if name not in join.features:
                return f"{why}, and the agent lacks the feature {name!r}"
        return None

    def _take_seat(self, link: int, address: str) -> None:
        self.refusals.pop(link, None)
        self._addresses[link], self._seats[address] = address, link
        self.progress += 1
        for replaced in self._drop_former(link):
            self._send(replaced, codec.encode(Stop("another agent took this link", failed=True)))
        if link in self.lost:
            self.lost.remove(link)
            self._events.append((link, "rejoined"))
        self._tell(link, self.pending.get(link, Ping()))

    def _unseat(self, link: int) -> str | None:
        self.gone.pop(link, None)
        address = self._addresses.pop(link, None)
        if address is not None:
            del self._seats[address]
        return address

    def _drop_former(self, link: int) -> list[str]:
        addresses = [address for address, (held, _) in self._former.items() if held == link]
        for address in addresses:
            del self._former[address]
        return addresses

    def _free_link(self, join: Join) -> int | None:
        """One that the agent can run: first one that is needed now, and that others may not run."""

        def rank(link: int) -> tuple[bool, bool, bool, int]:
            needs = self.link_needs.get(link, ())
            unfit = any(name not in join.features for name in needs)
            return link in self.reserved, unfit, link not in self.pending, -len(needs)

        links = itertools.chain(self.pending, range(len(self._ids)))
        free = (link for link in links if not self.is_seated(link))
        # Ranking is slow among thousands of links, and most runs have no such needs.
        return min(free, key=rank if self.link_needs else self.reserved.__contains__, default=None)

    def _refuse(self, address: str, reason: str) -> None:
        self._reject("refused", address, reason)
        self._send(address, codec.encode(Stop(reason[:MAX_TEXT_LENGTH], failed=True)))

    def _reject(self, reason: str, address: str, detail: str) -> None:
        self.rejected[reason] += 1
        link = self._seats.get(address)
        sender = f"agent {address[:60]!r}" if link is None else f"link {quoted(self._ids[link])}"
        self.examples.setdefault(reason, f"{sender}: {detail[:300]}")

    def _tell(self, link: int, message: Down) -> None:
        if link in self._addresses:
            self._send(self._addresses[link], codec.encode(message))


def fits(request: Request, response: Response) -> bool:
    """Whether the response is of the type and size that the request calls for."""
    if type(response) is Failure:
        return True
    if type(request) is Asked:
        return type(response) is Answers and len(response.answers) == len(request.questions)
    return type(response) is (Ready if type(request) is Welcome else Plan)
