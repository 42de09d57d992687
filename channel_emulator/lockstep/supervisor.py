"""Makes modelled faults real: a crash kills the agent, and a freeze pauses it."""

import asyncio
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

from channel_emulator.lockstep.fleet import Fleet
from channel_emulator.lockstep.presence import State
from channel_emulator.lockstep.switchboard import Switchboard

_STARTING_AT_ONCE = 8 * (os.cpu_count() or 1)
_LONGEST_HOLD_S = 0.5


class Supervisor:
    """Orders go to one thread, in sequence, because a container takes a while to obey."""

    def __init__(self, fleet: Fleet, switchboard: Switchboard) -> None:
        self._fleet = fleet
        self._switchboard = switchboard
        self._states: dict[int, State] = {}
        self._worker = ThreadPoolExecutor(1)
        self._closing = False
        self._orders: list[Future[None]] = []

    @property
    def busy(self) -> bool:
        """Whether orders are outstanding. One that failed is raised here."""
        while self._orders and self._orders[0].done():
            self._orders.pop(0).result()
        return bool(self._orders)

    def switch_on(self, members: int, scheduled: dict[int, State]) -> None:
        self._states = {member: state for member, state in scheduled.items() if state.has_no_agent}
        absent = self._states.keys() - {self._switchboard.debugged}
        present = [
            member for member in range(members) if member not in absent and self._fleet.owns(member)
        ]
        self._orders.append(self._worker.submit(self._fleet.start_all, self._in_batches(present)))

    def follow(self, scheduled: dict[int, State]) -> None:
        if scheduled == self._states:
            return
        for member in sorted(scheduled.keys() | self._states.keys()):
            old, new = self._states.get(member, State.UP), scheduled.get(member, State.UP)
            if new.has_no_agent and not old.has_no_agent:
                self._switchboard.forget(member, unseat=self._controls(member))
                self._order(self._fleet.kill, member)
            elif old.has_no_agent and not new.has_no_agent:
                self._order(self._fleet.start, member)
            elif (old, new) == (State.UP, State.FROZEN):
                self._order(self._fleet.pause, member)
            elif (old, new) == (State.FROZEN, State.UP):
                self._order(self._fleet.resume, member)
        self._states = scheduled

    async def settle(self) -> None:
        while self.busy:
            await asyncio.wrap_future(self._orders[0])

    async def close(self) -> None:
        self._closing = True
        await asyncio.to_thread(self._worker.shutdown, cancel_futures=True)

    def _in_batches(self, members: list[int]) -> Iterator[int]:
        """Hundreds that start at once would starve each other, and the broker, into time-outs."""
        for started, member in enumerate(members):
            deadline = time.monotonic() + _LONGEST_HOLD_S
            while (
                started - self._switchboard.seated >= _STARTING_AT_ONCE
                and time.monotonic() < deadline
            ):
                time.sleep(0.02)
            if self._closing:
                return
            yield member

    def _controls(self, member: int) -> bool:
        return self._fleet.owns(member) and member != self._switchboard.debugged

    def _order(self, action: Callable[[int], None], member: int) -> None:
        if self._controls(member):
            self._orders.append(self._worker.submit(action, member))
