"""Runs every check of an air's checklist against a command."""

import functools
import re
import shutil
import tempfile
from collections.abc import Callable, Generator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from air_interface.codec import MessageSet
from air_interface.wording import counted, quoted
from channel_emulator.world import World
from node_agent.agent.responder import Programs
from spatial_csma.conformance.agent import AgentUnderTest, NonconformanceError, NotCheckedError
from spatial_csma.conformance.checks import Checks
from spatial_csma.conformance.judge import ROUNDING, AnswerRules, Judge
from spatial_csma.launch.children import Children
from spatial_csma.launch.embedded_broker import EmbeddedBroker
from spatial_csma.launch.logs import TAIL_BYTES

FEATURE = "feature: "
"""The prefix of a check that only an agent with that feature must pass."""
_TAIL_LINES = 20
_LACKS = "the agent's join lacks the feature "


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
            judge, is_admitted = Judge(references, rules, tolerance), False
            # Whatever the command has started ends with the check.
            with Children() as children:
                agent = AgentUnderTest(children, messages, world.ids[member], timeout_s, judge)
                try:
                    with agent.joined(command, broker):
                        _require(needed, agent.join.features)
                        is_admitted, feature = True, name.removeprefix(FEATURE)
                        if name.startswith(FEATURE) and feature not in agent.join.features:
                            raise NotCheckedError(_LACKS + quoted(feature))
                        check(agent, exchanges)
                    verdict = Verdict(name, True, [])
                except NotCheckedError as error:
                    verdict = Verdict(name, True, error.lines(), checked=False)
                except NonconformanceError as error:
                    output, log = _keep_log(agent, name, log_folder)
                    verdict = Verdict(name, False, error.lines() + output, log)
            if calls := judge.close_calls:
                verdict.details.append(f"{counted(calls, 'close call')} went the other way")
            yield verdict
            if not is_admitted:
                return  # every other check would fail in the same way


def _require(needed: Mapping[str, str], announced: Sequence[str]) -> None:
    for feature, reason in needed.items():
        if feature not in announced:
            raise NonconformanceError(f"{reason}, and {_LACKS}{quoted(feature)}")


def _keep_log(
    agent: AgentUnderTest, check: str, folder: Callable[[], Path]
) -> tuple[list[str], str | None]:
    """Move the agent's output to where it outlives the command. Return its end, and that path."""
    if not (output := agent.children.output_in(agent.log, TAIL_BYTES)):
        return [], None
    tail = output.rstrip().expandtabs().splitlines()[-_TAIL_LINES:]
    lines = ["the agent's output ended with:", *(f"| {line}" for line in tail)]
    try:
        kept = shutil.move(agent.log, folder() / f"{re.sub(r'[^a-z]+', '-', check)}.log")
    except OSError as error:
        return [*lines, f"cannot keep all of it: {error.strerror}"], None
    return [*lines, f"all of it is in {kept}"], str(kept)
