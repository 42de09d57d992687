"""The speed leaves out pauses. The clock here is the test's own."""

from types import SimpleNamespace

import pytest

from air_interface.errors import RunError
from spatial_csma.live.session import LiveSession
from spatial_csma.results import recorder
from spatial_csma.runtimes import pacing
from spatial_csma.runtimes.job import Job
from spatial_csma.slotted.factory import LinkFactory
from tests.support.simulation import TRIANGLE, records_of, scenario_of


@pytest.mark.parametrize("ending", ["while paused", "within the next slot", "after the next slot"])
def test_a_pause_does_not_change_the_speed(monkeypatch, ending):
    clock = SimpleNamespace(now=0.0, perf_counter=lambda: clock.now)
    monkeypatch.setattr(recorder, "time", clock)
    monkeypatch.setattr(pacing, "time", clock)
    scenario = scenario_of(TRIANGLE, slots=3)
    live = LiveSession(scenario, scenario.air.live_view(scenario), paused=False)
    job = Job(LinkFactory(scenario), "inproc", None, live=live)
    emulator, records = job.new_core(), iter(records_of(scenario))

    def slot():
        assert job.before_step(emulator) == 0
        clock.now += 0.01
        job.recorder.add(next(records))

    slot()
    slot()
    live.set_paused(True)
    for _ in range(100):
        clock.now += 1.5 * job.before_step(emulator)  # sleeps overrun
    live.set_paused(ending == "while paused")
    if ending == "within the next slot":
        job.before_step(emulator)
    if ending == "after the next slot":
        slot()
    job.stop_cause = "stopped"
    with pytest.raises(RunError):
        job.before_step(emulator)
    assert job.recorder.finish("stopped", "stopped")["slots_per_second"] == pytest.approx(100)
