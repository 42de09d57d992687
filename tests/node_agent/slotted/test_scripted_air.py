"""ScriptedLink on the real air: powers, bytes, ends, no knowledge and sleep."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from air_interface.errors import InputError
from air_interface.slotted.messages import Slot, Wake
from node_agent import Heard, Policy, testing
from node_agent.catalogue import Catalogue
from node_agent.slotted.policies import BUILT_IN
from node_agent.slotted.policies.spatial_csma import SpatialCsma
from node_agent.testing import Frame, ScriptedLink
from spatial_csma import load_scenario
from tests.support.simulation import policy_file, records_of, scenario_of


class Listener(Policy):
    mini_slots = 4

    async def control_slot(self, radio):
        self.radio = radio
        radio.send("A", at=2, if_idle=True, data=b"\0\xff", end="receiver")
        self.heard = await radio.listen(until=4)


def frame(power_dbm, sender=1, at=0):
    return Frame(at, sender, "X", power_dbm=power_dbm)


@pytest.mark.parametrize(
    ("powers", "outcome", "sender", "power", "sends"),
    [
        ([-70], "frame", 1, -70, False),
        ([-85], "frame", 1, -85, True),
        ([-95], "idle", None, None, True),
        ([-67, -60], "frame", 2, -60, False),
        ([-65, -60], "collision", None, -58.806, False),
        ([-82, -82], "collision", None, -78.955, False),
        ([-84, -84], "idle", None, None, True),
    ],
)
def test_capture_and_assessment_go_by_power(powers, outcome, sender, power, sends):
    link = ScriptedLink(Listener, control="faded", radio={"noise_dbm": -100, "busy_dbm": -80})
    sent = link.slot(frames=[frame(*pair[::-1]) for pair in enumerate(powers, 1)]).sent
    heard = link.policy.heard[0]
    assert (heard.outcome, heard.sender, bool(sent)) == (outcome, sender, sends)
    assert heard.power_dbm == pytest.approx(power, abs=1e-3)


@pytest.mark.parametrize(("control", "outcome"), [("faded", "sent"), ("ideal", "collision")])
def test_only_on_the_papers_air_does_a_sender_notice_its_collision(control, outcome):
    link = ScriptedLink(Listener, control=control)
    slot = link.slot(frames=[frame(0, at=2)])
    assert slot.sent == [Frame(2, 0, "A", data=b"\0\xff", end="receiver")]
    assert link.policy.heard == {2: Heard(2, outcome)}


def test_powers_come_only_where_a_run_would_measure_them():
    class Measuring(Listener):
        measures_power = True

    for policy, expected in ((Listener, [None, None, None]), (Measuring, [-25, -3, -4])):
        link = ScriptedLink(policy, neighbours={1: 10})
        link.slot(frames=[frame(None), frame(-3, at=1)], ack_power_dbm=-4)
        heard, radio = link.policy.heard, link.policy.radio
        assert [heard[0].power_dbm, heard[1].power_dbm, radio.ack_power_dbm] == expected
        assert radio.acked


def test_with_no_knowledge_a_policy_is_refused_what_it_reaches_for():
    with pytest.raises(InputError, match=r"needs radio\.neighbours"):
        ScriptedLink(SpatialCsma, knowledge="none")


@pytest.mark.parametrize(("or_arrival", "wakes_in"), [(False, 9), (True, 1)])
def test_the_slot_after_a_sleep_is_the_one_that_ends_it(or_arrival, wakes_in):
    class Napper(Policy):
        async def control_slot(self, radio):
            self.began = radio.slot, radio.active
            radio.decide(True)
            radio.sleep(until=radio.slot + 9, or_arrival=or_arrival)

    link = ScriptedLink(Napper)
    sleep = link.slot().sleep
    assert (sleep.until, sleep.on_arrival) == (9, or_arrival)
    link.slot()
    assert link.policy.began == (wakes_in, False)
    assert link.slot(number=12).sleep.until == 21


@pytest.mark.parametrize(
    ("link", "slot", "complaint"),
    [
        ({"control": "fade"}, {}, "no control 'fade'; did you mean 'faded'"),
        ({"knowledge": "non"}, {}, "no knowledge 'non'; did you mean 'none'"),
        ({"radio": {"noise_db": 1}}, {}, "no constant 'noise_db'; did you mean 'noise_dbm'"),
        ({"control": "faded"}, {"frames": [frame(None)]}, "needs a power_dbm"),
        ({}, {"frames": [Frame(0, 1, "X", data="text")]}, "bytes, not str"),
        ({}, {"frames": [Frame(0, 1, "X", end="rx")]}, "choose transmitter or receiver"),
        ({}, {"number": -1}, "slot number -1 is past"),
    ],
)
def test_a_wrong_script_is_told_what_is_wrong(link, slot, complaint):
    with pytest.raises(ValueError, match=complaint):
        ScriptedLink(Listener, **link).slot(**slot)


def test_the_radios_defaults_are_the_scenarios():
    world = load_scenario({}).world
    assert testing._DEFAULT_RADIO["control_threshold_db"] == world.channel.control_threshold_db
    assert testing._DEFAULT_RADIO["busy_dbm"] == pytest.approx(10 * math.log10(world.busy_level))


RESTLESS = """
    mini_slots, measures_power = 8, True
    async def control_slot(self, radio):
        self.ack, self.heard = radio.ack_power_dbm, []
        radio.decide(radio.random() < 0.5)
        if radio.random() < 0.2:
            radio.sleep(until=radio.slot + 3)
        for _ in range(3):
            at, end = int(8 * radio.random()), ("transmitter", "receiver")[radio.random() < 0.5]
            radio.send("X", [at], at=at, if_idle=radio.random() < 0.5, data=bytes([at]), end=end)
        self.heard += (await radio.listen(until=4)).values()
        event = ("frame", "collision", "busy")[radio.slot % 3]
        self.heard.append(await radio.wait_for(event, start=4, until=8))
"""
# Every link's transmitter and receiver, on a line. No two paths to link 0 are equally long.
ENDS = [(0, 0.25), (1.5, 1.9), (-2.1, -2.4), (3.4, 3.2), (-3.6, -3.3), (5.6, 6), (-9, -9.2)]


def on_the_way_to_link_0(sent):
    backwards = sent.end == "receiver"
    distance = abs(ENDS[sent.sender][backwards] - ENDS[0][not backwards])
    extras = {"data": sent.data, "end": sent.end, "power_dbm": -25 * math.log10(distance)}
    return Frame(sent.mini_slot, sent.sender, sent.kind, sent.values, **extras)


def rounded(heard):
    return [replace(h, power_dbm=h.power_dbm and round(h.power_dbm, 6)) for h in heard]


@settings(max_examples=12)
@given(
    seed=st.integers(0, 2**32),
    control=st.sampled_from(["faded", "faded", "ideal"]),
    knowledge=st.sampled_from(["none", "distances"]),
    snr_db=st.sampled_from([None, 38, 28]),
)
def test_the_helper_agrees_with_the_emulator(tmp_path_factory, seed, control, knowledge, snr_db):
    layout = tmp_path_factory.mktemp("line") / "line.csv"
    layout.write_text("tx_x,tx_y,rx_x,rx_y\n" + "".join(f"{tx},0,{rx},0\n" for tx, rx in ENDS))
    keys = {"control": control, "knowledge": knowledge, "snr_db": snr_db}
    keys |= {"fading": "none", "interference": "all"}
    keys = {f"channel__{key}": value for key, value in keys.items()}
    scenario = scenario_of(
        slots=30, seed=seed, layout__file=str(layout), mac__policy=policy_file(RESTLESS), **keys
    )
    told = []
    records = records_of(scenario, lambda requests, _: told.append(requests.get(0)))
    welcome, world = told[0], scenario.world
    link = ScriptedLink(
        Catalogue(scenario.policy_files).find(welcome.mac["policy"], BUILT_IN, Policy),
        seed=seed,
        control=control,
        knowledge=knowledge,
        radio={"noise_dbm": welcome.radio.noise_dbm},
    )
    reach = range(1, world.links) if control == "faded" else world.site.neighbourhood.of[0]
    starts = [at for at, request in enumerate(told) if isinstance(request, Slot)]
    for first, last in zip(starts, [*starts[1:], None], strict=True):
        start, record = told[first], records[told[first].slot]
        frames = [on_the_way_to_link_0(f) for f in record.frames if f.sender in reach]
        slot = link.slot(acked=start.acked, frames=frames)
        assert slot.sent == [
            Frame(f.mini_slot, 0, f.kind, f.values, data=f.data, end=f.end)
            for f in record.frames
            if f.sender == 0
        ]
        listened, *waited = [wake.heard for wake in told[first:last] if isinstance(wake, Wake)]
        assert rounded(link.policy.heard) == rounded([*listened, *(got[-1] for got in waited)])
        assert link.policy.ack == pytest.approx(start.ack_power_dbm)
        assert slot.active == (0 in record.sent)
