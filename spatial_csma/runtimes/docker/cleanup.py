"""Run by the guardian after the launcher was killed: remove that run's containers and network."""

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
