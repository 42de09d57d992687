"""The emulator alone, for agents that somebody else starts."""

from collections.abc import Callable

from air_interface.broker import BROKER_START_S
from air_interface.topics import Topics
from channel_emulator.service.fleet import Fleet
from spatial_csma.runtimes import over_mqtt
from spatial_csma.runtimes.job import Job


def external_runtime(run_name: str) -> Callable[[Job], None]:
    topics = Topics(run_name)

    def run(job: Job) -> None:
        assert job.broker is not None
        over_mqtt.serve(job, job.broker, topics, Fleet(), broker_wait_s=BROKER_START_S)

    return run
