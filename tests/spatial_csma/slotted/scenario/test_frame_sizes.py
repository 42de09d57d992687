"""A mini-slot fits the MACs' frames, and a frame that does not fit is refused."""

import re
from pathlib import Path

import pytest

from spatial_csma import InputError, RunError, load_scenario, run
from spatial_csma.running import summarise
from tests.support.commands import ROOT
from tests.support.simulation import TRIANGLE, fault, policy_file, scenario_of

RADIO = {"radio__preset": "802.15.4", "channel__link_distance": 1, "slots": 20}
DATA_MS = 4.48


def valid_us(payload_bytes):
    """On 802.15.4, a byte takes 32 us, and the PHY and the shortest header have 6 and 9."""
    return 32 * (6 + 9 + payload_bytes)


def on_radio(**keys):
    return scenario_of(TRIANGLE, **RADIO | keys)


def sender(arguments, declared=""):
    sends = f"async def control_slot(self, radio): radio.send('X', {arguments}, at=0)"
    return policy_file(f"mini_slots = 1\n{declared}\n{sends}")


@pytest.mark.parametrize("runtime", ["inproc", "kernel"])
@pytest.mark.parametrize(
    ("preset", "policy", "mini_slots", "needed_us"),
    [
        ("802.15.4", "spatial-csma", 18, valid_us(0)),
        ("802.15.4", "q-csma", 16, valid_us(0)),
        ("802.15.4", "greedy", 64, valid_us(4)),
        ("802.15.4", "sensing", 64, valid_us(4)),
        ("802.11a", "spatial-csma", 18, 44),
        ("802.11a", "sensing", 64, 68),
    ],
)
def test_the_default_is_the_shortest_that_fits(runtime, preset, policy, mini_slots, needed_us):
    keys = {"radio__preset": preset, "mac__policy": policy}
    airtime = summarise(on_radio(**keys), runtime)["airtime"]
    assert 1000 * airtime["control_ms"] == pytest.approx(mini_slots * needed_us)
    with pytest.raises(RunError, match=rf"link '\d', slot \d+: .*mini_slot_us = {needed_us}, or"):
        summarise(on_radio(**keys, radio__mini_slot_us=needed_us - 1), runtime)


def test_a_mac_with_no_control_frames_runs_with_any_mini_slot():
    assert summarise(on_radio(mac__policy="aloha", radio__mini_slot_us=0))["slot_ms"] == DATA_MS


def test_of_a_mixed_fleet_the_macs_that_run_count():
    def fitted_us(links):
        agents = [{"links": links, "policy": "spatial-csma"}]
        return on_radio(mac__policy="greedy", agent=agents).world.radio.mini_slot_us

    assert (fitted_us(["0"]), fitted_us(["0", "1", "2"])) == (valid_us(4), valid_us(0))


def test_a_stored_scenario_replays_and_fits_another_mac_anew():
    first = run(on_radio(traffic__packets_per_s=20), runtime="inproc", out="first").summary
    again = summarise(load_scenario("first/scenario.toml"))
    assert (again["slot_ms"], again["digest"]) == (13.12, first["digest"])
    for source in ("first/scenario.toml", on_radio()):
        other = load_scenario(source, {"mac.policy": "greedy"})
        assert other.world.radio.mini_slot_us == valid_us(4)


@pytest.mark.parametrize(
    ("arguments", "declared", "payload_bytes"),
    [
        ("()", "", 0),
        ("[radio.queue, 2]", "", 8),
        ("values=(1,), data=b'abc'", "", 7),
        ("data=bytes([1, radio.link])", "", 2),
        ("range(3)", "frame_bytes = 12", 12),
    ],
)
def test_a_users_mac_is_fitted(arguments, declared, payload_bytes):
    summary = summarise(on_radio(mac__policy=sender(arguments, declared)))
    assert 1000 * summary["airtime"]["control_ms"] == pytest.approx(valid_us(payload_bytes))


@pytest.mark.parametrize(("name", "payload_bytes"), [("Heir", 4), ("Helped", 9), ("Plain", 0)])
def test_only_the_code_that_a_class_uses_counts(name, payload_bytes):
    Path("frames.py").write_text("def shout(radio): radio.send('X', data=bytes(9), at=0)\n")
    Path("macs.py").write_text(
        "import frames\n"
        "from node_agent import Policy\n"
        "from node_agent.slotted.policies.greedy import Greedy as Base\n"
        "class Heir(Base): pass\n"
        "class Plain(Policy): pass\n"
        "class Helped(Plain):\n"
        "    async def control_slot(self, radio): frames.shout(radio)\n"
    )
    radio = on_radio(mac__policy=f"macs.py:{name}").world.radio
    assert radio.mini_slot_us == valid_us(payload_bytes)


def test_a_mac_in_c_is_fitted():
    Path("mac.c").write_text("radio_send(radio, .value_count = 2,\n .at = f(3), .data_size = 1);")
    assert on_radio(mac__policy="mac.c").world.radio.mini_slot_us == valid_us(9)
    sensing = str(ROOT / "firmware" / "macs" / "sensing.c")
    assert on_radio(mac__policy=sensing).world.radio.mini_slot_us == valid_us(4)


@pytest.mark.parametrize(
    ("arguments", "mend"),
    [
        ("range(3)", "= 864, or leave that key out and, in a MAC of your own, declare `frame_by"),
        ("data=bytes(119)", "119 bytes of payload passes the 118 that 802.15.4 can carry"),
    ],
)
def test_a_frame_that_does_not_fit_ends_the_run(arguments, mend):
    with pytest.raises(RunError, match=f"link '0', slot 0: .*{re.escape(mend)}"):
        summarise(on_radio(mac__policy=sender(arguments)))


def test_a_payload_must_fit_the_127_byte_frame():
    assert on_radio(radio__payload_bytes=116).warnings == ()
    with pytest.raises(InputError, match="frame of 127 bytes holds at most 116"):
        on_radio(radio__payload_bytes=117)


def test_the_mini_slots_of_a_link_that_joins_late_are_charged():
    keys = {"mac__policy": "aloha", "agent": [{"links": ["1"], "policy": "spatial-csma"}]}
    assert summarise(on_radio(**keys, fault=[fault("late-join", ["1"], at=5)]))["slot_ms"] == 13.12


def test_a_restarted_link_cannot_send_past_the_control_slot():
    policy = policy_file(
        """
        starts = []
        def setup(self, radio):
            self.starts.append(radio.link)
            self.mini_slots = self.starts.count(radio.link)
        async def control_slot(self, radio):
            radio.send("X", at=self.mini_slots - 1)
        """
    )
    with pytest.raises(RunError, match=r"link '1', slot 6: .*mini-slot 1, and a slot has the 1 "):
        summarise(on_radio(mac__policy=policy, fault=[fault("crash", ["1"], at=3, until=6)]))


def test_a_plan_too_large_for_the_wire_is_refused_in_process_too():
    policy = policy_file(
        """
        mini_slots = 2000
        async def control_slot(self, radio):
            for at in range(2000):
                radio.send("X", range(64), at=at)
        """
    )
    with pytest.raises(RunError, match="planned 2,000 frames at once, more than a message"):
        summarise(scenario_of([(0, 0)], mac__policy=policy, slots=1))
