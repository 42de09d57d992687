"""Run a scenario from start to stored result.

The runtime works in a thread of its own. That gives it an event loop even inside a notebook's,
and leaves the caller's thread free to draw progress and to take Ctrl-C at a safe moment.
"""

import contextlib
import functools
import importlib
import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from air_interface.broker import Broker
from air_interface.errors import InputError, RunError
from air_interface.wording import suggest
from node_agent.agent.catalogue import Catalogue
from node_agent.agent.output import capping_output
from node_agent.agent.watchdog import Watchdog
from spatial_csma.air import Air, write_report
from spatial_csma.debugging.probes import Probes
from spatial_csma.launch.diagnosis import is_informative
from spatial_csma.live.session import LiveSession
from spatial_csma.progress import show_progress
from spatial_csma.results.files import claim_folder, writing
from spatial_csma.results.result import Result
from spatial_csma.runtimes import RUNTIMES
from spatial_csma.runtimes.attending import attend
from spatial_csma.runtimes.job import AGENTS_LOG, Job
from spatial_csma.runtimes.tuning import collecting_rarely
from spatial_csma.scenario.model import Scenario
from spatial_csma.scenario.saving import SCENARIO_FILE, save_scenario
from spatial_csma.signals import catching_signals, ending_on_signals, stopped_by

Runtime = Callable[[Job], None]
Folder = str | os.PathLike[str]


def summarise(
    scenario: Scenario, runtime: str = "inproc", folder: Path | None = None, is_kept: bool = True
) -> dict[str, Any]:
    """Run with no report. A folder gets the trace, the notes and the summary."""
    factory = Air.of(scenario).factory(scenario)
    factory.check(runtime)
    job = Job(factory, runtime, folder)
    job.folder = None  # what agents print goes to standard output, where a sweep keeps it
    job.recorder.is_kept = is_kept
    with collecting_rarely():
        if scenario.policy_files:
            attend(job, find_runtime(scenario, runtime, None), lambda: None)
        else:
            find_runtime(scenario, runtime, None)(job)
    return job.recorder.finish("complete", None)


def raise_if_incomplete(result: Result) -> None:
    if error := result.figures.error:
        raise RunError(f"{error}; the results so far are in {result.path}")


def find_runtime(scenario: Scenario, name: str, broker: str | None) -> Runtime:
    if name not in RUNTIMES:
        raise InputError(f"unknown runtime {name!r}; {suggest(name, RUNTIMES)}")
    air = Air.of(scenario)
    if name not in (runtimes := air.factory.runtimes):
        raise InputError(
            f"the runtime {name!r} cannot run {air.name}; choose from {', '.join(runtimes)}"
        )
    if broker is not None and name != "processes":
        raise InputError(f"a broker can be chosen only for the runtime 'processes', not {name!r}")
    runtime: Runtime = importlib.import_module(runtimes[name]).run
    return runtime


def execute(
    scenario: Scenario,
    runtime_name: str,
    *,
    runtime: Runtime | None = None,
    out: Folder | None = None,
    broker: str | None = None,
    run_name: str | None = None,
    probes: Probes | None = None,
    live: LiveSession | None = None,
    progress: bool = False,
    caught: list[int] | None = None,
    report: bool = True,
    on_accepted: Callable[[], None] = lambda: None,
) -> Result:
    """Like `run`, but a run that ends early is returned too, provided that it has results.

    `on_accepted` is called once options and policies are checked, and the scenario is stored.
    """
    runtime = runtime or find_runtime(scenario, runtime_name, broker)
    parsed_broker = None if broker is None else Broker.from_url(broker)
    factory = Air.of(scenario).factory(scenario, probes or Probes())
    factory.check(runtime_name)
    caught = [] if caught is None else caught
    # A broken file is reported once, before anything starts.
    sentry = Watchdog(scenario.settings.timing.timeout_s)
    with sentry.watching(), capping_output(), ending_on_signals(caught):
        Catalogue(scenario.policy_files).show_warnings()
    existed = out is not None and Path(out).is_dir()
    if out is not None:
        _remove_lone_log(Path(out))
    folder = claim_folder(out, scenario.name, SCENARIO_FILE).absolute()
    job = Job(factory, runtime_name, folder, parsed_broker, run_name, live)
    if live:
        live.phase = lambda: job.phase

    def on_signal(number: int) -> None:
        caught.append(number)
        job.stop_cause = job.stop_cause or stopped_by(number)

    with catching_signals(on_signal):
        job.stop_cause = stopped_by(caught[0]) if caught else None
        try:
            with writing(folder):
                save_scenario(scenario, folder)
            job.recorder.describe()
            on_accepted()
            with show_progress(*factory.progress(job.recorder)[1:], progress) as update:

                def show() -> None:
                    paused = live and live.paused and job.phase == "running"
                    update(
                        "paused on the live page" if paused else job.phase,
                        factory.progress(job.recorder)[0],
                    )

                return _carry_out(job, folder, runtime, show, report)
        except RunError as error:
            if not job.recorder.has_results and _has_news(folder / AGENTS_LOG):
                log = folder / AGENTS_LOG
                raise RunError(f"{error}; what the agents printed is in {log}") from None
            raise
        finally:
            if not job.recorder.has_results:
                _release(folder, keep_folder=existed)


def _carry_out(
    job: Job, folder: Path, runtime: Runtime, show: Callable[[], None], report: bool
) -> Result:
    store = functools.partial(_store, job, folder, report)
    try:
        with collecting_rarely():
            attend(job, runtime, show)
    except (RunError, OSError) as failure:
        if not job.recorder.has_results:
            raise RunError(str(failure)) from None
        return store("stopped" if job.stop_cause else "failed", str(failure), show)
    except BaseException:
        if job.stop_cause and job.recorder.has_results:  # the calling program raised
            store("stopped", job.stop_cause, lambda: None)
        raise
    return store("complete", None, show)


def _store(
    job: Job, folder: Path, report: bool, status: str, error: str | None, show: Callable[[], None]
) -> Result:
    try:
        result = Result(folder, job.recorder.finish(status, error), job.recorder.air)
        if report:
            job.phase = "writing the report"
            with contextlib.suppress(OSError):  # a closed terminal must not cost the report
                show()
            write_report([result], folder)
    except RunError as failure:
        raise RunError(f"{failure}; what was written before is in {folder}") from None
    return result


def _has_news(log: Path) -> bool:
    with contextlib.suppress(OSError), log.open(encoding="utf-8") as lines:
        return any(map(is_informative, lines))
    return False


def _release(folder: Path, keep_folder: bool) -> None:
    """No step ran, so leave only what the agents said, and let the user try the folder again."""
    log = folder / AGENTS_LOG
    keep_log = _has_news(log)
    for entry in folder.iterdir():
        if not (keep_log and entry == log):
            shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
    if not (keep_folder or keep_log):
        folder.rmdir()


def _remove_lone_log(folder: Path) -> None:
    """All that `_release` leaves."""
    with contextlib.suppress(OSError):
        if list(folder.iterdir()) == [folder / AGENTS_LOG]:
            (folder / AGENTS_LOG).unlink()
