"""Random fault schedules give one digest. SCHEDULES=20 tries more than CI does."""

import os

import pytest

from channel_emulator.slotted.faults.kinds import KINDS
from spatial_csma import run
from spatial_csma.experiments.chaos import random_schedule, with_schedule
from spatial_csma.running import summarise
from tests.support.brokers import embedded_broker
from tests.support.simulation import scenario_of


def every_kind_at_once(base):
    return with_schedule(
        base, [random_schedule(base, n, [kind])[0] for n, kind in enumerate(KINDS)]
    )


@pytest.mark.parametrize("number", range(int(os.environ.get("SCHEDULES", 4))))
def test_a_random_schedule(number):
    base = scenario_of(slots=200)
    scenario = with_schedule(base, random_schedule(base, number))
    summary = run(scenario).summary
    assert (summary["digest"], summary["violations"]) == (summarise(scenario)["digest"], [])


def test_every_kind_at_once():
    scenario = every_kind_at_once(scenario_of(slots=200, seed=2))
    assert run(scenario).summary["per_link"] == summarise(scenario)["per_link"]


def test_every_kind_with_agents_that_cannot_be_killed(cli):
    expected = run(every_kind_at_once(scenario_of(slots=200, layout__links=6)), runtime="inproc")
    with embedded_broker() as broker:
        agents = cli.start("agent", "--count=6", env=broker.environment())
        summary = cli.json("emulator", expected.path / "scenario.toml", env=broker.environment())
        assert cli.finish(agents).returncode == 0
    assert summary["digest"] == expected.summary["digest"]
