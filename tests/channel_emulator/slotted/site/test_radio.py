import numpy as np
import pytest

from channel_emulator.slotted.knowledge import MessageBuilder
from spatial_csma import InputError, load_result, load_scenario, run
from spatial_csma.experiments.points import pack, run_point
from spatial_csma.results.result import write_summary
from spatial_csma.running import summarise
from tests.support.simulation import policy
from tests.support.sites import levels_dbm, measured, site, written

PAIR = "id,x,y,rx_x,rx_y,tx_power_dbm,channel\na,0,0,10,0,,11\nb,110,0,111,0,-6,{channel}\n"


def pair(channel=11, **keys):
    file = written("pair.csv", PAIR.format(channel=channel))
    return site(layout__file=file, radio__tx_power_dbm=3, channel__path_loss_exponent=3, **keys)


def test_free_space_to_one_metre_and_then_the_exponent():
    """Friis gives 40.05 dB at 2,400 MHz, and 6.02 dB more at twice that."""
    levels = levels_dbm(pair().world.site)
    assert levels[0] == pytest.approx([3 - 40.05 - 30, -6 - 40.05 - 60], abs=0.01)
    assert levels - levels_dbm(pair(radio__frequency_mhz=4800).world.site) == pytest.approx(6.0206)


def test_one_direction_makes_neighbours_and_another_channel_parts_them():
    near = [
        pair(c, radio__neighbour_dbm=dbm).world.site.neighbourhood.of[0]
        for c, dbm in ((11, -98), (11, -99), (12, -150))
    ]
    assert near == [(), (1,), ()]


def test_the_trace_has_signal_and_interference_on_request():
    keys = {"slots": 40, "mac__policy": "aloha", "mac__access": 0.6, "traffic__rate": 1.0}
    still = run(pair(record_signal=True, channel__fading="none", **keys), runtime="inproc")
    rows = still.trace().to_pandas()
    a, b = (rows[rows.link == link].reset_index() for link in "ab")
    assert a.signal_dbm.notna().equals(a.sent)
    assert a.signal_dbm[a.sent].to_numpy() == pytest.approx(-67.05, abs=0.01)
    assert a.interference_dbm[a.sent & b.sent].to_numpy() == pytest.approx(-106.05, abs=0.01)
    assert set(a.interference_dbm[a.sent & ~b.sent]) == {-np.inf}

    faded = run(load_scenario("paper", {"record_signal": True, "slots": 200}), runtime="inproc")
    rows = faded.trace().to_pandas().query("sent")
    assert rows.acked.equals(rows.signal_db - rows.interference_db >= 17)
    assert faded.summary["digest"] == summarise(load_scenario("paper", {"slots": 200}))["digest"]


def test_a_slot_lasts_for_its_airtime_and_figures_come_in_engineers_units():
    scenario = pair(radio__bit_rate=250_000, slots=200)
    result = run(scenario, runtime="inproc")
    summary, airtime = result.summary, result.summary["airtime"]
    slot_ms = 18 * 0.32 + (0.544 + 3.2) + 0.352 + 2 * 0.192
    assert summary["slot_ms"] == airtime["slot_ms"] == pytest.approx(slot_ms)
    assert airtime["control_share"] == pytest.approx(18 * 0.32 / slot_ms)
    link = summary["per_link"][0]
    assert link["throughput_kbit_s"] == pytest.approx(link["delivered"] * 800 / (200 * slot_ms))
    assert airtime["delay_ms"]["mean"] == pytest.approx(summary["delay"]["mean"] * slot_ms)
    assert "not charged" in airtime["note"]
    assert run_point(pack(scenario))["throughput_kbit_s"] == airtime["throughput_kbit_s"] > 0

    write_summary(result.path, summary | {"status": "running"})
    assert load_result(result.path).summary["per_link"] == summary["per_link"]


def test_without_a_bit_rate_a_slot_lasts_slot_ms():
    summary = summarise(pair(timing__slot_ms=20, slots=5, mac__policy=policy("AlwaysOn")))
    assert (summary["airtime"]["slot_ms"], summary["airtime"]["control_share"]) == (20, None)
    assert summarise(site(slots=5))["airtime"] is None


def test_noise_is_explained_in_the_radios_keys():
    (warning,) = summarise(pair(radio__noise_dbm=-70, slots=200, radio__neighbour_dbm=-120))[
        "warnings"
    ]
    assert warning["links"] == ["a"] and "raise radio.tx_power_dbm from 3" in warning["message"]


def test_keys_that_a_radio_replaces_are_pointed_out():
    notes = " ".join(pair(channel__snr_db=20, channel__close_in_radius=9, radio__ack_us=1).warnings)
    assert all(f"{key} has no effect" in notes for key in ("snr_db", "radius", "ack_us"))


def test_a_preset_fills_in_what_is_left_out_and_can_be_varied():
    first = site(radio__preset="802.15.4", radio__tx_power_dbm=-5)
    second = load_scenario(first, {"radio.preset": "802.11A"})
    figures = [
        (world.radio.tx_power_dbm, world.channel.sir_threshold_db, round(1e6 * world.slot_s(18)))
        for world in (first.world, second.world)
    ]
    assert figures == [(-5, 3, 13_120), (-5, 4, 18 * 44 + 61 + 1333 + 44 + 32)]
    assert load_scenario(second.to_dict()).to_dict() == second.to_dict()


def test_a_stored_preset_is_not_warned_of_and_cannot_be_changed_in_vain():
    stored = run(measured(radio__preset="802.15.4", slots=5), runtime="inproc").scenario
    assert not [note for note in stored.warnings if "has no effect" in note]
    with pytest.raises(InputError, match=r"spells out the figures of '802\.15\.4'"):
        load_scenario(stored, {"radio.preset": "802.11a"})


@pytest.mark.parametrize(
    ("keys", "busy_dbm"),
    [
        ({"radio__preset": "802.15.4"}, -95),
        ({"radio__preset": "802.15.4", "radio__noise_dbm": -94}, -91),
        ({"radio__noise_dbm": -94, "radio__busy_dbm": -93}, -93),
        ({"channel__snr_db": 25, "channel__link_distance": 1, "channel__close_in_radius": 20}, -22),
    ],
)
def test_the_busy_level_keeps_clear_of_the_noise(keys, busy_dbm):
    scenario = site(channel__control="faded", layout__links=1, slots=100, **keys)
    assert MessageBuilder(scenario.world).welcome(1, 0).radio.busy_dbm == pytest.approx(busy_dbm)
    assert summarise(scenario)["delivered"] > 5


def test_within_a_metre_a_path_is_free_space_and_agents_know_its_loss():
    keys = {"channel__path_loss_exponent": 4.5, "channel__link_distance": 0.1}
    world = site(
        layout__file=written("near.csv", "x,y\n0,0\n0.5,0\n"), radio__preset="802.15.4", **keys
    ).world
    assert levels_dbm(world.site)[0] == pytest.approx([-20.07, -34.05], abs=0.01)
    welcome = MessageBuilder(world).welcome(1, 0)
    assert (welcome.channel.link_distance / welcome.neighbours[0].distance) ** 4.5 == (
        pytest.approx((0.1 / 0.5) ** 2)
    )


def test_a_busy_level_below_the_noise_is_refused():
    with pytest.raises(InputError, match="must be above the noise of -94 dBm"):
        site(channel__control="faded", radio__noise_dbm=-94, radio__busy_dbm=-95)


@pytest.mark.parametrize("column", ["tx_power_dbm", "channel"])
def test_powers_and_channels_that_differ_need_a_radio(column):
    assert site(layout__file=written("same.csv", f"x,y,{column}\n0,0,11\n1,0,11\n")).warnings == ()
    with pytest.raises(InputError, match=rf"the column {column} needs a \[radio\] table"):
        site(layout__file=written("links.csv", f"x,y,{column}\n0,0,11\n1,0,12\n"))


def test_measurements_on_the_built_in_scenario_all_interfere_unless_asked_otherwise():
    keys = {"channel.measurements": measured().settings.channel.measurements}
    assert load_scenario("paper", keys).world.channel.interference == "all"
    keys["channel.interference"] = "close-in"
    assert load_scenario("paper", keys).world.channel.interference == "close-in"
