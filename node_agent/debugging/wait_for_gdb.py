"""Wait until gdb has attached, and then become a command: python wait_for_gdb.py COMMAND..."""

import ctypes
import os
import signal
import sys
import time
from pathlib import Path

_PR_SET_PTRACER, _ANYBODY = 0x59616D61, ctypes.c_ulong(-1)

if __name__ == "__main__":
    ctypes.CDLL(None).prctl(_PR_SET_PTRACER, _ANYBODY)  # Yama would let only an ancestor attach
    while "TracerPid:\t0\n" in Path("/proc/self/status").read_text(encoding="utf-8"):
        time.sleep(0.05)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, which exec would pass on
    os.execv(sys.argv[1], sys.argv[1:])
