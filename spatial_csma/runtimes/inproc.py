"""Both cores in this process, joined by function calls."""

import contextlib
import time
from collections.abc import Iterable

from air_interface.errors import InputError, RunError
from channel_emulator.lockstep.core import Responses, Round, drive
from channel_emulator.lockstep.presence import Incident
from node_agent.agent.responder import Responder
from spatial_csma.runtimes.job import Job
from spatial_csma.runtimes.local_agents import LocalAgents
from spatial_csma.runtimes.tuning import on_one_processor


def run(job: Job) -> None:
    refuse_real_time(job)
    replay(job, ())


def refuse_real_time(job: Job) -> None:
    if job.scenario.world.deadline_ms:
        raise InputError(
            "timing.mode = 'realtime' needs agents that run on their own: "
            "use the runtime 'processes' or 'docker'"
        )


def replay(job: Job, incidents: Iterable[Incident]) -> None:
    """Run with these real events, each reported after the round that it first followed."""
    scenario, agents = job.scenario, job.factory.local_agents(lambda: job.stop_cause)
    if members := scenario.external_agents:
        message = "a replay starts no command and waits for no device; the stored policy stood in"
        job.recorder.warn("agents", message, members=members)
    with contextlib.ExitStack() as stack:
        if (member := job.debugged) is not None:
            from node_agent.debugging.debugged import Debugged, on_this_computer

            macs = Debugged(on_this_computer(scenario.policy_files, lambda: job.stop_cause))
            agents.responders[member] = Responder(stack.enter_context(contextlib.closing(macs)))
        run_steps(job, agents, incidents)


def run_steps(job: Job, agents: LocalAgents, incidents: Iterable[Incident] = ()) -> None:
    core = job.new_core()
    journal = iter(incidents)
    upcoming = next(journal, None)

    def deliver_with_incidents(requests: Round) -> Responses:
        nonlocal upcoming
        responses = agents.deliver(requests)
        while upcoming is not None and upcoming.seq <= core.rounds.seq:
            core.report(upcoming.member, upcoming.event)
            if upcoming.event in ("late", "lost"):
                responses.pop(upcoming.member, None)
            upcoming = next(journal, None)
        return responses

    deliver = agents.deliver if upcoming is None else deliver_with_incidents
    try:
        drive(core.start(), deliver)
        if job.abandoned:
            return
        job.recorder.begin(core)
        job.phase = "running"
        with on_one_processor(agents.child_pids) as stay_together:
            while not job.factory.is_over(core):
                while wait_s := job.before_step(core):
                    time.sleep(wait_s)
                stay_together()
                record = drive(core.step(), deliver)
                if job.abandoned:
                    return
                job.recorder.add(record)
    except RunError as error:
        job.raise_if_stopped(str(error))  # which also ends the wait for a MAC in another process
        raise
    finally:
        agents.close()
