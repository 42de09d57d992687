import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from air_interface.errors import RunError
from air_interface.slotted.messages import Slot
from spatial_csma.experiments.points import pack, run_point
from spatial_csma.running import summarise
from tests.support.simulation import TRIANGLE, fault, policy_file, records_of, scenario_of

RADIO = {"radio__preset": "802.15.4", "channel__link_distance": 1, "channel__fading": "none"}


def starts_of(scenario):
    starts = []

    def spy(requests, _):
        if isinstance(start := requests.get(0), Slot):
            starts.append(start)

    return records_of(scenario, spy), starts


@settings(max_examples=15)
@given(seed=st.integers(0, 99), selfish=st.booleans())
def test_a_link_that_sleeps_while_empty_is_woken_exactly_when_it_sees_a_packet(seed, selfish):
    faults = [fault("inflate-weight", ["0"], at=10, until=20)] * selfish
    keys = {"mac__policy": "greedy", "slots": 40, "seed": seed}
    records, starts = starts_of(scenario_of(TRIANGLE, fault=faults, **keys))
    backlogged = {record.slot + 1 for record in records[:-1] if record.queues[0]}
    assert {start.slot for start in starts} == {0, *backlogged, *(range(10, 20) if selfish else ())}


def test_a_sleeping_link_is_silent_deaf_and_costs_no_exchange():
    napping = """
        measures_power = True
        async def control_slot(self, radio):
            if radio.link == 0:
                assert not radio.active
                radio.decide(True)
                radio.sleep(until=radio.slot + 4)
            else:
                radio.decide(bool(await radio.ask([0], "Q")))
        def answer(self, radio, question):
            return [1]
    """
    keys = {"traffic__rate": 1, "channel__fading": "none", "slots": 9}
    records, starts = starts_of(
        scenario_of([(0, 0), (3, 0)], mac__policy=policy_file(napping), **keys)
    )
    assert [record.sent for record in records] == ([[0, 1], [], [], []] * 3)[:9]
    assert [record.exchanges for record in records[:4]] == [4, 2, 2, 2]
    assert [(s.slot, s.acked, s.arrivals, s.active) for s in starts[1:]] == [
        (4, True, 4, ()),
        (8, True, 4, ()),
    ]
    assert starts[1].ack_power_dbm == pytest.approx(15.05, abs=0.01)


@settings(max_examples=30)
@given(
    seed=st.integers(0, 99),
    until=st.sampled_from(["None", "radio.slot + 1", "radio.slot + 7"]),
    or_arrival=st.booleans(),
    buffer=st.sampled_from([None, 2]),
    kind=st.sampled_from([None, "freeze", "crash", "leave"]),
)
def test_a_nap_ends_when_asked_and_the_queue_stays_right(seed, until, or_arrival, buffer, kind):
    napping = f"""
        async def control_slot(self, radio):
            radio.decide(radio.random() < 0.5)
            radio.sleep(until={until}, or_arrival={or_arrival})
    """
    keys = {"mac__policy": policy_file(napping), "traffic__buffer": buffer, "slots": 40}
    faults = [fault(kind, ["0"], at=10, until=13)] if kind else []
    records, starts = starts_of(scenario_of(TRIANGLE, seed=seed, fault=faults, **keys))
    assert not [violation for record in records for violation in record.violations]
    awake = [0]
    for record in records[:-1]:
        slot, alarm = record.slot + 1, eval(until.replace("radio.slot", str(awake[-1])))
        due = slot == alarm or (0 in record.arrivals and (or_arrival or alarm is None))
        if (slot == 13 and kind) or (due and not (kind and 10 <= slot < 13)):
            awake.append(slot)
    assert [start.slot for start in starts] == awake


def test_a_nap_into_the_past_is_refused():
    policy = policy_file("async def control_slot(self, radio):\n    radio.sleep(until=radio.slot)")
    with pytest.raises(RunError, match="until=0 is no slot after this one"):
        records_of(scenario_of(TRIANGLE, mac__policy=policy))


def test_energy_adds_up_by_hand():
    """Link 0 is on in mini-slots 0 to 2 and 5 to 7, and sends in 1. Link 1 sends in 7."""
    script = """
        mini_slots = 12
        async def control_slot(self, radio):
            if radio.link == 0:
                radio.decide(True)
                radio.send("A", at=1, if_idle=True)
                await radio.listen(until=3)
                await radio.wait_for("frame", start=5, until=12)
            elif radio.link == 1:
                radio.send("B", at=7)
            else:
                radio.sleep(until=1000)
    """
    keys = {"mac__policy": policy_file(script), "traffic__rate": [1, 0, 0], "slots": 11}
    summary = summarise(scenario_of(TRIANGLE, **RADIO, **keys))
    first, second, third = (link["energy"] for link in summary["per_link"])
    control_mj = 0.48e-3 * (5 * 2 * 62 + 57.42)
    data_mj = (0.544 + 3.2 + 0.352) * (57.42 + 62) / 1000 + 2 * 0.192 * 2 * 62 / 1000
    assert first == pytest.approx(
        {
            "radio_on_ms": 11 * (6 * 0.48 + 4.48),
            "duty_cycle": (6 * 0.48 + 4.48) / (12 * 0.48 + 4.48),
            "energy_mj": 11 * (control_mj + data_mj),
            "control_mj": 11 * control_mj,
            "radio_on_ms_per_packet": 1.1 * (6 * 0.48 + 4.48),
            "mj_per_packet": 1.1 * (control_mj + data_mj),
        }
    )
    assert second["energy_mj"] == pytest.approx(11 * 0.48e-3 * 57.42)
    assert (third["energy_mj"], third["mj_per_packet"]) == (0, None)
    total_mj = first["energy_mj"] + second["energy_mj"]
    assert summary["energy"]["mj_per_packet"] == pytest.approx(total_mj / 10)
    point = run_point(pack(scenario_of(TRIANGLE, **RADIO, **keys)))
    assert point["mj_per_packet"] == summary["energy"]["mj_per_packet"]


def test_without_a_bit_rate_there_is_no_energy():
    assert summarise(scenario_of(TRIANGLE, radio__tx_power_dbm=0, slots=5))["energy"] is None
