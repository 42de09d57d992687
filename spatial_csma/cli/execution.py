"""What `run`, `emulator` and `replay` share: watch a scenario, run it, and print the result."""

import contextlib
import json
import sys
import time
from collections.abc import Iterator
from typing import Any

import click

from air_interface.errors import InputError, RunError
from air_interface.wording import one_line
from node_agent.agent.policy_files import files_of
from node_agent.agent.references import in_python
from spatial_csma.air import Air
from spatial_csma.cli.backstop import backstop
from spatial_csma.debugging.probes import Probes
from spatial_csma.experiments.baseline import add_baseline, check_baseline
from spatial_csma.live.session import LiveSession
from spatial_csma.results.result import REPORT_FILE, Result
from spatial_csma.results.terminal import print_findings
from spatial_csma.running import execute, raise_if_incomplete
from spatial_csma.runtimes.job import AGENTS_LOG
from spatial_csma.scenario.model import Scenario
from spatial_csma.signals import catching_signals

# An open page polls twice a second, and should see the end.
_LAST_LOOK_S = 1.2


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
    baseline: bool = False,
    **arguments: Any,
) -> Result:
    """Raises RunError, after printing the summary, if the run ended early."""
    if baseline:
        check_baseline(scenario)
    caught: list[int] = []
    watched = None
    if live or live_address or paused or hold:
        watched = LiveSession(scenario, Air.of(scenario).live_view(scenario), paused)
    if watched and runtime_name == "kernel":
        raise InputError("the kernel has no live page; choose another --runtime")
    if debug_link is not None and runtime_name in ("kernel", "docker"):
        raise InputError(
            f"--debug-{scenario.world.noun} cannot reach into the runtime {runtime_name!r}; "
            "use processes or inproc, which give the same trace"
        )
    with catching_signals(caught.append), contextlib.ExitStack() as to_the_end:

        def open_page() -> None:
            """No earlier, because Compose takes the open port as its cue to start the agents."""
            if watched:
                to_the_end.enter_context(_page(watched, live_address, hold, caught))

        # A policy's prints must not spoil --json.
        with contextlib.redirect_stdout(sys.stderr), backstop_for(scenario):
            probes = Probes(log_links, log_slots, pcap, debug_link)
            result = execute(
                scenario,
                runtime_name,
                probes=probes,
                live=watched,
                progress=debug_link is None,  # it would overwrite the command that attaches
                caught=caught,
                report=not no_report,
                on_accepted=open_page,
                **arguments,
            )
            if baseline and result.figures.status == "complete":
                add_baseline(result, progress=True, caught=caught, report=not no_report)
        _print(result, as_json)
        if watched:
            page = None if no_report else result.path / REPORT_FILE
            watched.end(result.figures.status, result.figures.error, page)
    raise_if_incomplete(result)
    return result


def backstop_for(scenario: Scenario) -> contextlib.AbstractContextManager[None]:
    files = files_of(filter(in_python, scenario.policy_files))
    return backstop([file.path for file in files.values()])


def exit_code(result: Result) -> int:
    return 1 if result.figures.violations else 0


@contextlib.contextmanager
def _page(
    session: LiveSession, address: str | None, hold: bool, caught: list[int]
) -> Iterator[None]:
    from spatial_csma.live.server import serving

    with serving(session, address or "127.0.0.1") as url:
        click.echo(f"Live page: {url}", err=True)
        try:
            yield
        except RunError as error:  # before any step, so there is no result
            session.end("stopped" if caught else "failed", str(error), None)
            _show_the_end(session, hold, caught)
            raise
        _show_the_end(session, hold, caught)


def _print(result: Result, as_json: bool) -> None:
    if as_json:
        click.echo(json.dumps(result.summary, indent=1))
    else:
        result.air.results.print_summary(result.figures)
    print_findings(result.figures)
    if (log := result.path / AGENTS_LOG).exists():
        click.echo(f"What the agents printed is in {log}", err=True)
    if not result.figures.error:
        click.echo(f"Results: {result.path}", err=as_json)


def _show_the_end(session: LiveSession, hold: bool, caught: list[int]) -> None:
    if hold and not caught:
        click.echo(f"{one_line(session.ending or '')} The page stays up until Ctrl-C.", err=True)
    deadline, signals = time.monotonic() + _LAST_LOOK_S, len(caught)
    while len(caught) == signals and (not caught or session.is_watched):
        if time.monotonic() > deadline and (caught or not hold):
            break
        time.sleep(0.1)
