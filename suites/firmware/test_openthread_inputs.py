"""What a test can learn from a node of ot-rfsim and set in it, and frames that come in one go."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from air_interface.errors import RunError
from air_interface.nodes.calls import MAX_SERIAL_BYTES, Emit, Write
from node_agent.nodes.stacks.rfsim_reports import Reports
from node_agent.nodes.state import PendingCalls
from spatial_csma import run
from spatial_csma.testing import Network
from tests.support.nodes import line, nodes_scenario
from tests.support.stacks import build_rfsim_node, typed


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return build_rfsim_node(tmp_path_factory.mktemp("built") / "ot-cli-ftd")


def network(program, out=None, **keys):
    return Network(nodes_scenario(line(2), nodes__firmware=program, duration_s=9, **keys), out=out)


def reported(net):
    list(net.lines(0))
    return [(each.name, each.value) for each in net.statuses()]


def test_each_pushed_pair_is_a_status_except_that_of_a_frame(program):
    with network(program) as net:
        net.run(1)
        assert net.status("1")["rloc16"] == "2048"
        reported(net)
        for pushed in (
            "role=4;parid=7f",
            "transmit=11,d841,3",
            "nonsense",
            "mode=",
            "x" * 33 + "=1",
        ):
            net.type("0", f"push {pushed}")
        assert reported(net) == [("role", "4"), ("parid", "7f"), ("mode", "")]
        assert net.time_us == 1_000_000


def test_its_parameters_are_reported_and_outlive_a_reset(program):
    def parameters():
        reported(net)
        status = net.status("0").items()
        return {name[6:]: int(value) for name, value in status if name.startswith("rfsim.")}

    with network(program, radio__noise_dbm=-104) as net:
        usual = {"rxsens": -104, "ccath": -75, "cslacc": 20, "cslunc": 10}
        usual |= {"txintf": 0, "clkdrift": 0, "bitrate": 250_000}
        assert parameters() == usual
        chosen = {"rxsens": -90, "cslacc": 65, "cslunc": 223, "clkdrift": -7, "txintf": 0}
        for name, value in chosen.items():
            net.set("0", name, value)
        net.type("0", "ccathreshold -60")
        assert parameters() == usual | chosen | {"ccath": -60}
        net.type("0", "reset")
        assert parameters() == usual | chosen | {"ccath": -60}


@pytest.mark.parametrize(
    ("node", "name", "value", "words", "fate"),
    [
        ("1", "rxsens", -67, "acked", "received"),
        ("1", "rxsens", -65, "no ACK", "too-weak"),
        ("0", "ccath", -101, "busy at -100 dBm", None),
    ],
)
def test_a_threshold_is_applied_and_replayed(program, node, name, value, words, fate):
    with network(program, out="run") as net:
        net.set(node, name, value)
        net.run(1)
        assert net.command("0", "send 2", until=words)[-1] == words
        net.run()
        assert next(iter(net.frames()["fate"].to_pylist()), None) == fate
        digest = net.summary()["digest"]
    assert run("run/scenario.toml", runtime="inproc").summary["digest"] == digest


@pytest.mark.parametrize("ppm", [-32_768, -20, 20, 32_767])
def test_a_drifting_clock_moves_alarms_and_loses_no_ack(program, ppm):
    sends = [typed("0", 2 + 0.01 * number, "send 2") for number in range(50)]
    with network(program, serial=sends) as net:
        for node in "01":
            net.set(node, "clkdrift", ppm)
        net.command("0", "alarm 1000000", until=re.compile("^alarm"))
        assert net.time_us == pytest.approx(1e6 / (1 + ppm / 1e6), abs=1)
        net.run()
    assert net.console("0").count("acked") == 50


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("bitrate", 100_000, "bitrate must stay 250000, because all radios"),
        ("txintf", 10, "txintf must stay 0, .*use the fault jammer"),
        ("cslacc", 256, "cslacc = 256: must be 0 to 255"),
        ("rxsense", 1, "OpenThread has no input 'rxsense'; did you mean 'rxsens'"),
    ],
)
def test_an_input_that_it_cannot_apply_is_refused(program, name, value, words):
    with pytest.raises(RunError, match=f"node '1'.*{words}"), network(program) as net:
        net.set("1", name, value)
        net.run(1)


def test_its_log_can_be_followed_apart_from_the_console(program):
    with network(program) as net:
        reported(net)
        for level, text in ((0, "[C] one"), (4, "[I] two"), (4, "[D] three"), (0, "[I] four")):
            net.set("0", "log", level)
            net.type("0", f"note {text}")
            assert reported(net) == [("log", "00:00:00.000 [I] two")] * ("two" in text)
    assert all(printed.startswith("> note") for printed in net.console("0")[1:])


@pytest.mark.parametrize("alarm_us", [150, 400, 775, 790, 1700, 1800])
def test_an_alarm_near_a_frame_is_on_time(program, alarm_us):
    """The frame is on the air from 168 to 776 us."""
    with network(program) as net:
        net.run(1)
        net.type("0", "send 0")
        net.command("1", f"alarm {alarm_us}", until=re.compile("^alarm"))
        assert net.time_us == 1_000_000 + alarm_us
        net.run(1)
    assert net.console("1")[1:] == [f"> alarm {alarm_us}", "alarm"]


def test_a_line_that_is_typed_during_a_frame_is_answered_then(program):
    with network(program) as net:
        net.run(1)
        net.type("0", "send 2")
        net.run(0.0005)
        assert net.command("1", "floor", until="dBm") == ["> floor", "-100 dBm"]
        assert net.time_us == 1_000_500
        net.run_until("acked", "0")


def test_a_cca_just_after_a_frame_waits_for_the_turnaround(program):
    with network(program) as net:
        net.run(1)
        net.type("1", "relay 9")
        net.type("0", "send 0")
        net.run(1)
        first, second = net.frames().to_pylist()
    assert second["start_us"] - first["end_us"] == 40 + 128 + 40


def test_only_a_node_with_no_short_address_can_sniff(program):
    with network(program, serial=[typed("1", 0, "relay 8")]) as net:
        for command, senders in (("floor", ["0"]), ("detach", ["0", "0", "1"])):
            net.type("1", command)
            net.type("0", "send 9")
            net.run(1)
            assert net.frames()["sender"].to_pylist() == senders


@settings(max_examples=50)
@given(st.lists(st.binary(min_size=1, max_size=2048) | st.just(b"x" * 2048), max_size=5))
def test_raw_output_is_whole_and_fits_the_wire(chunks):
    reports = Reports(calls := PendingCalls(), 0, is_raw=True)
    for chunk in [*chunks, b"\nend\r\n"]:
        reports.write(chunk)
    made = calls.take()
    emitted = [call.data for call in made if type(call) is Emit]
    assert b"".join(emitted) == b"".join(chunks) + b"\nend\r\n"
    assert max(map(len, emitted)) <= MAX_SERIAL_BYTES
    assert made[-1] == Write("end")
