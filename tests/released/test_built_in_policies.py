from pathlib import Path

from spatial_csma.running import summarise
from tests.support.simulation import TRIANGLE, scenario_of


def test_a_policy_can_derive_from_a_built_in_one_where_the_releases_had_it():
    Path("mine.py").write_text(
        "from node_agent.policies import BUILT_IN\n"
        "from node_agent.policies.spatial_csma import SpatialCsma\n"
        "assert BUILT_IN['spatial-csma'] is SpatialCsma\n"
        "class Mine(SpatialCsma): pass\n"
    )
    own, built_in = (
        summarise(scenario_of(TRIANGLE, slots=50, mac__policy=policy))["digest"]
        for policy in ("mine.py:Mine", "spatial-csma")
    )
    assert own == built_in
