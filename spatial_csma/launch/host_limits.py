"""Checks that this host allows a run's processes, before they start, and says what to raise."""

import contextlib
import os
import re
import resource
from pathlib import Path

from air_interface.errors import RunError
from channel_emulator.world import World

# One more agent adds this much memory. The rest of its resident size is shared with the others.
_AGENT_BYTES = 18 * 10**6
_SPARE = 64
_THREADS_PER_AGENT = 2
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_host(agents: int) -> None:
    """Check for agent processes. We hold a pipe for each, and a broker holds a socket."""
    _check(agents, agents * _AGENT_BYTES, agents, agents * _THREADS_PER_AGENT)


def check_children(world: World, bytes_each: int, files_each: int = 2) -> None:
    """Check for members that are child processes of this one, with a few files open each."""
    count = len(world.ids)
    _check(count, count * bytes_each, count * files_each, _SPARE + count)


def _check(agents: int, memory: int, files: int, threads: int) -> None:
    """A soft limit that is too low is raised here."""
    needs = [(resource.RLIMIT_NOFILE, _SPARE + files, "open files", "-n")]
    if os.geteuid() != 0:
        needs.append((resource.RLIMIT_NPROC, threads, "threads", "-u"))
    for limit, needed, noun, flag in needs:
        soft, hard = resource.getrlimit(limit)
        if hard != resource.RLIM_INFINITY and hard < needed:
            raise RunError(
                f"{agents} agent processes need {needed} {noun}, and the limit is {hard}; "
                f"raise it with `ulimit {flag} {needed}`, or in /etc/security/limits.conf"
            )
        if soft != resource.RLIM_INFINITY and soft < needed:
            resource.setrlimit(limit, (needed, hard))
    if (free := _available_memory()) < memory:
        raise RunError(
            f"{agents} agent processes need about {memory / 1e9:.1f} GB of memory, "
            f"and {free / 1e9:.1f} GB is available; raise the machine's or container's memory, "
            "spread the agents over hosts, or run a MAC in Python with --runtime inproc"
        )


def _available_memory() -> float:
    """In bytes. It is infinite where the system does not say, as on macOS."""
    amounts = []
    with contextlib.suppress(OSError):
        found = re.findall(r"MemAvailable: *(\d+) kB", Path("/proc/meminfo").read_text())
        amounts += [int(kibibytes) * 1024 for kibibytes in found]
    for limit in _CGROUP_LIMITS:
        with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
            amounts.append(int(Path(limit).read_text()))
    return min(amounts, default=float("inf"))
