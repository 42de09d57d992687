"""What the kernel gains over `inproc`, for each kind of MAC and air."""

import sys

from benchmarks.measures import Figures, run
from tests.support.c_macs import IN_C

_FADED = "--set=channel.control=faded"
_CASES = {
    "spatial-csma": (),
    "the same in C": (f"--set=mac.policy={IN_C['spatial-csma']}",),
    "spatial-csma, faded control": (_FADED,),
    "sensing, faded control": ("--set=mac.policy=sensing", _FADED, "--set=channel.knowledge=none"),
}


def kernel() -> Figures:
    for name, keys in _CASES.items():
        local, short = (run(f"--runtime={r}", "--slots=2000", *keys) for r in ("inproc", "kernel"))
        if local.digest != short.digest:
            sys.exit(f"{name}: the kernel gave another digest")
        long = run("--runtime=kernel", "--slots=300000", *keys)
        yield f"{name}: slots/s, inproc", local.rate, ""
        yield f"{name}: slots/s, kernel", long.rate, ""
        yield f"{name}: kernel / inproc", long.rate / local.rate, "at least 20"
