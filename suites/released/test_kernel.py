"""Here and not in tests/, because the kernel takes long to compile."""

import pytest

from spatial_csma.running import summarise
from tests.released.scenarios import SCENARIOS, WITH_FAULTS, scenario_named
from tests.support.released import pinned

_REFUSED_BY_THE_RELEASE = ("max-weight", "own-policy", "nakagami", "agent-tables")
NAMES = [
    name
    for name in SCENARIOS
    if name not in WITH_FAULTS and not name.startswith(_REFUSED_BY_THE_RELEASE)
]


@pytest.mark.parametrize("name", NAMES)
def test_the_kernel_gives_the_released_digest(name):
    assert summarise(scenario_named(name), "kernel")["digest"] == pinned("digests")[name]
