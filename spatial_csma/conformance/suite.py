"""Runs every check of an air's checklist against a command."""

import asyncio
import functools
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Generator, Sequence
from pathlib import Path
from typing import NamedTuple

from air_interface.codec import MessageSet
from air_interface.wording import counted
from channel_emulator.world import World
from node_agent.agent.responder import Programs
from spatial_csma.conformance.agent import (
    AgentUnderTest,
    FeatureLackingError,
    NonconformanceError,
    NotCheckedError,
)
from spatial_csma.conformance.checks import Check, Checks
from spatial_csma.conformance.judge import ROUNDING, AnswerRules, Judge
from spatial_csma.conformance.transcripts import Exchange
from spatial_csma.launch.children import Children
from spatial_csma.launch.embedded_broker import EmbeddedBroker

FEATURE = "feature: "
"""The prefix of a check that only an agent with that feature must pass."""
_TAIL_LINES, _TAIL_BYTES = 20, 4000


class Verdict(NamedTuple):
    check: str
    passed: bool
    details: list[str]
    log: str | None = None
    checked: bool = True
    """False for an optional feature that the agent does not announce, which is no failure."""


class Checklist(NamedTuple):
    world: World
    member: int
    """The link or node that the agent is started as."""
    messages: MessageSet
    checks: Checks
    references: Programs
    rules: AnswerRules


def run_checks(
    checklist: Checklist, command: Sequence[str], timeout_s: float, tolerance: float = ROUNDING
) -> Generator[Verdict, None, None]:
    world, member, messages, checks, references, rules = checklist
    # Without these features, the emulator would refuse the agent in this scenario.
    needed = {**world.needed_features, **world.own_needs.get(member, {})}
    log_folder = functools.cache(lambda: Path(tempfile.mkdtemp(prefix="conform-")))
    with Children() as broker_process:
        broker = EmbeddedBroker(broker_process).broker
        for name, (check, exchanges) in checks.items():
            features = [
                *needed,
                *([name.removeprefix(FEATURE)] if name.startswith(FEATURE) else []),
            ]
            judge = Judge(references, rules, tolerance)
            with Children() as children:  # so that whatever the command started ends with the check
                agent = AgentUnderTest(
                    children, broker, messages, world.ids[member], timeout_s, features, judge
                )
                error = asyncio.run(_run_check(check, agent, command, exchanges))
                failed = error is not None and not isinstance(error, NotCheckedError)
                children.catch_up()
                output, log = _keep_log(agent.log, name, log_folder) if failed else ([], None)
            details = [*error.args, *output] if error else []
            if judge.close_calls:
                details.append(f"{counted(judge.close_calls, 'close call')} went the other way")
            if isinstance(error, FeatureLackingError) and error.feature in needed:
                yield Verdict(name, False, [f"{needed[error.feature]}, and {details[0]}"])
                return
            yield Verdict(name, not failed, details, log, checked=failed or not error)
            if not agent.joins:
                return  # every other check would only wait for the same join


async def _run_check(
    check: Check, agent: AgentUnderTest, command: Sequence[str], exchanges: list[Exchange]
) -> NonconformanceError | None:
    try:
        async with agent.running(command):
            await check(agent, exchanges)
    except NonconformanceError as error:
        return error
    return None


def _keep_log(log: Path, check: str, folder: Callable[[], Path]) -> tuple[list[str], str | None]:
    """Move the agent's output to where it outlives the command. Return its end, and that path."""
    if not log.exists() or log.stat().st_size == 0:
        return [], None
    with log.open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
        tail = file.read(_TAIL_BYTES).decode(errors="replace").rstrip().expandtabs().splitlines()
    lines = ["the agent's output ended with:", *(f"| {line}" for line in tail[-_TAIL_LINES:])]
    try:
        kept = shutil.move(log, folder() / f"{re.sub(r'[^a-z]+', '-', check)}.log")
    except OSError as error:
        return [*lines, f"cannot keep all of it: {error.strerror}"], None
    return [*lines, f"all of it is in {kept}"], str(kept)
