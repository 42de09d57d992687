"""The emulator alone, for agents that somebody else starts."""

from air_interface.broker import BROKER_START_S
from air_interface.topics import DEFAULT_RUN, Topics
from channel_emulator.lockstep.fleet import Fleet
from spatial_csma.runtimes import over_mqtt
from spatial_csma.runtimes.job import Job


def run(job: Job) -> None:
    assert job.broker is not None
    topics = Topics(job.run_name or DEFAULT_RUN)
    over_mqtt.serve(job, job.broker, topics, Fleet(), BROKER_START_S)
