"""What OTNS's commands share: the simulation, their settings, the output and the pace."""

import argparse
import math
import select
import sys
import time
from collections.abc import Callable
from random import Random
from typing import Any, TextIO

from air_interface.errors import RunError
from air_interface.wording import one_line
from channel_emulator.site.radio_models import RadioModel
from spatial_csma.otns.flags import MAX_SPEED
from spatial_csma.otns.kpi import Period
from spatial_csma.otns.node_types import EXECUTABLES, Placer
from spatial_csma.otns.simulation import Node, Simulation
from spatial_csma.testing import Network

SLICE_S = 0.05
"""The wall-clock time after which a running simulation looks for signals and commands."""


class InterruptedCommandError(Exception):
    """A signal came, or whoever read our output has gone."""


class Session:
    def __init__(
        self, network: Network, flags: argparse.Namespace, output: TextIO, signals: list[int]
    ) -> None:
        self.network, self.flags, self._output, self._signals = network, flags, output, signals
        self.simulation = Simulation(network, self.show, lambda line: note(line, ""))
        self.chance = Random(network.settings.seed)
        self.speed: float = 1.0 if flags.realtime else flags.speed
        self.autogo: bool = flags.autogo or flags.realtime
        self.context: int | None = None
        """The node at which lines are typed, after `node 3`."""
        self.has_exited = False
        self.log_level: str = flags.log
        self.watch_level: str = flags.watch
        self.views = {"bro": "on", "uni": "on", "ack": "off", "rtb": "on", "ctb": "on"}
        self.executables, self.version = self.usual_executables(), ""
        self.placer = Placer()
        self.rfsim: dict[str, int] = {}
        self.radio_model: RadioModel = (network.settings.radio_model or [RadioModel()])[0]
        self.loss_fault: Any = None
        self.groups = 0
        self.period: Period | None = None
        self.kpis: dict[str, Any] | None = None
        self.page: str | None = None
        self._noted: set[str] = set()
        self._slice_us = 1000

    def usual_executables(self) -> dict[str, str]:
        return EXECUTABLES | {"ftd": self.flags.ot_cli, "mtd": self.flags.ot_cli_mtd}

    def say(self, *lines: object, end: str = "\n") -> None:
        self._output.writelines(f"{line}{end}" for line in lines)
        self._output.flush()

    def note_once(self, text: str) -> None:
        if text not in self._noted:
            self._noted.add(text)
            note(text)

    def present(self, numbers: list[int]) -> list[Node]:
        """These nodes, with a warning for each that does not exist."""
        nodes = self.simulation.nodes
        self.say(
            *(f"Warn: node {each} not found, skipping" for each in numbers if each not in nodes)
        )
        return [nodes[number] for number in numbers if number in nodes]

    def go(self, length_us: float, speed: float, is_over: Callable[[], bool] = bool) -> None:
        """Run in slices that take about `SLICE_S` each. With a speed of 0 it is not paced."""
        speed = speed if 0 < speed < MAX_SPEED and not self.flags.trial else math.inf
        start_us, began = self.network.time_us, time.monotonic()
        while not is_over():
            done_us = self.network.time_us - start_us
            early_s = began + done_us / 1e6 / speed - time.monotonic()
            self.check_wanted(min(max(early_s, 0), SLICE_S))
            if early_s <= 0 and done_us >= length_us:
                return
            if early_s <= 0:
                self._run_slice(min(length_us - done_us, max(speed * SLICE_S * 1e6, 1)))

    def _run_slice(self, most_us: float) -> None:
        now_us, duration_s = self.network.time_us, self.network.settings.duration_s
        if (left_us := round(duration_s * 1e6) - now_us) <= 0:
            raise RunError(f"the session has reached its duration_s, {duration_s:g} s")
        length_us, began = int(min(self._slice_us, most_us, left_us)), time.monotonic()
        self.simulation.run_to(now_us + length_us)
        if time.monotonic() - began > SLICE_S:
            self._slice_us = max(self._slice_us // 2, 1000)
        elif length_us == self._slice_us:
            self._slice_us = min(2 * length_us, 10**7)

    def check_wanted(self, wait_s: float = 0) -> None:
        watcher = select.poll()
        watcher.register(self._output, 0)  # so it reports only a closed pipe or terminal
        if watcher.poll(1000 * wait_s) or self._signals:
            raise InterruptedCommandError

    def show(self, node: Node, line: str) -> None:
        name = "" if node.number == self.context else f"Node<{node.number}>".ljust(9)
        self.say(name + one_line(line))


def note(text: str, kind: str = "note: ") -> None:
    print(kind + one_line(text), file=sys.stderr)
