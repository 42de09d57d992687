"""Slots per second on 15 links, for each kind of MAC and air, in each runtime."""

import sys

from benchmarks.measures import Figures, run
from tests.support.c_macs import IN_C

_FADED = "--set=channel.control=faded"
_SENSING = "--set=mac.policy=sensing", _FADED, "--set=channel.knowledge=none"
# Each with its options, and what is asked of the kernel.
_CASES = {
    "spatial-csma": ((), "at least 50"),
    "the same in C": ((f"--set=mac.policy={IN_C['spatial-csma']}",), "at least 20"),
    "the same, faded control": ((_FADED,), "at least 20"),
    "sensing, faded control": (_SENSING, "at least 20"),
    "greedy": (("--set=mac.policy=greedy",), ""),
    "aloha": (("--set=mac.policy=aloha",), ""),
}


def rates() -> Figures:
    for name, (keys, target) in _CASES.items():
        local, short = (run(f"--runtime={r}", "--slots=5000", *keys) for r in ("inproc", "kernel"))
        if local.digest != short.digest:
            sys.exit(f"{name}: the kernel gave another digest")
        long = run("--runtime=kernel", "--slots=300000", *keys)
        yield f"{name}: slots/s, processes", run("--slots=600", *keys).rate, ""
        yield f"{name}: slots/s, inproc", local.rate, ""
        yield f"{name}: slots/s, kernel", long.rate, ""
        yield f"{name}: kernel / inproc", long.rate / local.rate, target
