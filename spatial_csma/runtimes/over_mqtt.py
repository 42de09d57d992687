"""The emulator's side of any run that goes through a broker."""

import asyncio
import secrets
from collections.abc import Callable

from air_interface.broker import Broker
from air_interface.topics import Topics
from channel_emulator.core import Emulator
from channel_emulator.service.fleet import Fleet
from channel_emulator.service.server import Server
from spatial_csma.results.health import warning
from spatial_csma.runtimes.job import Job


def unique_topics() -> Topics:
    return Topics(f"run-{secrets.token_hex(6)}")


def serve(
    job: Job,
    broker: Broker,
    topics: Topics,
    fleet: Fleet,
    *,
    broker_wait_s: float = 0,
    start_agents: Callable[[], None] = lambda: None,
) -> None:
    asyncio.run(_serve(job, broker, topics, fleet, broker_wait_s, start_agents))


async def _serve(
    job: Job,
    broker: Broker,
    topics: Topics,
    fleet: Fleet,
    broker_wait_s: float,
    start_agents: Callable[[], None],
) -> None:
    emulator = Emulator(job.scenario.world)
    server = Server(emulator, broker, topics, fleet, lambda: job.stop_cause)
    job.phase = "connecting"
    await server.open(broker_wait_s)
    try:
        async with server:
            job.phase = f"waiting for {emulator.world.links} agents"
            await asyncio.to_thread(start_agents)
            await server.start()
            job.recorder.begin(emulator.policies)
            job.phase = "running"
            for _ in range(job.scenario.settings.slots):
                job.raise_if_stopped()
                job.recorder.add(await server.drive(emulator.run_slot()))
    finally:
        _report_transport(job, server)


def _report_transport(job: Job, server: Server) -> None:
    board, warnings = server.board, job.recorder.warnings
    job.recorder.extras["transport"] = {"resent": board.resent, "rejected": dict(board.rejected)}
    if board.surplus:
        links = job.scenario.world.links
        message = f"too many agents: {links + len(board.surplus)} came for {links} links"
        warnings.append(warning("agents", f"{message}, and the rest were turned away"))
    for reason, count in board.rejected.items():
        explained = {"stale": board.resent, "refused": len(board.surplus)}.get(reason, 0)
        if count > explained:
            message = f"ignored {count} {reason} messages; the first came from "
            warnings.append(warning("messages", message + board.examples[reason]))
