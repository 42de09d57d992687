"""Runs the kernel one block ahead of the recorder."""

import contextlib
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, pairwise
from typing import Any, Protocol

from spatial_csma.slotted.job import SlottedJob
from spatial_csma.slotted.kernel.machine import Machine
from spatial_csma.slotted.kernel.output import Output
from spatial_csma.slotted.kernel.own_process import OwnProcess
from spatial_csma.slotted.kernel.plug import Plug


class Worker(Protocol):
    def start(self, method: str, *arguments: int) -> None:
        """One of the machine's."""

    def result(self) -> Any: ...

    def close(self) -> None: ...


class _InThread:
    def __init__(self, machine: Machine) -> None:
        self._machine, self._thread = machine, ThreadPoolExecutor(1)

    def start(self, method: str, *arguments: int) -> None:
        self._future: Future[Any] = self._thread.submit(getattr(self._machine, method), *arguments)

    def result(self) -> Any:
        return self._future.result()

    def close(self) -> None:
        self._thread.shutdown()


def drive(job: SlottedJob, plug: Plug) -> None:
    settings, output = job.scenario.settings, Output(job.scenario)
    machine = Machine(job.scenario, plug, output)
    # A block's control counts cannot be split, so one begins where the warm-up ends.
    warm_up, step = min(settings.warm_up or 0, settings.slots), output.block_slots
    firsts = chain(range(0, warm_up, step), range(warm_up, settings.slots, step))
    spans = pairwise(chain(firsts, [settings.slots]))
    worker: Worker = (
        OwnProcess(machine, plug.program, output.air, job) if plug.program else _InThread(machine)
    )
    with contextlib.closing(worker):
        worker.start("set_up")
        job.recorder.begin(worker.result())
        job.phase = "running"
        worker.start("run", *next(spans))
        for span in chain(spans, [None]):
            try:
                worker.result()
            except BaseException:
                if (before_the_end := output.take())[0].slots:
                    job.recorder.add_block(*before_the_end)
                raise
            done = output.take()
            if span:
                worker.start("run", *span)
            job.recorder.add_block(*done)
            if span:
                job.raise_if_stopped()
