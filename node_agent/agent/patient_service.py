"""An agent whose MAC can take any time, as on a serial line or at a breakpoint.

A thread waits for the MAC, so the connection stays alive, and a `stop` still ends the agent.
"""

import asyncio
import contextvars
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from air_interface.broker import Broker
from air_interface.joining import Request, Response
from air_interface.topics import Topics
from node_agent.agent.responder import Responder
from node_agent.agent.service import AgentService
from node_agent.airs import FEATURES


class PatientService(AgentService):
    answers_at_once = False

    def __init__(
        self,
        broker: Broker,
        topics: Topics,
        responder: Responder,
        link: str | None,
        wait_s: float,
        ending: threading.Event,
        features: Sequence[str] = FEATURES,
    ) -> None:
        """Whatever the responder waits for must give up once `ending` is set."""
        super().__init__(broker, topics, responder, link, wait_s, features)
        self._ending = ending
        self._worker = ThreadPoolExecutor(1)
        self._in_hand: set[int] = set()

    async def serve(self) -> None:
        self._loop = asyncio.get_running_loop()
        try:
            await super().serve()
        finally:
            self._ending.set()
            self._worker.shutdown(cancel_futures=True)

    def work_out(self, request: Request) -> Response | None:
        return self.responder.handle(request)

    def from_worker(self, action: Callable[..., None], *arguments: object) -> None:
        if not self._ending.is_set():
            self._loop.call_soon_threadsafe(action, *arguments)

    def take(self, request: Request) -> None:
        if request.seq not in self._in_hand and not self._ending.is_set():
            self._in_hand.add(request.seq)
            self._worker.submit(
                contextvars.copy_context().run,  # which holds the cap on output
                lambda: self.from_worker(self._finish, request, self.work_out(request)),
            )

    def _finish(self, request: Request, response: Response | None) -> None:
        self._in_hand.discard(request.seq)
        self.respond(request, response)
