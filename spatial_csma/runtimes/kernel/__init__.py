"""The built-in distributed policies as one compiled loop, with the agents' exact trace."""

import importlib.util

from air_interface.errors import InputError
from spatial_csma.runtimes.job import Job
from spatial_csma.scenario.model import Scenario

POLICIES = ("spatial-csma", "q-csma", "aloha", "greedy")
FADINGS = ("rayleigh", "rician", "none")
_MAX_DENSE_LINKS = 3000


def objection(scenario: Scenario) -> str | None:
    """Why the kernel cannot run this scenario exactly, if it cannot."""
    settings = scenario.settings
    if settings.fault:
        return f"does not model faults ({', '.join(dict.fromkeys(f.kind for f in settings.fault))})"
    if settings.agent:
        return "does not model [[agent]] tables"
    if settings.mac.policy not in POLICIES:
        return f"does not model the policy {scenario.policy_names!r}"
    if settings.channel.fading not in FADINGS:
        return f"does not model {settings.channel.fading} fading"
    if not scenario.world.site.is_static:
        key = "layout.mobility" if settings.layout.mobility else "channel.follow_time"
        return f"does not model a site that changes ({key})"
    if settings.channel.coherence_slots > 1 and settings.channel.fading != "none":
        return "does not model fading that lasts (channel.coherence_slots)"
    if settings.channel.control == "faded":
        return "does not model faded control frames (channel.control)"
    if not scenario.world.tells:
        return "does not model agents that are told nothing (channel.knowledge)"
    if settings.record_signal:
        return "does not record signal and interference (record_signal)"
    if settings.record_notes:
        return "does not record notes (record_notes)"
    if settings.timing.mode == "realtime":
        return "does not model real time"
    if settings.channel.interference == "all" and scenario.world.links > _MAX_DENSE_LINKS:
        return f"takes at most {_MAX_DENSE_LINKS} links with interference = 'all'"
    if importlib.util.find_spec("numba") is None:
        return "needs numba, from the extra `fast`: pip install '.[fast]'"
    return None


def run(job: Job) -> None:
    if reason := objection(job.scenario):
        raise InputError(f"the kernel {reason}; choose another --runtime")
    if job.probes:
        raise InputError("the kernel has no messages or frames to store; choose another --runtime")
    job.phase = "compiling"
    from spatial_csma.runtimes.kernel.driver import Kernel

    kernel = Kernel(job.scenario)
    job.recorder.begin(kernel.policies)
    job.phase = "running"
    for block, control in kernel.blocks():
        job.raise_if_stopped()
        job.recorder.add_block(block, control)
