"""Tries fault schedules on the sessions of an OTNS script, whose exit code is the verdict."""

import itertools
import json
import os
import re
import shlex
import shutil
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from air_interface.errors import InputError
from spatial_csma.air import FaultKeys, Window
from spatial_csma.airs import load_result, load_settings
from spatial_csma.experiments.chaos import (
    Schedule,
    check_kinds,
    random_schedule,
    window_between,
    with_one_less,
    with_one_simpler,
)
from spatial_csma.launch.children import Children
from spatial_csma.otns.flags import SCENARIO_VARIABLE
from spatial_csma.otns.stored_run import given_keys
from spatial_csma.otns.trial import Trial
from spatial_csma.results.result import SUMMARY_FILE, Result

_PROGRAM = "spatial-csma-otns"
_UNSUITED_KINDS = ("surge", "late-join")  # a script makes the traffic, and adds the nodes
_LOG, _KEYS = "script.log", "faults.toml"
_EXTRA_S = 600
"""A session with faults may last twice as long as without, and this much more."""
_SEEDED = (
    "import os, random, runpy, sys; del sys.argv[0]; sys.path[0] = os.path.dirname(sys.argv[0]); "
    "random.seed(1); runpy.run_path(sys.argv[0], run_name='__main__')"
)


class Failure(NamedTuple):
    session: int
    faults: Schedule
    place: str
    """The script's line at which it failed."""
    message: str
    folder: Path


class ScriptChaos:
    def __init__(
        self,
        children: Children,
        script: Sequence[str],
        overrides: Mapping[str, Any],
        kinds: Sequence[str],
        between: tuple[float, float] | None,
    ) -> None:
        """`script` is the file and its arguments. It is run once here, and must pass."""
        self._children, self._script, self._overrides = children, script, dict(overrides)
        self._file, self._given = Path(script[0]).absolute(), given_keys(overrides)
        if not self._file.is_file():
            raise InputError(f"there is no script {script[0]}")
        if "duration_s" in overrides:
            raise InputError(
                "a script decides how long it runs; --between chooses the faults' times"
            )
        self._air = load_settings(self._given, None)[0]
        experiments = self._air.experiments
        check_kinds(experiments, kinds)
        self._kinds = kinds or [kind for kind in experiments.kinds if kind not in _UNSUITED_KINDS]
        self._trials = 0
        folder, failure = self._run(0, [], 0)
        if failure:
            raise InputError(
                f"{script[0]} fails with no fault, at {failure.place}: {failure.message}"
            )
        stored = {int(path.parent.name): path.parent for path in folder.glob(f"*/{SUMMARY_FILE}")}
        results = {number: load_result(stored[number]) for number in sorted(stored)}
        self._sessions: dict[int, Result] = {
            number: result
            for number, result in results.items()
            if result.ids and result.summary["duration_s"] >= 0.01
        }
        if not self._sessions:
            raise InputError(f"{script[0]} ran no nodes through OTNS's Python package")
        self._windows: dict[int, Window] = {}
        lengths = {number: each.summary["duration_s"] for number, each in self._sessions.items()}
        chosen = between and window_between(experiments, between, max(lengths.values()))
        for number, length in lengths.items():
            start, end = chosen or (0, experiments.ticks_of(length))
            if start < experiments.ticks_of(length):
                self._windows[number] = start, min(end, experiments.ticks_of(length))

    def attempt(self, number: int) -> Failure | None:
        """The schedules go to the script's sessions in turn."""
        session, window = list(self._windows.items())[number % len(self._windows)]
        scenario = self._sessions[session].scenario
        return self._examine(session, random_schedule(scenario, number, self._kinds, window))

    def shrink(self, failure: Failure) -> Failure:
        """Simplify the faults, for as long as the script fails at the same line."""
        tried: list[Schedule] = [[]]
        while True:
            for simpler in self._simpler(failure.faults, self._windows[failure.session]):
                found = simpler not in tried and self._examine(failure.session, simpler)
                tried.append(simpler)
                if found and found.place == failure.place:
                    failure = found
                    break
            else:
                return failure

    def _simpler(self, faults: Schedule, window: Window) -> Iterator[Schedule]:
        """An earlier fault would not shorten the script, so a fault is cut from both ends."""
        yield from with_one_less(faults)
        yield from with_one_simpler(self._air, faults, window, time_cuts=0)
        for share, (index, fault) in itertools.product((0.5, 0.25), enumerate(faults)):
            start, end = fault["at_s"], fault.get("until_s") or 0
            if cut := int(share * max(end - start, 0)):  # in whole seconds, since trials are slow
                for times in ({"until_s": round(end - cut, 3)}, {"at_s": round(start + cut, 3)}):
                    yield [*faults[:index], fault | times, *faults[index + 1 :]]

    def store(self, failure: Failure, folder: Path) -> str:
        """Keep the session's run and the script's output. Returns the command that repeats it."""
        shutil.copytree(failure.folder / str(failure.session), folder, dirs_exist_ok=True)
        shutil.copy(failure.folder / _LOG, folder)
        seed = self._sessions[failure.session].scenario.settings.seed
        keys = self._given | {"seed": seed, "fault": self._given.get("fault", []) + failure.faults}
        (folder / _KEYS).write_text(tomli_w.dumps(keys))
        variables = f"{SCENARIO_VARIABLE}={shlex.quote(str(folder / _KEYS))} OTNS={_PROGRAM}"
        return f"{variables} python3 {shlex.join(self._script)}"

    def _examine(self, session: int, faults: Schedule) -> Failure | None:
        faults = [{key: x for key, x in fault.items() if x is not None} for fault in faults]
        duration_s = 2 * self._sessions[session].summary["duration_s"] + _EXTRA_S
        folder, failure = self._run(session, faults, duration_s)
        for each in folder.glob("*/"):  # each has a copy of the firmware
            if not (failure and each.name == str(session)):
                shutil.rmtree(each)
        return failure

    def _run(
        self, session: int, faults: Schedule, duration_s: float
    ) -> tuple[Path, Failure | None]:
        self._trials += 1
        (folder := self._children.scratch / str(self._trials)).mkdir()
        trial = Trial(str(folder), self._overrides, session, faults, duration_s)
        variables = trial.environment() | {"OTNS": _program(), "PYTHONHASHSEED": "0"}
        python = shutil.which("python3") or sys.executable
        command = [python, "-c", _SEEDED, str(self._file), *self._script[1:]]
        if not (code := self._children.start(command, folder / _LOG, variables).wait()):
            return folder, None
        output = self._children.output_in(folder / _LOG)
        lines = re.findall(rf'File "{re.escape(str(self._file))}", line (\d+)', output)
        place = f"{self._file.name}:{lines[-1]}" if lines else self._file.name
        # If the run itself failed, that says more than the script's exception.
        ours = re.findall(r"(?m)^error: (.*)", output)
        causes = ours or re.findall(r"(?m)^[\w.]*(?:Error|Exception)\b.*", output)
        message = causes[-1] if causes else f"its exit code is {code}"
        return folder, Failure(session, faults, place, message, folder)


def describe(fault: FaultKeys) -> str:
    rest = {key: fault[key] for key in fault if key not in ("kind", "nodes", "at_s", "until_s")}
    end = f" to {fault['until_s']:g} s" if "until_s" in fault else ""
    nodes = f"node{'s' * (len(fault['nodes']) > 1)} {' '.join(fault['nodes'])}"
    what = f"{fault['kind']} at {nodes}, from {fault['at_s']:g} s{end}"
    return ", ".join([what, *(f"{key} = {json.dumps(value)}" for key, value in rest.items())])


@cache
def _program() -> str:
    folders = os.pathsep.join((sysconfig.get_path("scripts"), *os.get_exec_path()))
    return shutil.which(_PROGRAM, path=folders) or _PROGRAM
