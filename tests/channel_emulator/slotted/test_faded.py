"""The faded medium against closed forms, and its rules one by one."""

import math
from collections import Counter

import numpy as np
import pytest

from channel_emulator.slotted.data_channel import DataChannel
from channel_emulator.slotted.media import base, faded
from channel_emulator.slotted.media.base import SlotContext
from channel_emulator.slotted.record import ControlFrame
from channel_emulator.slotted.schedule import FaultSchedule
from spatial_csma.running import summarise
from tests.support.simulation import TRIANGLE, fault, policy_file, records_of, scenario_of
from tests.support.sites import measured

SLOTS, MINI_SLOTS = 50, 40
T = 10**0.6
ROW = [(0, 0), (2, 0), (-3, 0)]
M1, M2, BUSY = 2**-2.5, 3**-2.5, 4**-2.5
NOISE = 0.25**-2.5 / 10**3.5


def air(positions=ROW, **keys):
    return scenario_of(positions, channel__control="faded", **keys)


def receptions(scenario, senders, listener=0, slots=SLOTS):
    """What the listener gets in each mini-slot. A sender is a link, or a link and an end."""
    world = scenario.world
    medium, faults, got = faded.FadedMedium(world), FaultSchedule(world), []
    ends = [one if isinstance(one, tuple) else (one, "transmitter") for one in senders]
    for slot in range(slots):
        near = world.site.neighbourhood
        medium.begin_slot(SlotContext(slot, world.site, near, faults.in_force(slot), True))
        for now in range(MINI_SLOTS):
            frames = [ControlFrame(now, link, "broadcast", "X", (), end=end) for link, end in ends]
            carried = medium.carry(now, medium.admit(frames)[0], [range(world.links)])
            got.append({link: rest for link, *rest in carried}.get(listener, (None, False)))
    return got


def rates(got):
    counts = Counter(heard.sender for heard, _ in got if heard and heard.outcome == "frame")
    counts["busy"] = sum(busy for _, busy in got)
    return Counter({key: count / len(got) for key, count in counts.items()})


def near(expected, trials=SLOTS * MINI_SLOTS):
    return pytest.approx(expected, abs=4 * math.sqrt(expected * (1 - expected) / trials))


def test_a_lone_frame_is_decoded_against_noise():
    found = rates(receptions(air(channel__snr_db=35), [2]))
    assert found[2] == near(math.exp(-T * NOISE / M2))
    assert found["busy"] == near(math.exp(-(BUSY - NOISE) / M2))


def test_the_stronger_of_two_frames_captures_and_their_sum_is_busy():
    found = rates(receptions(air(channel__snr_db=35), [1, 2]))
    assert found[1] == near(math.exp(-T * NOISE / M1) / (1 + T * M2 / M1))
    assert found[2] == near(math.exp(-T * NOISE / M2) / (1 + T * M1 / M2))
    above = [mean * math.exp(-(BUSY - NOISE) / mean) for mean in (M1, M2)]
    assert found["busy"] == near((above[0] - above[1]) / (M1 - M2))


@pytest.mark.parametrize("control", [False, True])
def test_a_jammer_acts_by_its_power_alone(control):
    jammed = air(fault=[fault("jammer", position=[0, 3], control=control)])
    assert rates(receptions(jammed, [1]))[1] == near(1 / (1 + T * M2 / M1))
    assert rates(receptions(jammed, []))["busy"] == near(math.exp(-BUSY / M2))


def test_a_jammer_is_heard_where_no_link_sends():
    waiting = """
        mini_slots = 8
        async def control_slot(self, radio):
            radio.decide(False)
            heard = await radio.wait_for("busy", start=3, until=8)
            radio.decide(heard.outcome == "collision" and heard.mini_slot == 3)
    """
    jammer = fault("jammer", position=[0, 0.5], at=2)
    keys = {"mac__policy": policy_file(waiting), "channel__fading": "none", "slots": 4}
    records = records_of(air([(0, 0), (50, 0)], fault=[jammer], **keys))
    assert [record.sent for record in records] == [[], [], [0], [0]]


def mean_dbm(got):
    powers = [10 ** (heard.power_dbm / 10) for heard, _ in got if heard]
    return 10 * math.log10(np.mean(powers))


def test_each_end_is_heard_over_its_own_path_with_its_own_power():
    """Link 1 reaches link 0's receiver at -68 dBm, and link 0 reaches link 1's at -75."""
    links = "tx,rx,tx_power_dbm\na,b,-10\nc,d,3\n"
    scenario = measured(links, channel__control="faded", channel__fading="none")
    assert mean_dbm(receptions(scenario, [1], slots=1)) == pytest.approx(-68 + 3)
    backwards = receptions(scenario, [(1, "receiver")], slots=1)
    assert mean_dbm(backwards) == pytest.approx(-75 + 3)
    assert backwards[0][0].end == "receiver"


def test_a_sender_hears_nothing_and_notices_no_collision():
    assert {(h.outcome, busy) for h, busy in receptions(air(), [0, 1], slots=1)} == {
        ("sent", False)
    }


def test_only_neighbours_are_heard_where_only_they_interfere():
    assert rates(receptions(air(), [1], listener=2, slots=1))[1] == 0
    assert rates(receptions(air(channel__interference="all"), [1], listener=2, slots=1))[1] == 1


def test_a_lost_frame_leaves_no_power_behind():
    lossy = air(fault=[fault("control-loss", ["1"], probability=1.0)])
    assert rates(receptions(lossy, [1, 2], slots=2))[2] == 1


def test_fading_that_lasts_is_the_datas_own():
    scenario = air(ROW[:2], channel__coherence_slots=5)
    powers = np.reshape([h.power_dbm for h, _ in receptions(scenario, [1], slots=3)], (3, -1))
    for slot, heard in enumerate(powers):
        levels = {}
        DataChannel(scenario.world).received(slot, [0, 1], levels=levels)
        assert heard == pytest.approx(levels[0][1])


def test_a_shared_node_sends_one_frame_and_its_other_link_knows_it():
    chain = measured("tx,rx\nc,b\nb,a\ne,d\n", channel__control="faded")
    assert rates(receptions(chain, [1, 2], slots=1))[1] == 1
    both = [heard.outcome for heard, _ in receptions(chain, [(0, "receiver"), 1], slots=5) if heard]
    assert both.count("sent") / len(both) == near(0.5, len(both))


def test_large_networks_get_the_same_from_batches(monkeypatch):
    scenario = air(None, mac__policy="sensing", channel__shadowing_db=6, slots=15)
    whole = summarise(scenario)
    monkeypatch.setattr(base, "_MOST_LINKS_KEPT", 0)
    monkeypatch.setattr(faded, "_BATCH_PAIRS", 4)
    assert summarise(scenario)["control"] == whole["control"] != {}


def test_a_frame_held_for_a_clear_channel_goes_by_power_alone():
    polite = """
        mini_slots = 2
        async def control_slot(self, radio):
            radio.send("X", at=radio.link, if_idle=True)
    """
    keys = {"mac__policy": policy_file(polite), "channel__fading": "none", "slots": 1}
    for apart, cancelled in ((3.9, [(1, 1)]), (4.1, [])):
        scenario = air([(0, 0), (apart, 0)], channel__interference="all", **keys)
        assert records_of(scenario)[0].cancelled == cancelled


def test_questions_and_replies_fade_too():
    asking = """
        async def control_slot(self, radio):
            radio.decide(radio.link == 0 and bool(await radio.ask([1], "Q")))
        def answer(self, radio, question):
            return [1]
    """
    keys = {"mac__policy": policy_file(asking), "channel__snr_db": 35, "slots": 600}
    answered = [bool(record.sent) for record in records_of(air([(0, 0), (3, 0)], **keys))]
    assert np.mean(answered) == near(math.exp(-T * NOISE / M2) ** 2, 600)


@pytest.mark.parametrize("policy", ["spatial-csma", "q-csma", "greedy"])
def test_the_papers_macs_run_on_it_and_their_clashes_are_no_violation(policy):
    summary = summarise(air(None, mac__policy=policy, channel__interference="all", slots=120))
    assert summary["delivered"] > 50 and not summary["violations"]
    clashes = [w["message"] for w in summary["warnings"] if w["kind"] == "excused-clash"]
    assert all("faded control" in message for message in clashes)
    assert bool(clashes) == (policy != "greedy")


def test_bytes_arrive_whole_or_with_one_wrong_bit():
    talker = """
        mini_slots = 1
        async def control_slot(self, radio):
            if radio.link == 1:
                radio.send("X", [2], data=bytearray(b"\\0\\xff\\0"), at=0)
            await radio.listen(until=1)
    """
    corrupt = fault("corrupt-weights", at=1, error=0.0)
    heard = []

    def spy(requests, _):
        heard.extend(getattr(requests.get(0), "heard", ()))

    records_of(air(TRIANGLE, mac__policy=policy_file(talker), slots=20, fault=[corrupt]), spy)
    assert (heard[0].data, heard[0].values) == (b"\0\xff\0", (2,))
    flipped = [int.from_bytes(one.data) ^ 0xFF00 for one in heard[1:]]
    assert {bits.bit_count() for bits in flipped} == {1} and len(set(flipped)) > 5
