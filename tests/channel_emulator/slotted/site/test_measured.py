import math

import numpy as np
import pytest

from channel_emulator.slotted.knowledge import MessageBuilder
from node_agent.slotted.radio import success_factor
from spatial_csma import InputError
from spatial_csma.slotted.theory.capacity import capacity
from tests.support.simulation import policy, records_of
from tests.support.sites import k7, levels_dbm, measured, site, written

T, NONE = 10**0.6, -np.inf
LEVELS = np.array([[-60, -68, -93], [-75, -70, -80], [NONE, -95, -88]])


def closed_form(levels, noise_dbm=-100):
    """Each link's success under Rayleigh fading while all send."""
    powers = 10 ** (levels / 10)
    own = powers.diagonal()
    factors = 1 / (1 + T * (powers - np.diag(own)) / own[:, np.newaxis])
    return np.exp(-T * 10 ** (noise_dbm / 10) / own) * factors.prod(axis=1)


def test_the_reverse_stands_in_and_an_unmeasured_pair_does_not_couple():
    world = measured().world
    assert levels_dbm(world.site) == pytest.approx(LEVELS)
    assert world.site.neighbourhood.of == [(1,), (0, 2), (1,)]
    lower = measured(radio__neighbour_dbm=-93).world.site
    assert lower.neighbourhood.of == [(1, 2), (0, 2), (0, 1)]


def test_ack_rates_match_the_closed_form():
    slots, expected = 4000, closed_form(LEVELS)
    records = records_of(measured(slots=slots, mac__policy=policy("AlwaysOn")))
    rates = np.bincount([link for record in records for link in record.acked]) / slots
    assert np.all(abs(rates - expected) < 4 * np.sqrt(expected * (1 - expected) / slots))


def test_agents_are_told_distances_that_make_their_product_exact():
    messages = MessageBuilder(measured(radio__neighbour_dbm=-99).world)
    assumed = [
        welcome.channel.clear_success
        * math.prod(success_factor(welcome.channel, near.distance) for near in welcome.neighbours)
        for welcome in (messages.welcome(1, link) for link in range(3))
    ]
    assert assumed == pytest.approx(closed_form(LEVELS), rel=1e-12)


def test_gains_can_be_known_under_shadowing_too():
    def factors(knowledge):
        keys = {"layout__links": 6, "channel__shadowing_db": 8, "channel__snr_db": 25}
        world = site(channel__knowledge=knowledge, layout__density=1, **keys).world
        welcome, gains = MessageBuilder(world).welcome(1, 0), 10 ** (levels_dbm(world.site)[0] / 10)
        threshold = world.channel.sir_threshold
        true = [math.exp(-threshold * world.channel.noise / gains[0])]
        true += [1 / (1 + threshold * gains[near.link] / gains[0]) for near in welcome.neighbours]
        told = [success_factor(welcome.channel, near.distance) for near in welcome.neighbours]
        return [welcome.channel.clear_success, *told] == pytest.approx(true)

    assert factors("gains") and not factors("distances")


def test_powers_shift_what_was_measured():
    links = "tx,rx,tx_power_dbm\na,b,\nc,d,-10\ne,f,7\n"
    world = measured(links, radio__tx_power_dbm=4, channel__measured_at_dbm=3).world
    assert levels_dbm(world.site) == pytest.approx(LEVELS + np.array([1, -13, 4]))


def test_a_level_is_the_mean_in_db_on_the_links_channel_and_channels_do_not_couple():
    rows = [(0, 1, 2, 11, -60), (1, 1, 2, 11, -70), (2, 1, 2, 11, ""), (3, 1, 2, 12, -80)]
    rows += [(0, 3, 4, 11, -50), (0, 3, 4, 12, -54), (0, 3, 2, 11, -77), (0, 3, 2, 12, -79)]

    def levels(links):
        return levels_dbm(measured(links, channel__measurements=k7(rows)).world.site).ravel()

    assert levels("tx,rx\n1,2\n3,4\n") == pytest.approx([-70, -78, NONE, -52])
    assert levels("tx,rx,channel\n1,2,11\n3,4,11\n") == pytest.approx([-65, -77, NONE, -50])
    assert levels("tx,rx,channel\n1,2,11\n3,4,12\n") == pytest.approx([-65, NONE, NONE, -54])
    with pytest.raises(InputError, match="between the nodes '3' and '4' on channel 26"):
        levels("tx,rx,channel\n1,2,11\n3,4,26\n")


def test_with_no_layout_the_strongest_pairs_become_links():
    scenario = measured(None)
    assert scenario.link_ids == ("a-to-b", "c-to-d", "e-to-f")
    assert "paired up" in scenario.warnings[0]


def test_levels_follow_the_files_time():
    rows = [(0, 1, 2, 11, -60), (0, 3, 4, 11, -60), (0, 3, 2, 11, -95), (5, 3, 2, 11, -70)]
    rows += [(5, 3, 2, 12, -72), (7, 1, 2, 11, ""), (9, 1, 2, 11, -50)]
    keys = {"channel__measurements": k7(rows), "channel__follow_time": True, "slots": 100}
    scenario = measured("tx,rx\n1,2\n3,4\n", mac__policy=policy("AlwaysOn"), **keys)
    records = records_of(scenario)
    seen = {slot: levels_dbm(records[slot].site)[0] for slot in (0, 49, 50, 70, 90)}
    expected = [[-60, -95], [-60, -95], [-60, -71], [NONE, -71], [-50, -71]]
    assert np.array(list(seen.values())) == pytest.approx(np.array(expected))
    assert [records[slot].near.of[0] for slot in (49, 50)] == [(), (1,)]
    assert not any(0 in record.acked for record in records[70:90])
    with pytest.raises(InputError, match="capacity is for a site that stays"):
        capacity(scenario.world)


def test_capacity_of_two_measured_links():
    """Equal rates need a mix of sending together and the weaker link sending alone."""
    both = closed_form(LEVELS[:2, :2])
    alone = closed_form(np.where(np.eye(2), LEVELS[:2, :2], NONE))
    mixed = both[0] * alone[1] / (alone[1] + both[0] - both[1])
    taking_turns = 1 / (1 / alone).sum()
    found = capacity(measured("tx,rx\na,b\nc,d\n").world)
    assert found["exact"] and found["sir"] == pytest.approx(max(mixed, taking_turns))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"links": "tx,rx\na,b\nc,dd\n"}, "has no node 'dd'; did you mean 'd'"),
        ({"links": "tx,rx\na,f\n"}, "no level between the nodes 'a' and 'f'"),
        ({"links": "id,x,y\na,0,0\n"}, "must name each link's two nodes"),
        ({"channel__knowledge": "distances"}, "no distances to know"),
        ({"layout__mobility": "random-waypoint"}, "keep one"),
        ({"fault": [{"kind": "jammer", "position": [0, 0]}]}, "this site has no map"),
    ],
)
def test_what_cannot_work_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        measured(**keys)


def test_names_alone_are_no_site():
    with pytest.raises(InputError, match="names nodes and has no positions"):
        site(layout__file=written("links.csv", "tx,rx\na,b\n"))


def test_a_jammer_with_no_position_is_as_strong_as_each_links_own_signal():
    jammer, slots = {"kind": "jammer", "links": ["a-to-b"], "power": 0.5}, 2000
    keys = {"fault": [jammer], "slots": slots, "mac__policy": policy("AlwaysOn")}
    records = records_of(measured("tx,rx\na,b\n", **keys))
    rate = sum(len(record.acked) for record in records) / slots
    assert rate == pytest.approx(1 / (1 + T * 0.5), abs=0.04)
