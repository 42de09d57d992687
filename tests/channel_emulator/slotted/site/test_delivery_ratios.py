"""A measured delivery ratio is the share of a link's lone frames that arrive."""

import numpy as np
import pytest

from spatial_csma import InputError
from spatial_csma.running import summarise
from spatial_csma.slotted.theory.capacity import capacity
from spatial_csma.slotted.theory.success import SuccessModel
from tests.support.kernel import assert_as_inproc
from tests.support.sites import site, written

ALWAYS = {"mac__policy": "aloha", "mac__access": 1.0, "traffic__model": "saturated"}


def surveyed(rows, links="tx,rx\na,b\n", header="src,dst,rssi,pdr", **keys):
    return site(
        channel__measurements=written("survey.csv", "\n".join([header, *rows.split()])),
        layout__file=written("links.csv", links),
        radio__preset="802.15.4",
        **keys,
    )


def shares_delivered(summary):
    return [link["acked"] / link["sent"] for link in summary["per_link"]]


@pytest.mark.parametrize("fading", ["rayleigh", "none"])
@pytest.mark.parametrize(("level", "ratio"), [(-60, 0.1), (-99, 0.9), (-60, 0)])
def test_alone_a_link_delivers_its_ratio_whatever_its_level(fading, level, ratio):
    scenario = surveyed(f"a,b,{level},{ratio}", channel__fading=fading, slots=2000, **ALWAYS)
    assert shares_delivered(assert_as_inproc(scenario)) == pytest.approx([ratio], abs=0.025)
    found = capacity(scenario.world)
    assert (found["sir"], found["conflict_graph"]) == pytest.approx((ratio, ratio))


@pytest.mark.parametrize(("fading", "spared"), [("rayleigh", 1 / (1 + 10**-0.7)), ("none", 1)])
def test_interference_lowers_it_as_predicted(fading, spared):
    rows, links = "a,b,-60,0.5 c,d,-60,0.8 c,b,-70,1", "tx,rx\na,b\nc,d\n"
    scenario = surveyed(rows, links, channel__fading=fading, slots=20_000, **ALWAYS)
    expected = [0.5 * spared, 0.8]
    assert SuccessModel.sir(scenario.world).rates(np.ones(2, bool)) == pytest.approx(expected)
    assert shares_delivered(summarise(scenario, "kernel")) == pytest.approx(expected, abs=0.012)


@pytest.mark.parametrize("policy", ["spatial-csma", "greedy"])
def test_the_kernel_agrees_on_a_lossy_star(policy):
    rows, links = "a,b,-60,0.5 c,b,-64,0.7 b,d,-80,0.9 c,d,-85,1", "tx,rx\na,b\nc,b\nb,d\n"
    assert assert_as_inproc(surveyed(rows, links, mac__policy=policy, slots=300))["delivered"]


def test_it_holds_at_the_measured_power_and_follows_the_level_from_there():
    def ratio(links="tx,rx\na,b\n", **keys):
        return surveyed("a,b,-92,0.6", links, **keys).world.site.own_ratios.item()

    assert ratio(radio__tx_power_dbm=-5, channel__measured_at_dbm=-5) == pytest.approx(0.6)
    assert 0 == ratio(radio__tx_power_dbm=-100) < ratio(radio__tx_power_dbm=-3) < 0.6
    assert 0.6 < ratio(radio__tx_power_dbm=4) == pytest.approx(ratio("tx,rx,tx_power_dbm\na,b,4\n"))


@pytest.mark.parametrize(
    ("rows", "ratio"),
    [
        ("a,b,11,-60,0.2 a,b,11,-60,0.4", 0.3),
        ("a,b,11,-60,0.9 b,a,11,-60,0 a,b,12,-60,0", 0.9),
        ("a,b,11,,0 b,a,11,-60,1", 0),
        ("a,c,11,-60,1 b,a,11,-60,1", 0),
        ("b,a,11,-60,0.7", 0.7),
    ],
)
def test_the_way_back_counts_only_for_a_sender_that_was_not_surveyed(rows, ratio):
    scenario = surveyed(rows, "tx,rx,channel\na,b,11\n", "src,dst,channel,rssi,pdr")
    assert scenario.world.site.own_ratios.tolist() == pytest.approx([ratio])
    assert scenario.warnings == ()


def test_each_link_has_the_ratio_of_its_own_channel():
    rows = "a,b,11,-60,0.2 a,b,12,-60,0.4 c,d,11,-60,0.6 c,d,12,-60,0.8"
    links = "tx,rx,channel\na,b,12\nc,d,11\n"
    ratios = surveyed(rows, links, "src,dst,channel,rssi,pdr").world.site.own_ratios
    assert ratios.tolist() == pytest.approx([0.4, 0.6])


def test_a_ratio_follows_the_files_time_though_the_level_stays():
    rows, header = "0,a,b,-60,1 5,a,b,-60,0.25", "time,src,dst,rssi,pdr"
    start = surveyed(rows, header=header, channel__follow_time=True).world.site
    assert [start.at(time_s).own_ratios.item() for time_s in (0, 4.9, 5)] == [1, 1, 0.25]


def test_a_link_that_cannot_keep_up_is_explained_by_its_ratio():
    (warning,) = summarise(surveyed("a,b,-60,0.01", slots=700), "kernel")["warnings"]
    assert "the cause is the measured delivery ratio: 1% of frames" in warning["message"]


def test_without_ratios_a_direction_that_was_never_heard_is_refused():
    with pytest.raises(InputError, match="says that 'b' never heard 'a'; choose another link"):
        surveyed("a,b, b,a,-60", header="src,dst,rssi")
