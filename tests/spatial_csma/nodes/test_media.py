"""The radio media of Cooja, TSCH-Sim and OTNS. Expected values follow those tools' formulas."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, special, stats

from air_interface.errors import InputError
from spatial_csma import load_scenario
from spatial_csma.running import summarise
from spatial_csma.scenario.saving import save_scenario


def tags(**values):
    return "".join(f"<{tag}>{value}</{tag}>" for tag, value in values.items())


def cooja(medium, xs=(0, 90), inside="", beside="", **values):
    mote = '<mote><interface_config>Position<pos x="{}" y="0"/></interface_config></mote>'
    medium = tags(radiomedium=f"org.contikios.cooja.radiomediums.{medium}{tags(**values)}{inside}")
    return tags(simconf=tags(simulation=medium + beside + "".join(map(mote.format, xs))))


def edge(source, radio, **values):
    return tags(edge=tags(source=source, dest="DGRMDestinationRadio" + tags(radio=radio, **values)))


def tsch_sim(connections, xs=(0, 45), **keys):
    places = [{"ID": node, "X": x, "Y": 0} for node, x in enumerate(xs, 1)]
    types = [{"NAME": "n", "START_ID": 1, "COUNT": max(len(xs), 2)}]
    return json.dumps({"NODE_TYPES": types, "POSITIONS": places, "CONNECTIONS": connections} | keys)


def among_all(model):
    return [{"NODE_TYPE": "n", "LINK_MODEL": model}]


def otns(x, network="", own=""):
    nodes = (
        f"  - {{id: 1, type: router, pos: [0, 0]}}\n  - {{id: 2, type: sed, pos: [{x}, 0]{own}}}\n"
    )
    return f"network: {{{network}}}\nnodes:\n{nodes}"


def scenario(text, keys=None):
    Path("site.txt").write_text(text)
    traffic = {"model": "periodic", "interval_s": 0.01}
    usual = {"nodes": {"file": "site.txt"}, "traffic": traffic, "mac": {"policy": "aloha"}}
    return load_scenario(usual | {"duration_s": 3}, keys or {})


def path(loaded, time_s=0, channel=11):
    """The level and the ratio from the second node to the first."""
    (mw,), (ratio,) = loaded.world.arriving(1, np.array([0]), channel, 0, time_s)
    return 10 * np.log10(mw) if mw else None, ratio


def logistic(margin_db, sigma):
    return integrate.quad(
        lambda x: special.expit(margin_db + sigma * x) * stats.norm.pdf(x), -9, 9
    )[0]


LOSSY = cooja("UDGM", transmitting_range=140, success_ratio_rx=0.2)
FIXED = [{"FROM_ID": 2, "TO_ID": 1, "RSSI": -75, "LINK_QUALITY": 0.6}]
EDGES = edge(2, 1, ratio=0.3, signal=-70) + edge(2, 1, ratio=0.8, signal=-60, channel=26)
PATHS = {
    "UDGM": (LOSSY, -64.643, 0.6694),
    "only interfering": (cooja("UDGM"), -95, 0),
    "beyond that": (cooja("UDGM", (0, 101)), None, 0),
    "at the edge": (cooja("UDGM", (0, 50), success_ratio_tx=0.5), -95, 0.5),
    "constant": (cooja("UDGMConstantLoss", (0, 10), success_ratio_rx=0.8), -27, 0.8),
    "logistic": (cooja("LogisticLoss", (0, 10)), -90.969, logistic(1.031, 3)),
    "logistic, beyond": (cooja("LogisticLoss", (0, 20)), None, 0),
    "DGRM": (cooja("DirectedGraphMedium", inside=EDGES), -70, 0.3),
    "DGRM, one way": (cooja("DirectedGraphMedium", inside=edge(1, 2)), None, 0),
    "range": (tsch_sim(among_all("UDGM"), UDGM_TRANSMIT_RANGE_M=30), None, 0),
    "disc": (tsch_sim(among_all("UDGM"), UDGM_RX_SUCCESS=0.5, TX_POWER_DBM=3), -83.5, 0.595),
    "fixed": (tsch_sim(FIXED, ()), -75, 0.6),
    "by default": (tsch_sim([], (0, 150)), -96.252, special.expit(-0.252)),
    "weaker": (tsch_sim([], (0, 100), TX_POWER_DBM=-5), -95.969, special.expit(0.031)),
}


@pytest.mark.parametrize(("text", "dbm", "ratio"), PATHS.values(), ids=PATHS)
def test_a_path_has_the_tools_level_and_ratio_and_is_stored_so(text, dbm, ratio):
    first = scenario(text)
    Path("out").mkdir()
    save_scenario(first, Path("out"))
    again = load_scenario("out/scenario.toml")
    assert path(first) == path(again) == path(load_scenario(first.to_dict()))
    assert path(first) == pytest.approx((dbm, ratio), abs=0.001)


@pytest.mark.parametrize("defaults", [True, False])
@pytest.mark.parametrize(
    ("text", "keys", "ratio"),
    [
        (LOSSY, {"layout.scale": 0.5}, 0.67),
        (LOSSY, {"channel.path_loss_exponent": 2, "channel.fading": "none"}, 1),
        (tsch_sim(FIXED, ()), {}, 0.6),
        (otns(450, "radio-range: 150"), {}, 0),
        (otns(450, "radio-range: 150", ", radio-range: 500"), {"channel.fading": "none"}, 1),
    ],
    ids=["scaled", "replaced", "no map", "OTNS", "a node's own range"],
)
def test_a_run_delivers_that_and_replays(text, keys, ratio, defaults):
    first = scenario(text, keys)
    Path("out").mkdir()
    save_scenario(first, Path("out"), defaults)
    Path("site.txt").unlink()
    summary = summarise(first)
    assert summary["delivery_ratio"] == pytest.approx(ratio, abs=0.07)
    assert summarise(load_scenario("out/scenario.toml"))["digest"] == summary["digest"]


def test_a_channels_own_connection_comes_first_and_chooses_the_channel():
    assert path(scenario(cooja("DirectedGraphMedium", inside=EDGES)), channel=26)[1] == 0.8
    only_20 = scenario(tsch_sim([FIXED[0] | {"LINK_QUALITY": {"20": 0.4}}]))
    assert (list(only_20.world.channels), path(only_20, channel=20)[1]) == ([20, 20], 0.4)
    assert path(only_20) == (None, 0)


def test_a_type_of_node_has_its_own_range_and_reaches_only_the_types_that_it_names():
    types = [{"NAME": name, "COUNT": 1} for name in "abc"]
    types[1] |= {
        "UDGM_TRANSMIT_RANGE_M": 99,
        "CONNECTIONS": [{"NODE_TYPE": "a", "LINK_MODEL": "UDGM"}],
    }
    paths = scenario(tsch_sim([], (0, 80, 81), NODE_TYPES=types)).world.paths
    nodes = np.arange(3)
    assert paths.ratios(nodes[:, np.newaxis], nodes, 11, 0).tolist() == [
        [0, 0, 0],
        [1, 0, 0],
        [0, 0, 0],
    ]


def test_a_medium_follows_motion_and_moves():
    Path("way.dat").write_text("1 2 140 0\n1 4 500 0\n1 9 90 0\n")
    keys = {"layout.mobility": "way.dat", "move": [{"node": 2, "at_s": 6, "position": [70, 0]}]}
    loaded = scenario(LOSSY, keys)
    assert [path(loaded, t)[1] for t in (1, 3, 5, 7)] == pytest.approx(
        [0.6694, 0.2, 0, 0.8], abs=0.001
    )


@pytest.mark.parametrize(
    ("text", "keys", "said"),
    [
        (cooja("MRM"), {}, "'MRM', which is not modelled here; .* channel.path_loss_exponent"),
        (cooja("LogisticLoss", enable_time_variation="true"), {}, "not modelled"),
        (tsch_sim(among_all("PisterHack")), {}, "'PisterHack', which is not modelled"),
        (tsch_sim([], TRACE_FILE="a.k7"), {}, "TRACE_FILE, which is not modelled"),
        (tsch_sim(among_all("UDGM"), ()), {}, "has no positions"),
        (tsch_sim([{"NODE_TYPE": "m"}]), {}, "'m', which is unknown"),
        (tsch_sim(FIXED)[:-1], {}, "not valid JSON"),
        (cooja("UDGM", success_ratio_rx=80), {}, "success_ratio_rx 80 is outside 0 to 1"),
        (tsch_sim(FIXED), {"move": [{"node": 1, "position": [1, 1]}]}, "cannot be moved"),
        ("id,x,y\na,0,0\n", {"channel.medium": "site.txt"}, "no Cooja or TSCH-Sim file"),
    ],
    ids=range(10),
)
def test_what_cannot_be_applied_is_refused(text, keys, said):
    with pytest.raises(InputError, match=said):
        scenario(text, keys)


def test_path_loss_replaces_a_medium_that_is_not_modelled():
    assert scenario(cooja("MRM"), {"channel.path_loss_exponent": 3}).warnings == ()


def test_a_simulations_start_delay_is_the_default_spread_of_boots():
    text = cooja("UDGM", beside=tags(motedelay_us=5_000_000))
    assert scenario(text).settings.nodes.boot_spread_s == 5
    assert scenario(text, {"nodes.boot_spread_s": 0}).settings.nodes.boot_spread_s == 0


def test_otns_types_are_stored_and_named_as_unused_without_openthread():
    Path("out").mkdir()
    save_scenario(scenario(otns(50)), Path("out"))
    again = load_scenario("out/scenario.toml")
    assert again.deployment.given.columns == {"type": ["router", "sed"]}
    assert again.warnings == ("the `type` of 2 nodes has no effect: it is for OpenThread",)
    assert scenario("id,x,y,type\na,0,0,sensor\nb,1,0,\n").deployment.given.columns == {}
