"""One container for each agent, and one for Mosquitto. The emulator stays in this process."""

import contextlib
import sys

from spatial_csma.launch.children import Children
from spatial_csma.runtimes import over_mqtt
from spatial_csma.runtimes.docker import engine
from spatial_csma.runtimes.docker.fleet import ContainerFleet
from spatial_csma.runtimes.job import Job

_BROKER_WAIT_S = 30


def run(job: Job) -> None:
    client = engine.connect()
    topics = over_mqtt.unique_topics()
    cleanup = [sys.executable, "-P", "-m", f"{__name__}.cleanup", topics.run]
    with contextlib.closing(client), Children(cleanup):
        fleet = ContainerFleet(job, client, topics.run)
        try:
            over_mqtt.serve(job, fleet.start_broker(), topics, fleet, _BROKER_WAIT_S)
        finally:
            fleet.finish()
