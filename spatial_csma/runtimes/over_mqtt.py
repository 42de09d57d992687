"""The emulator's side of any run that goes through a broker."""

import asyncio
import contextlib
import secrets
from collections import deque
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor

from air_interface import codec
from air_interface.broker import Broker
from air_interface.errors import RunError, counted, quoted
from air_interface.topics import Topics
from channel_emulator.lockstep.fleet import Fleet
from channel_emulator.lockstep.server import Server
from channel_emulator.slotted.briefing import Briefing
from channel_emulator.slotted.record import SlotRecord
from node_agent.agent.user_lines import BUSY_AT
from spatial_csma.launch.silence import question, with_account
from spatial_csma.runtimes.job import Job
from spatial_csma.slotted.diagnosis.health import warning

_MAX_UNRECORDED_SLOTS = 1000
_COMMON_MESSAGE_LIMIT = 128_000  # of hosted brokers, less room for a topic


def unique_topics() -> Topics:
    return Topics(f"run-{secrets.token_hex(6)}")


def serve(job: Job, broker: Broker, topics: Topics, fleet: Fleet, broker_wait_s: float = 0) -> None:
    asyncio.run(_serve(job, broker, topics, fleet, broker_wait_s))


async def _serve(job: Job, broker: Broker, topics: Topics, fleet: Fleet, wait_s: float) -> None:
    emulator = job.new_emulator()
    server = Server(emulator, broker, topics, fleet, lambda: job.stop_cause)
    owned = set(filter(fleet.owns, range(emulator.world.links)))
    server.board.reserved = owned or set(job.scenario.external_agents)
    server.board.debugged = job.debugged
    job.phase = "connecting"
    try:
        async with server.serving(wait_s):
            job.phase = f"waiting for {counted(emulator.world.links, 'agent')}"
            if devices := [job.scenario.link_ids[link] for link in job.scenario.devices]:
                job.phase += f", with a device for link {', '.join(devices)} of run {topics.run}"
            if job.broker and (note := _note_on_size(job)):
                job.phase += f" ({note})"
                job.recorder.warnings.append(warning("messages", note))
            await server.start()
            job.recorder.begin(emulator.policies)
            job.phase = "running"
            await (_run_in_real_time if server.pacer else _run_in_lockstep)(job, server)
    except RunError as error:
        raise RunError(_with_clue(str(error), job, server, fleet)) from None
    finally:
        _report_transport(job, server, fleet)


def _accounts(job: Job, fleet: Fleet, links: Iterable[int]) -> dict[int, str]:
    with contextlib.suppress(RunError):  # a Docker engine that has gone must not hide the cause
        return question(fleet, (link for link in links if link != job.debugged))
    return {}


def _with_clue(cause: str, job: Job, server: Server, fleet: Fleet) -> str:
    links = server.board.pending if job.stop_cause else server.watchdog.silent
    for link, account in _accounts(job, fleet, links).items():
        if BUSY_AT in account or not job.stop_cause:
            return with_account(cause, job.scenario.link_ids[link], account)
    return cause


def _note_on_size(job: Job) -> str | None:
    welcome = Briefing(job.scenario.world).largest_welcome()
    if (size := len(codec.encode(welcome))) <= _COMMON_MESSAGE_LIMIT:
        return None
    return (
        f"link {quoted(welcome.name)} has {len(welcome.neighbours)} neighbours, so the broker "
        f"must allow a message of {size:,} bytes, and many hosted ones stop at 128 KB"
    )


async def _next_slot(job: Job, server: Server) -> SlotRecord:
    while wait_s := job.before_slot(server.emulator):
        if server.pacer:
            server.pacer.restart()  # or it would race to make up for the pause
        await asyncio.sleep(wait_s)
    return await server.run_slot()


async def _run_in_lockstep(job: Job, server: Server) -> None:
    for _ in range(job.scenario.settings.slots):
        job.recorder.add(await _next_slot(job, server))


async def _run_in_real_time(job: Job, server: Server) -> None:
    """Recording has a thread of its own here, or every flush would make the agents seem late."""
    unrecorded: deque[Future[None]] = deque()
    with ThreadPoolExecutor(1) as scribe:
        for _ in range(job.scenario.settings.slots):
            unrecorded.append(scribe.submit(job.recorder.add, await _next_slot(job, server)))
            while unrecorded and (unrecorded[0].done() or len(unrecorded) > _MAX_UNRECORDED_SLOTS):
                unrecorded.popleft().result()
    for recording in unrecorded:
        recording.result()


def _report_transport(job: Job, server: Server, fleet: Fleet) -> None:
    board, extras, warnings = server.board, job.recorder.extras, job.recorder.warnings
    extras["transport"] = {
        "client": server.connection.client,
        "resent": board.resent,
        "reconnects": server.connection.reconnects,
        "rejected": dict(board.rejected),
    }
    if server.pacer:
        extras["realtime"] = server.pacer.report()
    accounts = _accounts(job, fleet, board.lost)
    for slot, link, cause in server.watchdog.losses:
        name, account = job.scenario.link_ids[link], accounts.get(link, "")
        message = with_account(cause, name, account) if BUSY_AT in account else cause
        warnings.append(warning("agent-lost", message, slot, [name]))
    if board.surplus:
        message = f"{board.describe_surplus()}, and the rest were turned away"
        warnings.append(warning("agents", message))
    for reason, count in board.rejected.items():
        explained = {"stale": board.resent, "refused": len(board.surplus)}.get(reason, 0)
        if count > explained:
            message = f"ignored {counted(count, f'{reason} message')}; the first came from "
            warnings.append(warning("messages", message + board.examples[reason]))
