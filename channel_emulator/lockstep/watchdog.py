"""Bounds every wait: it resends requests, and decides when an agent counts as lost.

Time is counted in ticks, so that a pause of the emulator itself is held against nobody.
"""

from collections import Counter
from collections.abc import Iterable

from air_interface import codec
from air_interface.errors import RunError
from air_interface.joining import Greeting, Ping
from air_interface.mqtt.connection import SUSPICIOUS_DROPS, Connection
from air_interface.wording import counted, quoted
from channel_emulator.lockstep.core import Core
from channel_emulator.lockstep.dispatcher import LAST_WILL, Dispatcher
from channel_emulator.lockstep.fleet import Fleet

TICK_S = 0.05
_RESEND_TICKS = 4
_DEBUGGED_RESEND_TICKS = 20
_RECALL_TICKS = 10
# A broker that restarts sends the wills of agents that are about to reconnect.
_WILL_GRACE_S = 2.0
# An agent that has no welcome yet does not know our time-out, and goes by its own.
_LONGEST_PING_GAP_S = 20.0
_BROKER_MAY_OBJECT = "it probably limits the size of a packet, or its access list denies a topic"


class Watchdog:
    def __init__(
        self, core: Core[object], dispatcher: Dispatcher, connection: Connection, fleet: Fleet
    ) -> None:
        self.started = False
        self.losses: list[tuple[float, int, str]] = []
        """The position, member and cause of each loss that the run went on from."""
        self.silent: list[int] = []
        """The members whose time ran out at the latest tick."""
        self._core = core
        self._timing = core.world.timing
        self._dispatcher = dispatcher
        self._connection = connection
        self._fleet = fleet
        self._ping_ticks = round(min(self._timing.timeout_s / 3, _LONGEST_PING_GAP_S) / TICK_S)
        self._ticks = self._progress = 0
        self._offline_ticks = self._online_ticks = self._outage_ticks = 0
        self._drops_before_outage = 0
        self._waited: Counter[tuple[int, int]] = Counter()
        """The ticks waited, by member and by the number of its open request."""
        self._gone: Counter[int] = Counter()
        """The ticks for which each member has had both a last will and an open request."""
        self._known_exits: set[str] = set()

    def tick(self, launching: bool) -> None:
        """Raises RunError when the run cannot go on."""
        dispatcher = self._dispatcher
        self._ticks += 1
        self.silent = []
        if self._ticks % self._ping_ticks == 0:
            dispatcher.broadcast(Ping())
        if self._ticks % _RECALL_TICKS == 0:
            dispatcher.recall_lost()
        progressed, self._progress = dispatcher.progress != self._progress, dispatcher.progress
        # In lockstep a slow host is no fault, so any answer restarts everybody's wait.
        patient = self._core.world.deadline_ms is None or not self.started
        if patient and (launching or progressed):
            self._waited.clear()
        if not self._broker_is_there(progressed or not dispatcher.pending):
            return  # the agents' waits stand still, and go on from there
        open_requests = [(member, request.seq) for member, request in dispatcher.pending.items()]
        self._waited = Counter({key: self._waited[key] + 1 for key in open_requests})
        missed = dispatcher.gone.keys() & dispatcher.pending.keys()
        self._gone = Counter({member: self._gone[member] + 1 for member in missed})

        overdue = []
        for (member, _), ticks in self._waited.items():
            if ticks > 1 and (end := self._cause_of_death(member, launching)):
                refusal = dispatcher.refusals.get(member)
                fate = f"{'was refused' if refusal else 'died'} {self._when}: {refusal or end}"
                self._lose([member], f"the agent of {self._names([member])} {fate}")
            elif member == dispatcher.debugged:
                if ticks % _DEBUGGED_RESEND_TICKS == 0:
                    dispatcher.resend([member])
            elif ticks * TICK_S >= getattr(self._timing, self._limit_key(member)):
                overdue.append(member)
            elif ticks % _RESEND_TICKS == 0:
                dispatcher.resend([member])
        if overdue:
            self.silent = overdue
            self._lose(overdue, self._explain_silence(overdue))

    def _broker_is_there(self, progressed: bool) -> bool:
        """Times the broker's outages. A reconnect ends one only if the run then progresses."""
        connection, limit = self._connection, round(self._timing.timeout_s / TICK_S)
        self._offline_ticks = 0 if connection.connected else self._offline_ticks + 1
        self._online_ticks = self._online_ticks + 1 if connection.connected else 0
        if progressed or self._online_ticks >= limit:
            self._drops_before_outage = connection.drops
        drops = connection.drops - self._drops_before_outage
        self._outage_ticks = self._outage_ticks + 1 if drops else 0
        if connection.connected:
            return True
        self._dispatcher.gone.clear()
        when, shown = self._when, self._shown("timeout_s")
        if end := self._fleet.broker_exit():
            raise RunError(f"the broker died {when}: {end}")
        if self._offline_ticks >= limit:
            raise RunError(f"lost the broker at {connection.broker} {when}, for over {shown}")
        if self._outage_ticks >= limit and drops >= SUSPICIOUS_DROPS:
            raise RunError(f"no progress {when} for {shown}: {connection.explain_drops(drops)}")
        return False

    def _cause_of_death(self, member: int, launching: bool) -> str | None:
        end = None if launching else self._fleet.exit_of(member)
        if end and end not in self._known_exits:  # an agent from outside may have taken over since
            self._known_exits.add(end)
            return end
        if self._gone[member] * TICK_S < _WILL_GRACE_S + 2 * self._connection.handshake_s:
            return None
        if member == self._dispatcher.debugged and self._dispatcher.gone[member] == LAST_WILL:
            return None  # its keep-alive ran out at a breakpoint, and it will reconnect
        if (wills := self._dispatcher.wills[member]) >= SUSPICIOUS_DROPS:
            return f"the broker dropped it {wills} times; {_BROKER_MAY_OBJECT}"
        return self._dispatcher.gone[member]

    def _limit_key(self, member: int) -> str:
        is_joining = isinstance(self._dispatcher.pending[member], Greeting)
        return "join_timeout_s" if is_joining else "timeout_s"

    def _shown(self, key: str) -> str:
        return f"{getattr(self._timing, key):g} s (timing.{key})"

    def _lose(self, members: list[int], cause: str) -> None:
        if self._timing.on_agent_loss == "stop" or not self.started:
            raise RunError(cause)
        for member in members:
            self._dispatcher.give_up(member)
            self.losses.append((self._core.position, member, cause))
        if len(self._dispatcher.lost) == len(self._core.world.ids):
            raise RunError(f"no agent is left: {cause}")

    def _explain_silence(self, members: list[int]) -> str:
        dispatcher, limit = self._dispatcher, self._shown(self._limit_key(members[0]))
        if not all(map(dispatcher.has_agent, members)):
            wanted = counted(len(self._core.world.ids), self._core.world.noun)
            too_few = (
                f"too few agents: {dispatcher.assigned} joined for {wanted}, "
                f"and no more came in {limit}; waited for {self._names(members)}"
            )
            if refusal := dispatcher.examples.get("refused"):
                return f"{too_few}; refused {refusal}"
            if (wills := dispatcher.wills[None]) >= SUSPICIOUS_DROPS:
                return f"{too_few}; the broker dropped an agent {wills} times: {_BROKER_MAY_OBJECT}"
            return too_few
        silence = f"no answer from {self._names(members)} {self._when} within {limit}"
        if clue := dispatcher.examples.get("malformed"):
            return f"{silence}; a malformed message came from {clue}"
        if isinstance(request := dispatcher.pending[members[0]], Greeting):
            return (
                f"{silence}; the join came, so the broker may be discarding the welcome, "
                f"for its {len(codec.encode(request)):,} bytes or for its topic"
            )
        return silence

    @property
    def _when(self) -> str:
        return self._core.when if self.started else "at start-up"

    def _names(self, members: Iterable[int]) -> str:
        ids = [quoted(self._core.world.ids[member]) for member in sorted(members)]
        more = f" and {len(ids) - 8} more" if len(ids) > 8 else ""
        return f"{self._core.world.noun}{'s' if len(ids) > 1 else ''} {', '.join(ids[:8])}{more}"
