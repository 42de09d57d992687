"""What `run`, `emulator` and `replay` share: watch a scenario, run it, and print the result."""

import contextlib
import json
import sys
import time
from collections import deque
from collections.abc import Iterator
from typing import Any

import click

from air_interface.errors import InputError, RunError
from air_interface.wording import one_line
from node_agent.agent.policy_files import files_of
from node_agent.agent.references import in_python
from spatial_csma.air import Air
from spatial_csma.cli.kill_switch import kill_switch
from spatial_csma.cooja import TEST_LOG
from spatial_csma.debugging.probes import Probes
from spatial_csma.live.session import LiveSession
from spatial_csma.results.result import REPORT_FILE, Result
from spatial_csma.results.terminal import print_findings
from spatial_csma.running import AGENTS_LOG, execute, raise_if_incomplete
from spatial_csma.scenario.model import Scenario
from spatial_csma.signals import catching_signals

# An open page polls twice a second, and should see the end.
_LAST_LOOK_S = 1.2
_LOG_LINES, _LOG_WIDTH = 12, 200


def run_and_present(
    scenario: Scenario,
    runtime_name: str,
    *,
    as_json: bool,
    log_links: tuple[str, ...],
    log_slots: tuple[int, ...],
    pcap: bool,
    debug_link: str | None,
    live: bool,
    live_address: str | None,
    paused: bool,
    hold: bool,
    no_report: bool,
    **arguments: Any,
) -> Result:
    """Raises RunError, after printing the summary, if the run ended early."""
    caught: list[int] = []
    session = None
    if live or live_address or paused or hold:
        session = LiveSession(scenario, Air.of(scenario).live_view(scenario), paused)
    if session and runtime_name == "kernel":
        raise InputError("the kernel has no live page; choose another --runtime")
    if debug_link is not None and runtime_name in ("kernel", "docker"):
        raise InputError(
            f"--debug-{scenario.world.noun} cannot reach into the runtime {runtime_name!r}; "
            "use processes or inproc, which give the same trace"
        )
    with catching_signals(caught.append), contextlib.ExitStack() as stack:

        def open_page() -> None:
            """This waits for the checks, since Compose starts the agents once the port is open."""
            if session:
                stack.enter_context(_serving_page(session, live_address, hold, caught))

        # A policy's prints must not spoil --json.
        with contextlib.redirect_stdout(sys.stderr), kill_switch_for(scenario):
            probes = Probes(log_links, log_slots, pcap, debug_link)
            result = execute(
                scenario,
                runtime_name,
                probes=probes,
                live=session,
                progress=debug_link is None,  # a bar would overwrite the debugger's command line
                caught=caught,
                report=not no_report,
                on_accepted=open_page,
                **arguments,
            )
        _print(result, as_json)
        if session:
            page = None if no_report else result.path / REPORT_FILE
            session.end(result.figures.status, result.figures.error, page)
    raise_if_incomplete(result)
    return result


def kill_switch_for(scenario: Scenario) -> contextlib.AbstractContextManager[None]:
    files = files_of(filter(in_python, scenario.policy_files))
    return kill_switch([file.path for file in files.values()])


def end_of_test_log(result: Result) -> list[str]:
    with contextlib.suppress(OSError), (result.path / TEST_LOG).open(encoding="utf-8") as lines:
        return [one_line(line.rstrip()[:_LOG_WIDTH]) for line in deque(lines, _LOG_LINES)]
    return []


def exit_code(result: Result) -> int:
    return 1 if result.figures.violations else 0


@contextlib.contextmanager
def _serving_page(
    session: LiveSession, address: str | None, hold: bool, caught: list[int]
) -> Iterator[None]:
    from spatial_csma.live.server import serving

    with serving(session, address or "127.0.0.1") as url:
        click.echo(f"Live page: {url}", err=True)
        try:
            yield
        except RunError as error:  # the run failed before any step, so it has no result
            session.end("stopped" if caught else "failed", str(error), None)
            _keep_page_up(session, hold, caught)
            raise
        _keep_page_up(session, hold, caught)


def _print(result: Result, as_json: bool) -> None:
    if as_json:
        click.echo(json.dumps(result.summary, indent=1))
    else:
        result.air.results.print_summary(result.figures)
    if len(end := end_of_test_log(result)) > 1:  # its first line is the seed
        has_passed = not (result.figures.violations or result.figures.error)
        click.echo(f"\nThe script's log, {result.path / TEST_LOG}, ends with:", err=True)
        for line in end[-2 * has_passed :]:
            click.echo(f"  {line}", err=True)
    print_findings(result.figures)
    if (log := result.path / AGENTS_LOG).exists():
        click.echo(f"What the agents printed is in {log}", err=True)
    if not result.figures.error:
        click.echo(f"Results: {result.path}", err=as_json)


def _keep_page_up(session: LiveSession, hold: bool, caught: list[int]) -> None:
    """Wait for an open page to see the end, or with --hold, for a signal."""
    if hold and not caught:
        click.echo(f"{one_line(session.ending or '')} The page stays up until Ctrl-C.", err=True)
    deadline, signals = time.monotonic() + _LAST_LOOK_S, len(caught)
    while len(caught) == signals and (not caught or session.is_watched):
        if time.monotonic() > deadline and (caught or not hold):
            break
        time.sleep(0.1)
