"""Today's code against release 0.1.0, in turns. It needs the git history."""

import atexit
import contextlib
import functools
import json
import operator
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import fmean, median

from benchmarks.measures import Figures
from tests.support.commands import ENDLESS, ROOT, Commands, wait_for_slots
from tests.support.released import FIRST, export_release

Tree = dict[str, str]
"""The environment in which Python imports one version."""


@functools.cache
def _trees() -> tuple[Tree, Tree]:
    """Both have byte code, as an installed copy does."""
    scratch = Path(tempfile.mkdtemp(prefix="spatial-csma-"))
    atexit.register(shutil.rmtree, scratch)
    common = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONSAFEPATH": "1"}
    trees = tuple(
        common | {"PYTHONPATH": str(tree)} for tree in (export_release(FIRST, scratch), ROOT)
    )
    for tree in trees:
        _run(tree, "--slots=10")
    return trees[0], trees[1]


def _run(tree: Tree, *arguments: str) -> dict:
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "spatial_csma", "run", "--json", f"--out={out}"]
        began = time.perf_counter()
        done = subprocess.run([*command, *arguments], env=os.environ | tree, capture_output=True)
        seconds = time.perf_counter() - began
    if done.returncode:
        sys.exit(done.stderr.decode())
    return json.loads(done.stdout) | {"seconds": seconds}


def _ratio(measure: Callable[[Tree], float]) -> float:
    """Today's over the release's. In this order, a drift of the machine cancels out."""
    released, today = _trees()
    first, *ours, last = map(measure, (released, today, today, released))
    return fmean(ours) / fmean([first, last])


def _of_runs(key: str, *arguments: str) -> float:
    digests = set()

    def measure(tree: Tree) -> float:
        summary = _run(tree, *arguments)
        digests.add(summary["digest"])
        return summary[key]

    ratio = _ratio(measure)
    if len(digests) > 1:
        sys.exit(f"the release gives another digest for {arguments}")
    return ratio


def _rate_in_turns(runtime: str, slots: int, turns: int) -> float:
    """The machine's speed changes within seconds, so two runs take short turns."""
    script = Path(__file__).with_name("taking_turns.py")
    with contextlib.ExitStack() as stack:
        runs = []
        for tree in _trees():
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            command = [sys.executable, script, runtime, str(slots), folder]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
            runs.append(
                stack.enter_context(subprocess.Popen(command, env=os.environ | tree, **pipes))
            )
            runs[-1].stdout.readline()
        seconds: list[list[float]] = [[], []]
        for turn in (0, 1) * turns:
            runs[turn].stdin.write(b"\n")
            seconds[turn].append(float(runs[turn].stdout.readline()))
        for run in runs:
            run.communicate()
    return median(map(operator.truediv, *seconds))


def _agent_bytes(tree: Tree) -> float:
    with tempfile.TemporaryDirectory() as out, Commands(out) as cli:
        launcher = cli.start("run", "--out=run", ENDLESS, "--set=layout.links=3", env=tree)
        wait_for_slots(f"{out}/run")
        time.sleep(1)
        sizes = [agent.memory_info().rss for agent in cli.processes("node_agent")]
        launcher.terminate()
        cli.finish(launcher)
    return median(sizes)


def released() -> Figures:
    inproc = "--runtime=inproc"
    yield "slots/s over MQTT", _rate_in_turns("processes", 50, turns=24), "at least 1.5"
    yield "slots/s, inproc", _rate_in_turns("inproc", 1100, turns=15), "at least 1.5"
    greedy = inproc, "--slots=2000", "--set=mac.policy=greedy"
    yield "exchanges of greedy", _of_runs("exchanges", *greedy), "at most 0.5"
    yield (
        "time for ten slots and a report",
        _of_runs("seconds", inproc, "--slots=10"),
        "at most 0.5",
    )
    yield "memory of an agent", _ratio(_agent_bytes), "at most 1"


def released_kernel() -> Figures:
    for policy in ("spatial-csma", "q-csma", "aloha", "greedy"):
        arguments = "--runtime=kernel", "--slots=300000", f"--set=mac.policy={policy}"
        yield f"slots/s, {policy}", _of_runs("slots_per_second", *arguments), "at least 0.8"
