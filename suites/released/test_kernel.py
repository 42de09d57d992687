"""Here and not in tests/, because the kernel takes long to compile."""

import pytest

from spatial_csma.running import summarise
from tests.released.catalogue import SCENARIOS, pinned_digests, scenario_named

_REFUSED_BY_THE_RELEASES = (
    *("max-weight", "star-max-weight", "own-policy", "listening", "nakagami", "agent-tables"),
    *("wandering", "ns-2", "bonnmotion", "cooja-motion", "k7-followed", "eel", "level-table"),
)
NAMES = [
    name
    for name, (_, keys) in SCENARIOS.items()
    if "fault" not in keys and not name.startswith(_REFUSED_BY_THE_RELEASES)
]


@pytest.mark.parametrize("name", NAMES)
def test_the_kernel_gives_the_released_digest(name):
    assert summarise(scenario_named(name), "kernel")["digest"] == pinned_digests()[name]
