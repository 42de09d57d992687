import itertools

import numpy as np
import pytest

from spatial_csma import InputError, run
from spatial_csma.slotted.theory.success import SuccessModel
from tests.support.simulation import ROW_OF_THREE, TRIANGLE, scenario_of, simulate


@pytest.mark.parametrize("updates", ["single", "parallel"])
def test_q_csma_samples_independent_sets_by_weight(updates):
    """Full buffers hold every queue at 20, where e^g is 2."""
    keys = {"traffic__rate": 1, "traffic__buffer": 20, "mac__updates": updates}
    scenario = scenario_of(ROW_OF_THREE, slots=500_000, mac__policy="q-csma", **keys)
    sent = run(scenario, runtime="kernel").trace()["sent"].to_numpy().reshape(-1, 3)
    sampled = np.bincount(sent @ [1, 2, 4], minlength=8) / len(sent)
    assert sampled == pytest.approx(np.array([1, 2, 2, 0, 2, 4, 0, 0]) / 11, abs=0.01)
    assert not sampled[[3, 6, 7]].any()


def test_aloha_sends_its_packets_with_the_access_probability():
    block = simulate(
        TRIANGLE, slots=3000, mac__policy="aloha", mac__access=0.3, traffic__rate=[0, 1, 1]
    )
    assert block.sent.mean(axis=0) == pytest.approx([0, 0.3, 0.3], abs=0.03)


def test_max_weight_picks_a_best_set_in_every_slot():
    keys = {"layout__links": 6, "layout__density": 0.4, "traffic__rate": 0.4, "slots": 100}
    block = simulate(mac__policy="max-weight", **keys)
    model = SuccessModel.sir(scenario_of(**keys).world)
    every_set = np.array(
        [model.rates(np.array(on)) for on in itertools.product([False, True], repeat=6)]
    )
    for queue, sent in zip(block.queue[:-1], block.sent[1:], strict=True):
        assert queue @ model.rates(sent) == pytest.approx((every_set @ queue).max())


def test_max_weight_is_marked_as_central():
    scenario = scenario_of(mac__policy="max-weight", slots=5)
    assert run(scenario, runtime="inproc").summary["distributed"] is False
    with pytest.raises(InputError, match="not distributed"):
        run(scenario)
    with pytest.raises(InputError, match="at most 20 links"):
        scenario_of(mac__policy="max-weight", layout__links=21)


@pytest.mark.parametrize("policy", ["q-csma", "aloha", "greedy"])
def test_a_baseline_over_mqtt_has_the_kernels_digest(policy):
    scenario = scenario_of(ROW_OF_THREE, slots=80, mac__policy=policy, traffic__rate=0.5)
    assert run(scenario).summary["digest"] == run(scenario, runtime="kernel").summary["digest"]
