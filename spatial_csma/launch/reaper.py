"""Ends a launcher's children if the launcher dies with no chance to do so itself.

Run as a script, it leads the process group that the children join, and reads a pipe that only
the launcher holds open. Arguments: a scratch folder to remove, and optionally a command to run.
"""

import os
import shutil
import signal
import subprocess
import sys

if __name__ == "__main__":
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # sent to an orphaned group with a paused member
    sys.stdin.buffer.read()
    try:
        shutil.rmtree(sys.argv[1], ignore_errors=True)
        if sys.argv[2:]:
            subprocess.run(sys.argv[2:], timeout=300, check=False)
    finally:
        os.killpg(0, signal.SIGKILL)
