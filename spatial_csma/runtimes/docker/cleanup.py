"""launch/reaper.py runs this if the launcher is killed, to remove its containers and network."""

import contextlib
import sys
import time

from air_interface.errors import RunError
from spatial_csma.runtimes.docker import engine

if __name__ == "__main__":
    for _ in range(2):  # the engine may still be carrying out the launcher's last requests
        with contextlib.suppress(RunError), contextlib.closing(engine.connect()) as client:
            engine.remove_run(client, sys.argv[1])
        time.sleep(1)
