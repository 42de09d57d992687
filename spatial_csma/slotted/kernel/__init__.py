"""The air as one compiled loop, with the agents' exact trace. MACs and media are plugged in."""

import importlib.util

from air_interface.errors import InputError
from node_agent.agent.references import is_c
from node_agent.slotted.policies import DESCRIPTIONS
from spatial_csma.slotted.factory import LinkJob
from spatial_csma.slotted.kernel.plugs import BuiltInMac, CMac, Plug
from spatial_csma.slotted.kernel.state import FADINGS
from spatial_csma.slotted.scenario.model import LinkScenario

TWINS = {name: mac.kernel_twin for name, mac in DESCRIPTIONS.items() if mac.kernel_twin}
_MAX_DENSE_LINKS = 3000


def objection(scenario: LinkScenario) -> str | None:
    """Why the kernel cannot run this scenario exactly, if it cannot."""
    found = _plug_or_objection(scenario)
    return found if isinstance(found, str) else None


def run(job: LinkJob) -> None:
    if job.probes:
        raise InputError("the kernel has no messages or frames to store; choose another --runtime")
    job.phase = "compiling"
    if isinstance(plug := _plug_or_objection(job.scenario), str):
        raise InputError(f"the kernel {plug}; choose another --runtime")
    from spatial_csma.slotted.kernel.driver import drive  # loads numba, which is slow

    drive(job, plug)


def _plug_or_objection(scenario: LinkScenario) -> Plug | str:
    if reason := _objection_to_air(scenario):
        return reason
    policy = scenario.settings.mac.policy
    if is_c(policy):
        if scenario.settings.firmware.sanitize:
            return "has no sanitizers (firmware.sanitize)"
        plug = CMac(scenario.policy_files[0])
        return plug.objection(scenario.world.links) or plug
    if policy not in TWINS:
        return f"runs built-in policies and MACs in C, and not {scenario.policy_names!r}"
    return BuiltInMac(TWINS[policy])


def _objection_to_air(scenario: LinkScenario) -> str | None:
    settings = scenario.settings
    if settings.fault:
        return f"does not model faults ({', '.join(dict.fromkeys(f.kind for f in settings.fault))})"
    if settings.agent:
        return "does not model [[agent]] tables"
    if settings.channel.fading not in FADINGS:
        return f"does not model {settings.channel.fading} fading"
    if not scenario.world.site.is_static or scenario.world.enters_s:
        key = "layout.mobility" if settings.layout.mobility else "channel.follow_time"
        return f"does not model a site that changes ({key})"
    if settings.record_signal:
        return "does not record signal and interference (record_signal)"
    if settings.timing.mode == "realtime":
        return "does not model real time"
    if settings.channel.interference == "all" and scenario.world.links > _MAX_DENSE_LINKS:
        return f"takes at most {_MAX_DENSE_LINKS} links with interference = 'all'"
    if importlib.util.find_spec("numba") is None:
        return "needs numba, from the extra `fast`: pip install '.[fast]'"
    return None
