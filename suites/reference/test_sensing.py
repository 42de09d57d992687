"""A sample of what docs/macs.md claims; `benchmarks.sensing` has all of it."""

import pytest

from benchmarks.sensing import CROWD, EXAMPLES, NO_ORACLE, SHADOWED, at_share, ring
from spatial_csma import load_scenario
from spatial_csma.experiments.points import pack, run_point


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 5])
def test_short_queues_at_half_of_capacity_with_shadowing(seed):
    assert run_point(pack(at_share(SHADOWED | {"seed": seed}, 0.5, 1500)))["mean_queue"] <= 0.5


@pytest.mark.parametrize("name", ["ring", "crowd", "shadowed"])
def test_stable_at_four_fifths_of_capacity(name, tmp_path):
    keys = {"ring": ring(tmp_path), "crowd": CROWD, "shadowed": SHADOWED}[name]
    point = run_point(pack(at_share(keys, 0.8, 3000)))
    assert point["verdict"] == "stable" and point["mean_queue"] <= 3


def test_stable_at_walking_speed():
    keys = NO_ORACLE | {"slots": 4000, "radio.mini_slot_us": 320}  # long slots, so that it gets far
    point = run_point(pack(load_scenario(EXAMPLES / "site/walkers.toml", keys)))
    assert point["verdict"] == "stable" and point["mean_queue"] <= 1
