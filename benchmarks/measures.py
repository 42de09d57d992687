"""Single measurements. Runs go through the real command, each in a process of its own."""

import asyncio
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from statistics import fmean
from typing import Any, NamedTuple
from unittest.mock import patch

import psutil

from air_interface import codec
from benchmarks import echo
from spatial_csma import load_scenario
from spatial_csma.launch.children import Children
from spatial_csma.launch.embedded_broker import EmbeddedBroker
from tests.support.commands import COMMAND, ENDLESS, Commands, wait_for_slots
from tests.support.live import Api, chromium, start_live
from tests.support.simulation import records_of

Figures = Iterator[tuple[str, float, str]]
"""What, its value, and its target."""

# A child's peak memory starts from its parent's size, so a small process stands in between.
_REPORT_PEAK = (
    "import resource, subprocess, sys; code = subprocess.call(sys.argv[1:]); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024, file=sys.stderr); "
    "sys.exit(code)"
)


class Run(NamedTuple):
    rate: float
    """Slots per second."""
    link_slot_s: float
    peak_bytes: int
    digest: str


def summary_and_peak(*arguments: str) -> tuple[dict[str, Any], int]:
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-Sc", _REPORT_PEAK, COMMAND, "run", "--json", f"--out={out}"]
        done = subprocess.run([*command, *arguments], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads(done.stdout), int(done.stderr.split()[-1])


def run(*arguments: str) -> Run:
    summary, peak_bytes = summary_and_peak(*arguments)
    rate = summary["slots_per_second"]
    return Run(rate, 1 / rate / summary["links"], peak_bytes, summary["digest"])


def empty_replay(client: str, slots: int) -> float:
    """Slots per second, for the messages of `paper`."""
    scenario, pattern = load_scenario("paper", {"slots": slots}), []
    records_of(
        scenario, lambda sent, _: pattern.append({i: codec.encode(m) for i, m in sent.items()})
    )
    links = scenario.world.links
    with Children() as children, patch.dict(os.environ):
        broker = EmbeddedBroker(children).broker

        def start_agents() -> None:
            for link in range(links):
                command = [sys.executable, "-m", "benchmarks.echo", client, str(link)]
                children.start(command, None, broker.environment())

        elapsed_s = asyncio.run(echo.replay(client, broker, links, pattern[1:], start_agents))
    return slots / elapsed_s


def rates_with_page_open_and_closed() -> tuple[float, float]:
    """Chromium, on the same processors, opens and leaves the page of one run in turns."""
    rates: dict[bool, list[float]] = {True: [], False: []}
    with tempfile.TemporaryDirectory() as out, Commands(out) as cli, chromium() as browser:
        process, url = start_live(cli, ENDLESS, "--out=run")
        wait_for_slots(f"{out}/run")
        api, page = Api(url), browser.new_page()
        for is_open in (True, False, False, True) * 2:  # in this order, a drift cancels out
            page.goto(url if is_open else "about:blank")
            page.wait_for_timeout(1500)  # loading the page is not watching it
            first, began = api.state()["slot"], time.monotonic()
            time.sleep(4)
            rates[is_open].append((api.state()["slot"] - first) / (time.monotonic() - began))
        process.terminate()
        cli.finish(process)
    return fmean(rates[True]), fmean(rates[False])


def processor_seconds_per_exchange(*arguments: str) -> dict[str, float]:
    """For the emulator, the broker and the agents, over a few seconds of an endless run."""
    with tempfile.TemporaryDirectory() as out, Commands(out) as cli:
        launcher = cli.start("run", "--json", "--out=run", ENDLESS, *arguments)
        wait_for_slots(f"{out}/run")
        parts = {"emulator": [psutil.Process(launcher.pid)]}
        parts |= {"broker": cli.processes("nats-server"), "agent": cli.processes("node_agent")}

        def used() -> dict[str, float]:
            return {
                part: sum(sum(p.cpu_times()[:2]) for p in group) for part, group in parts.items()
            }

        before, began = used(), time.monotonic()
        time.sleep(6)
        after, elapsed_s = used(), time.monotonic() - began
        launcher.terminate()
        summary = json.loads(cli.finish(launcher).stdout)
    exchanges = elapsed_s * summary["slots_per_second"] * summary["exchanges"] / summary["slots"]
    return {part: (after[part] - before[part]) / exchanges for part in parts}
