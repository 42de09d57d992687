"""What a user's MAC and routing can do, and what they are told when they cannot."""

import textwrap
from pathlib import Path

import pytest

from air_interface.errors import InputError, RunError
from node_agent.nodes import BROADCAST, Mac, Routing
from spatial_csma import load_scenario, run
from spatial_csma.running import summarise
from tests.support.nodes import fault, finished, line, network, nodes_scenario, star


def run_file(body, base="Mac"):
    """The body starts at line 4."""
    indented = textwrap.indent(body, "    ")
    Path("mine.py").write_text(
        f"from node_agent.nodes import *\n\nclass Mine({base}):\n{indented}\n"
    )
    keys = nodes_scenario(star(1), duration_s=1, traffic__interval_s=0.1)
    return summarise(load_scenario(keys, {f"{base.lower()}.policy": "mine.py:Mine"}))


@pytest.mark.parametrize(
    ("statement", "said"),
    [
        ("await self.node.send(bytes(128))", "a frame has 1 to 127 bytes, not 128"),
        ("await self.node.send('text')", "a frame is bytes, not str"),
        ("await self.node.send(b'x', at=self.node.now - 5)", "cannot begin 5 us ago"),
        ("await self.node.send(b'x', at=self.node.now + 191)", "needs 192 us to get ready"),
        ("await self.node.send(b'x', after_us=-1)", "cannot begin in 191 us"),
        ("await self.node.send(b'x', power_dbm=float('nan'))", "a power of nan dBm"),
        ("await self.node.send(b'x', await_ack=True)", "needs a sequence number"),
        ("self.node.send(b'x'); self.node.assess()", "still sending or assessing"),
        ("self.node.listen(300)", "channel 300 is not 0 to 255"),
        ("self.node.listen_in(Windows(0, 20, (11,), 10))", "longer than its period"),
        ("await self.node.sleep(-1)", "in the past"),
        ("self.node.start(self.run)", "takes a call of an `async def`"),
        ("self.node.packets.done(Packet(b'', 0, 0))", "not in the node's queue"),
        ("import asyncio; await asyncio.sleep(0)", "may await only its node"),
        ("while True: self.node.print(1)", "the console is flooded"),
        ("while True: self.node.listen()", "were made at one instant"),
        ("while True: self.node.listen_in(Windows(0, 5, [11] * 10**6))", "at one instant"),
        ("while True: self.node.sleep(5)", "was not awaited"),
        ("self.node.sleep(5); await self.node.assess()", "was not awaited"),
        ("self.node.send(b'x').outcome", "put `await` before the call"),
        ("self.node.listen_in(Windows(0, 5, 11))", "such as (11,)"),
        ("1 / 0", "ZeroDivisionError"),
    ],
)
def test_an_impossible_call_names_the_node_the_time_and_the_line(statement, said):
    with pytest.raises(RunError) as error:
        run_file(f"async def run(self):\n    await self.node.sleep(1500)\n    {statement}")
    assert str(error.value).startswith("node '0', 0.001500 s: ")
    assert said in str(error.value) and "(mine.py, line 6: " in str(error.value)


@pytest.mark.parametrize(
    ("body", "base", "said"),
    [
        ("def run(self): pass", "Mac", "Mine.run must be an `async def`"),
        ("async def on_frame(self, frame): pass", "Mac", "on_frame must be a plain `def`"),
        ("async def rnu(self): pass", "Mac", "has no method run"),
        ("def on_frames(self, frame): pass", "Mac", "did you mean on_frame"),
        ("pass", "Routing", "has no method next_hop"),
        ("def __init__(self): pass\nasync def run(self): pass", "Mac", "use setup"),
    ],
)
def test_a_class_that_cannot_work_is_refused_as_it_is_loaded(body, base, said):
    with pytest.raises(InputError, match=said):
        run_file(body, base)


def test_a_message_that_is_too_long_names_the_routings_line():
    body = "def setup(self): self.node.packets.post(bytes(115))\ndef next_hop(self, packet): pass"
    with pytest.raises(RunError, match=r"at most 114 bytes, not 115 \(mine.py, line 4"):
        run_file(body, "Routing")


def test_a_console_takes_a_megabyte_a_second_and_a_flood_names_its_line():
    body = "async def run(self):\n  while True:\n    await self.node.sleep({})\n"
    body += "    self.node.print('x' * 1980)"
    assert run_file(body.format(2000))["duration_s"] == 1
    with pytest.raises(RunError, match=r"0\.05\d+ s: .*console is flooded.*mine.py, line 7"):
        run_file(body.format(100))


def test_what_is_printed_just_before_a_failure_is_in_the_log():
    Path("mine.py").write_text(
        "from node_agent.nodes import Mac\nclass Mine(Mac):\n"
        "    def setup(self): self.node.print('hello'); 1 / 0"
    )
    keys = nodes_scenario(star(1), mac__policy="mine.py:Mine")
    with pytest.raises(RunError, match=r"0\.000000 s: ZeroDivisionError.*mine.py, line 3"):
        run(keys, runtime="inproc", out="out")
    assert Path("out/serial.log").read_text() == "0.000000\t0\thello\n0.000000\t1\thello\n"


def test_a_long_line_goes_on_in_the_next():
    class Talks(Mac):
        def setup(self):
            self.node.print("ü" * 4000 + "end\n")

    assert finished(star(1), Talks, duration_s=0.1).console(0) == [*["ü" * 2000] * 2, "end", ""]


def test_all_consoles_together_have_a_limit(monkeypatch):
    class Talks(Mac):
        async def run(self):
            while True:
                await self.node.sleep(1000)
                self.node.print("x" * 980)

    monkeypatch.setattr("channel_emulator.nodes.hosts._MOST_PRINTED_BYTES", 10**6)
    with pytest.raises(RunError, match=r"0\.501000 s: the consoles have printed 1 MB.*'xxx"):
        finished(star(1), Talks, duration_s=1)


def test_only_the_last_save_of_an_instant_is_sent():
    body = "def setup(self):\n    for n in range(40): self.node.save(bytes([n]) * 32768)"
    run_file(body)
    keys = nodes_scenario(star(1), duration_s=1, mac__policy="mine.py:Mine")
    assert run(keys, runtime="processes").summary["duration_s"] == 1


def test_a_line_of_one_boot_is_not_typed_in_the_next():
    class Echo(Mac):
        def on_line(self, line):
            self.node.print(line)

    keys = {"serial": [{"line": "up", "at_s": 1, "every_boot": True}], "duration_s": 1.5}
    net = network(star(1), Echo, fault=[fault("crash", [1], at_s=0.5, until_s=0.6)], **keys)
    net.run()
    assert (net.console(0), net.console(1)) == (["up"], [])


def test_a_loop_in_which_no_time_passes_is_ended(monkeypatch):
    monkeypatch.setattr("channel_emulator.nodes.hosts._MOST_EVENTS_AT_ONCE", 50)
    with pytest.raises(RunError, match="no time passing"):
        run_file("async def run(self):\n    while True: await self.node.sleep(0)")


def test_tasks_share_one_timer_and_a_wait_for_a_frame_can_time_out():
    class Twice(Mac):
        async def run(self):
            self.start = self.node.now
            self.node.listen(filter=False)
            self.node.start(self.waits())
            await self.node.sleep(3000)
            if self.node.address:
                await self.node.send(b"x")

        async def waits(self):
            for _ in range(2):
                frame = await self.node.next_frame(2000)
                self.node.print(self.node.now - self.start, frame and frame.data)

    net = finished(star(1), Twice, duration_s=1)
    assert net.console(0) == ["2000 None", f"{3000 + 192 + 7 * 32} b'x'"]
    assert net.console(1) == ["2000 None", "4000 None"]


def test_a_typed_line_reaches_the_node_at_its_time():
    class Echo(Mac):
        def on_line(self, line):
            self.node.print(line.upper(), "\nnext")

    net = network(star(1), Echo, serial=[{"node": 1, "at_s": 0.25, "line": "ping"}])
    net.run(0.25)
    assert net.console(1) == []
    net.run(0.000001)
    assert (net.console(0), net.console(1)) == ([], ["PING ", "next"])


def test_a_routing_finds_its_way_by_broadcast_messages():
    class Gradient(Routing):
        def setup(self):
            self.parent = None
            if self.node.address == self.node.sink:
                self.node.packets.post(b"\0")

        def on_message(self, message, sender, frame):
            if self.parent is None and self.node.address != self.node.sink:
                self.parent, self.depth = sender, message[0] + 1
                self.node.packets.post(bytes([self.depth]))

        def next_hop(self, packet):
            return self.parent

    net = finished(line(4), routing=Gradient, warm_up_s=1.0, traffic__interval_s=5)
    assert [net.routing(node).depth for node in (1, 2, 3)] == [1, 2, 3]
    assert net.summary()["delivery_ratio"] == 1
    broadcasts = [row for row in net.frames().to_pylist() if row["fate"] == "broadcast"]
    assert [row["receivers"] for row in broadcasts] == [1, 2, 2, 1]


def test_a_flooded_packet_is_delivered_once_and_counted_again():
    class Flood(Routing):
        def setup(self):
            self.seen = set()

        def next_hop(self, packet):
            self.seen.add(packet.data)
            return BROADCAST

        def accepts(self, packet, sender):
            return packet.destination == self.node.address or packet.data not in self.seen

    diamond = dict.fromkeys([(3, 1), (3, 2), (1, 2), (1, 0), (2, 0)], -60)
    quiet = [{"ids": [1, 2], "to": ""}]
    summary = finished(diamond, routing=Flood, node=quiet, traffic__interval_s=1).summary()
    assert summary["generated"] >= summary["delivered"] > 0.8 * summary["generated"]
    assert summary["duplicates"] > 0.7 * summary["delivered"]
    assert summary["mean_hops"] == 2


def test_a_relay_with_a_full_queue_is_where_the_packet_is_lost():
    keys = {"routing__policy": "static", "traffic__buffer": 2, "traffic__interval_s": 0.02}
    never_acked = [fault("partition", [0], interference=False)]
    relay = [{"ids": [1], "to": "", "params": {"max_retries": 100}}]
    rows = finished(line(3), fault=never_acked, node=relay, duration_s=2, **keys).summary()[
        "per_node"
    ]
    assert rows[1]["dropped_here"]["queue-full"] > 20


def test_the_settings_of_csma_ca():
    def frames(**params):
        keys = {"traffic__model": "periodic", "traffic__interval_s": 1, "duration_s": 1.9}
        deaf = [fault("frame-loss", [0], probability=1.0)]
        net = finished(star(1), mac__params=params, fault=deaf, **keys)
        return net.summary()["frames_sent"] / net.summary()["generated"], net.summary()["dropped"]

    assert [frames()[0], frames(max_retries=6)[0]] == [4, 7]
    assert frames(ack=False)[0] == 1 and list(frames(ack=False)[1]) == ["fault"]


def test_a_param_that_the_users_file_never_reads_gets_a_warning():
    Path("mine.py").write_text(
        "from node_agent.nodes.macs.csma_ca import CsmaCa\n"
        "class Mine(CsmaCa):\n    defaults = CsmaCa.defaults | {'beta': 1}\n"
    )
    keys = {"mac.policy": "mine.py:Mine", "mac.params": {"beta": 2, "min_be": 2, "btea": 3}}
    assert load_scenario(nodes_scenario(star(1)), keys).warnings == (
        "mac.params.btea has no effect: no policy reads it; did you mean 'beta'?",
    )


def test_going_back_to_a_distant_timer_does_not_fill_the_agenda():
    class Busy(Mac):
        async def run(self):
            self.node.start(self.waits())
            while True:
                await self.node.sleep(100)
                await self.node.assess()

        async def waits(self):
            await self.node.sleep(50e6)

    net = network(star(1), Busy)
    net.run(0.2)
    assert len(net._emulator._agenda) < 10


def test_a_packet_is_not_done_while_its_frame_is_unsent():
    body = "p = await self.node.packets.next(); self.node.send(p.data); self.node.packets.done(p)"
    with pytest.raises(RunError, match="put `await` before send"):
        run_file(f"async def run(self):\n    {body}")


def test_flash_outlives_a_reboot_and_not_the_run():
    class Counts(Mac):
        def setup(self):
            self.node.print(len(self.node.flash))
            self.node.save(self.node.flash + b"x")

    crashes = [fault("crash", ["1"], at_s=at_s, until_s=at_s + 0.5) for at_s in (1, 2)]
    for _ in range(2):
        net = finished(line(2), Counts, duration_s=3, fault=crashes)
        assert (net.console(0), net.console(1)) == (["0"], ["0", "1", "2"])
