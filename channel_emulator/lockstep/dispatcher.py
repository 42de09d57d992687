"""Assigns agents to members, and carries rounds over a network that loses and reorders. No I/O.

Each agent's address has one member. A request stays pending until that address gives a fitting
response, and can be resent any number of times. Whatever else comes in is counted and ignored.

In real time a round can end with requests still pending. Their members are late, and get nothing
new until they answer, so every agent still sees each of its requests exactly once.
"""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable

from air_interface import codec, joining
from air_interface.joining import (
    MAX_TEXT_LENGTH,
    Failure,
    Gone,
    Join,
    Ping,
    Request,
    Response,
    Stop,
)
from air_interface.wording import counted, quoted
from channel_emulator.lockstep.core import Responses, Round
from channel_emulator.lockstep.presence import Event
from channel_emulator.world import World

LAST_WILL = "its last will came"
_MAX_ADDRESS_LENGTH = 256
_MAX_REMEMBERED = 10_000


class Dispatcher:
    def __init__(
        self, world: World, messages: codec.MessageSet, send: Callable[[str, bytes], None]
    ) -> None:
        self.pending: Round = {}
        self.awaited: set[int] = set()
        """The members that have yet to answer in the present round."""
        self.lost: set[int] = set()
        self.reserved: set[int] = set()
        """Members meant for a particular agent. Other agents get them only as a last resort."""
        self.debugged: int | None = None
        """The member under a debugger. It never times out, and no fault kills or pauses it."""
        self.refusals: dict[int, str] = {}
        """For each member that is free because its agent was refused, the reason."""
        self.fingerprints: list[str] = []
        """The fingerprints of the scenario's programs, each as NAME:HASH."""
        self.without_fingerprint: set[int] = set()
        """Members whose board does not say what it was built from."""
        self.on_answer: Callable[[int, bool], None] = lambda _member, _late: None
        self.gone: dict[int, str] = {}
        """Members whose MQTT last will came and that have been silent since, with the cause."""
        self.wills: Counter[int | None] = Counter()
        """Last wills since each member's latest answer. None counts agents with no member."""
        self.progress = 0
        """The number of joins and accepted responses so far."""
        self.resent = 0
        self.rejected: Counter[str] = Counter()
        self.examples: dict[str, str] = {}
        """For each reason in `rejected`, its first case."""
        self.surplus: set[str] = set()
        """The addresses that were turned away because every member was taken."""
        self.world = world
        self._decode = messages.decode_up
        self._send = send
        self._addresses: dict[int, str] = {}
        self._members: dict[str, int] = {}
        self._responses: Responses = {}
        self._events: list[tuple[int, Event]] = []
        self._former: dict[int, tuple[str, Request]] = {}
        """For each lost member, its agent's address and the request that it left unanswered."""
        self._retired: set[str] = set()
        """The addresses of agents that a modelled fault has killed."""
        self._successors: dict[int, str] = {}
        """For each member whose agent seems gone, the latest address that waits to take over."""

    @property
    def assigned(self) -> int:
        return len(self._members)

    def has_agent(self, member: int) -> bool:
        return member in self._addresses

    def describe_surplus(self) -> str:
        members = len(self.world.ids)
        wanted = counted(members, self.world.noun)
        return f"too many agents: {members + len(self.surplus)} came for {wanted}"

    def begin(self, requests: Round) -> None:
        self.pending.update(requests)
        self.awaited = set(requests)
        for member, request in requests.items():
            self._send_to(member, request)

    def collect(self) -> tuple[Responses, list[tuple[int, Event]]]:
        """End the round. Return its responses, and the agents' events since the last round."""
        responses, events = self._responses, self._events
        events += [(member, "late") for member in sorted(self.awaited)]
        self._responses, self._events, self.awaited = {}, [], set()
        return responses, events

    def resend(self, members: Iterable[int]) -> None:
        for member in members:
            self.resent += self.has_agent(member)
            self._send_to(member, self.pending[member])

    def broadcast(self, message: Ping | Stop) -> None:
        former = (address for address, _ in self._former.values())
        for address in (*self._members, *former, *self._successors.values()):
            self._send(address, codec.encode(message))

    def give_up(self, member: int) -> None:
        """Count the member as lost, which frees it for a new agent, or for the old if it wakes."""
        request = self.pending.pop(member)
        if address := self._unassign(member):
            self._former[member] = address, request
        self.awaited.discard(member)
        self.lost.add(member)
        self._events.append((member, "lost"))

    def recall_lost(self) -> None:
        """Resend to lost agents, so that one which was only hung or cut off can answer."""
        for address, request in self._former.values():
            self._send(address, codec.encode(request))

    def forget(self, member: int, unassign: bool) -> None:
        """A modelled fault ends this member's agent, so nothing more is expected of it."""
        self.pending.pop(member, None)
        self.lost.discard(member)
        self._events = [event for event in self._events if event[0] != member]
        if unassign and (address := self._unassign(member)):
            self._retired.add(address)
        if unassign and member in self._former:
            self._retired.add(self._former.pop(member)[0])

    def receive(self, address: str, payload: bytes) -> None:
        member = self._members.get(address)
        try:
            message = self._decode(payload)
        except codec.MalformedMessageError as error:
            oversized = len(payload) > codec.MAX_MESSAGE_BYTES
            self._reject("oversized" if oversized else "malformed", address, str(error))
            return
        if member is None:
            self._receive_from_stranger(address, message)
        elif type(message) is Gone:
            self.gone[member] = message.reason or LAST_WILL
            self.wills[member] += 1
        elif type(message) is not Join:
            self.gone.pop(member, None)
            self._accept(member, address, message)
        # An agent that has lost its state is back only once it has counted as lost.
        elif self.gone.get(member, LAST_WILL) == LAST_WILL:
            self.gone.pop(member, None)
            if member not in self.pending:  # its member joins late, and it must not time out
                self._send_to(member, Ping())

    def _receive_from_stranger(self, address: str, message: joining.Up) -> None:
        if address in self._retired:
            return
        lost = [member for member, (former, _) in self._former.items() if former == address]
        if isinstance(message, Gone):
            self.wills[None] += not message.reason
        elif lost:
            self._assign(lost[0], address)
        elif isinstance(message, Join) and len(address) <= _MAX_ADDRESS_LENGTH:
            self._handle_join(address, message)
        else:
            detail = f"it holds no {self.world.noun}, yet sent {message}"
            self._reject("misaddressed", address, detail)

    def _accept(self, member: int, address: str, response: Response) -> None:
        request = self.pending.get(member)
        if request is None or response.seq != request.seq:
            self._reject("stale", address, f"no request with seq {response.seq} is open")
        elif not (type(response) is Failure or request.is_answered_by(response)):
            self._reject("malformed", address, f"{response} is no answer to {request}")
        else:
            del self.pending[member]
            self.wills.pop(member, None)
            self.progress += 1
            self.on_answer(member, member not in self.awaited)
            if member in self.awaited or isinstance(response, Failure):
                self.awaited.discard(member)
                self._responses[member] = response
            else:
                self._events.append((member, "back"))

    def _handle_join(self, address: str, join: Join) -> None:
        asked = join.link
        member = self._free_member(join) if asked is None else self.world.numbers.get(asked)
        if reason := self._refusal_reason(join, member):
            if member is not None and not self.has_agent(member):
                self.refusals[member] = reason
            self._refuse(address, reason)
        elif (vacated := self._about_to_be_free(join, member)) is not None:
            self._successors[vacated] = address
            self._send(address, codec.encode(Ping()))
        elif member is None and asked is None:
            if len(self.surplus) < _MAX_REMEMBERED:
                self.surplus.add(address)
            self._refuse(address, self.describe_surplus())
        elif member is None:
            self._refuse(address, f"the layout has no {self.world.noun} {quoted(str(asked))}")
        elif self.has_agent(member):
            self._refuse(address, f"{self.world.named(member)} already has an agent")
        else:
            self.without_fingerprint |= {member} if join.fingerprint == "" else set()
            self._assign(member, address)

    def _about_to_be_free(self, join: Join, member: int | None) -> int | None:
        """An idle member counts as lost only at its next request, which a new agent waits for."""
        if join.link is None and member is None:
            return next(iter(self.gone), None)
        return member if member in self.gone else None

    def _refusal_reason(self, join: Join, member: int | None) -> str | None:
        if join.version != joining.PROTOCOL_VERSION:
            versions = f"{join.version}, and the emulator version {joining.PROTOCOL_VERSION}"
            return f"the agent speaks protocol version {versions}"
        name = (join.fingerprint or "").rpartition(":")[0]
        current = [each for each in self.fingerprints if each.rpartition(":")[0] == name]
        if current and join.fingerprint not in current:
            return (
                f"the firmware is stale: it was built from {join.fingerprint}, and the scenario "
                f"has {current[0]}; build and flash it again"
            )
        own = {} if member is None else self.world.own_needs.get(member, {})
        for name, why in (*self.world.needed_features.items(), *own.items()):
            if name not in join.features:
                return f"{why}, and the agent lacks the feature {name!r}"
        return None

    def _assign(self, member: int, address: str) -> None:
        self.refusals.pop(member, None)
        self._successors = {i: other for i, other in self._successors.items() if other != address}
        self._addresses[member], self._members[address] = address, member
        self.progress += 1
        if (replaced := self._former.pop(member, (address,))[0]) != address:
            stop = Stop(f"another agent took this {self.world.noun}", failed=True)
            self._send(replaced, codec.encode(stop))
        if member in self.lost:
            self.lost.remove(member)
            self._events.append((member, "rejoined"))
        self._send_to(member, self.pending.get(member, Ping()))

    def _unassign(self, member: int) -> str | None:
        self.gone.pop(member, None)
        address = self._addresses.pop(member, None)
        if address is not None:
            del self._members[address]
        return address

    def _free_member(self, join: Join) -> int | None:
        """A free member for the agent, preferably one that is needed now and that few can run."""

        def rank(member: int) -> tuple[bool, bool, bool, int]:
            needs = self.world.own_needs.get(member, ())
            unfit = any(name not in join.features for name in needs)
            return member in self.reserved, unfit, member not in self.pending, -len(needs)

        members = itertools.chain(self.pending, range(len(self.world.ids)))
        free = (member for member in members if not self.has_agent(member))
        # Ranking is slow among thousands of members, and most runs have no such needs.
        return min(
            free, key=rank if self.world.own_needs else self.reserved.__contains__, default=None
        )

    def _refuse(self, address: str, reason: str) -> None:
        self._reject("refused", address, reason)
        self._send(address, codec.encode(Stop(reason[:MAX_TEXT_LENGTH], failed=True)))

    def _reject(self, reason: str, address: str, detail: str) -> None:
        self.rejected[reason] += 1
        member = self._members.get(address)
        sender = f"agent {address[:60]!r}" if member is None else self.world.named(member)
        self.examples.setdefault(reason, f"{sender}: {detail[:300]}")

    def _send_to(self, member: int, message: joining.Down) -> None:
        if member in self._addresses:
            self._send(self._addresses[member], codec.encode(message))
