import pytest

from spatial_csma.running import summarise
from tests.released.catalogue import BY_RELEASE, SCENARIOS, pinned_digests, scenario_named
from tests.released.scenarios import WITH_FAULTS


def observe(commit):
    return {name: summarise(scenario_named(name))["digest"] for name in BY_RELEASE[commit]}


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_released_scenario_keeps_its_digest(name):
    assert summarise(scenario_named(name))["digest"] == pinned_digests()[name]


def test_every_row_has_a_trace_of_its_own():
    """A key or a fault that changed nothing, against its twin or any other row, pins nothing."""
    digests = pinned_digests()
    assert list(digests) == [name for rows in BY_RELEASE.values() for name in rows]
    alike = [name for name, own in digests.items() if list(digests.values()).count(own) > 1]
    assert alike == []


def test_every_kind_of_fault_has_a_row_of_its_own():
    alone = [keys["fault"] for _, keys in WITH_FAULTS.values() if len(keys["fault"]) == 1]
    assert len({fault["kind"] for (fault,) in alone}) == 16
