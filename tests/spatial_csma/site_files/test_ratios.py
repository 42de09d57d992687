"""Delivery ratios are kept as data, and no table is read against its own title."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from air_interface.errors import InputError
from tests.support.site_formats import K7_HEAD, means, measurements
from tests.support.sites import levels_dbm, site, written

GRID = "tx\\rx,a,b\na,,{}\nb,{},\n"
ALONE = [
    "src,dst,pdr\na,b,0.9\nb,a,0\n",
    "From;To;Delivery ratio (%)\na;b;90\nb;a;0\n",
    "src,dst,prr\n,,%\na,b,90\nb,a,0\n",
    "src,dst,prr\na,b,90 %\nb,a,0%\n",
    "PRR (%)\n" + GRID.format(90, 0),
    "# packet delivery ratio at 0 dBm\n" + GRID.format(0.9, 0),
    "pdr,a,b\na,,0.9\nb,0,\n",
    "# shed\na\tb\t0.9\t0\n",
]


def ratios(table):
    rows = zip(table.sources, table.targets, table.ratios, strict=True)
    return {(table.nodes[one], table.nodes[other]): ratio for one, other, ratio in rows}


def k7_site(rows, links="tx,rx\n0,1\n", **keys):
    lines = "".join(f"2022-02-02 08:00:0{at},{row},50\n" for at, row in enumerate(rows))
    return site(
        channel__measurements=written("site.k7", K7_HEAD + lines),
        layout__file=written("links.csv", links),
        radio__preset="802.15.4",
        **keys,
    )


@pytest.mark.parametrize("text", ALONE)
def test_ratios_alone_are_read_and_then_refused_for_links(text):
    table, _ = measurements(text)
    assert ratios(table) == {("a", "b"): 0.9, ("b", "a"): 0}
    assert not table.has_levels
    with pytest.raises(InputError, match="given holds delivery ratios and no levels"):
        site(channel__measurements=written("given", text))


def test_a_list_of_ratios_is_no_map_but_may_choose_links():
    listed = written("given", "src,dst,pdr\na,b,0.4\n")
    with pytest.raises(InputError, match="given names nodes and has no positions"):
        site(layout__file=listed, radio__preset="802.15.4")
    levels = written("levels", "src,dst,rssi\na,b,-60\n")
    assert site(layout__file=listed, channel__measurements=levels).link_ids == ("a-to-b",)


def test_a_riot_connection_is_perfect_and_symmetric_unless_it_says_otherwise():
    table, _ = measurements("fan gate\n\nlamp\tgate\t0.7\n# far\nfan lamp 0.2 0.5\n")
    assert ratios(table) == {
        ("fan", "gate"): 1,
        ("gate", "fan"): 1,
        ("lamp", "gate"): 0.7,
        ("gate", "lamp"): 0.7,
        ("fan", "lamp"): 0.2,
        ("lamp", "fan"): 0.5,
    }
    with pytest.raises(InputError, match="line 3: the delivery ratio 7 is outside 0 to 1"):
        measurements("a b 0.5\nb c\nc d 7\n")


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(2, 100), st.integers(2, 100)), min_size=1, max_size=5))
def test_ratios_read_back_equal_from_each_format(chain):
    edges = [(f"n{at}", f"n{at + 1}", *pair) for at, pair in enumerate(chain)]
    percent = {(a, b): out for a, b, out, _ in edges} | {(b, a): back for a, b, _, back in edges}
    for text in (
        "".join(f"{a} {b} {out / 100} {back / 100}\n" for a, b, out, back in edges),
        "tx,rx,pdr\n" + "".join(f"{a},{b},{share}\n" for (a, b), share in percent.items()),
    ):
        assert ratios(measurements(text)[0]) == {pair: n / 100 for pair, n in percent.items()}


def test_k7_keeps_ratios_by_direction_channel_and_time():
    table, _ = measurements(
        K7_HEAD + "2022-02-02 08:00:00,0,1,11,-70,0.75,50\n2022-02-02 08:00:04,1,0,-1,,0.0,50\n"
    )
    assert ratios(table) == {("0", "1"): 0.75, ("1", "0"): 0}
    assert (table.channels.tolist(), table.times_s.tolist()) == ([11, -1], [0, 4])


def test_a_bad_ratio_is_refused_with_or_without_levels():
    with pytest.raises(InputError, match="line 3: the delivery ratio 'good'"):
        measurements("src,dst,rssi,pdr\na,b,-60,0.5\nb,a,-61,good\n")
    with pytest.raises(InputError, match=r"line 4: the delivery ratio 1\.5 is outside 0 to 1"):
        measurements("src,dst,pdr\na,b,0.5\nb,a,0.6\nb,c,1.5\n")


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{title}\n" + GRID.format(70, 80)
            for title in ("Distance (m)", "Packet loss", "Loss (%)", "LQI", "SNR (dB)", "Humidity")
        ),
        "# latency between the nodes\n" + GRID.format(70, 80),
        "Noise (dBm)\n" + GRID.format(-90, -95),
        "etx,a,b\na,,30\nb,40,\n",
        "src,dst,loss (%)\na,b,30\n",
        "src,dst,loss\n,,%\na,b,30\n",
        "src,dst,loss\na,b,0.3\n",
        "Packet loss\nsrc,dst,loss\na,b,30\n",
        "src,dst,rssi\n,,mW\na,b,0.001\n",
        "# src dst snr\n0 1 -3\n1 0 -4\n",
        "# SNR\na,b,-3\nb,a,-4\n",
    ],
)
def test_another_quantity_is_not_taken_for_levels(text):
    with pytest.raises(InputError, match=r"does not say that it holds levels|is no level in dB"):
        measurements(text)


@pytest.mark.parametrize(
    ("title", "sign"),
    [
        ("Survey of the shed", 1),
        ("Path loss over distance", 1),
        ("# by script, 100 packets each", 1),
        ("Tuesday", -1),
        ("# tx power 0 dBm, noise floor -95", -1),
        ("RSSI and no SNR", -1),
    ],
)
def test_a_title_that_names_no_other_quantity_is_no_obstacle(title, sign):
    table, _ = measurements(f"{title}\n" + GRID.format(70 * sign, 80 * sign))
    assert means(table) == {("a", "b"): -70, ("b", "a"): -80}


@pytest.mark.parametrize("everywhere", ["", "-1"])
@pytest.mark.parametrize(("channel", "level"), [(15, -50), (20, -84), (25, -67)])
def test_a_row_for_all_channels_yields_to_the_channels_own(everywhere, channel, level):
    rows = [f"0,1,{everywhere},-67,1", "0,1,15,-50,1", "0,1,20,-84,1", "1,0,25,-40,1"]
    scenario = k7_site(rows, f"tx,rx,channel\n0,1,{channel}\n")
    np.testing.assert_allclose(levels_dbm(scenario.world.site), level)
