"""What `Connection` promises, with either client library."""

import asyncio
import contextlib
from itertools import cycle
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from air_interface.broker import Broker, Endpoint
from air_interface.mqtt.connection import Connection
from tests.support.brokers import embedded_broker

pytestmark = pytest.mark.usefixtures("each_client")


async def test_a_close_sends_what_is_queued_in_order_and_sets_off_no_will():
    payloads = [Random(size).randbytes(size) for size in (1, 127, 128, 70_000, 300_000, 2)]
    inbox = asyncio.Queue()
    with embedded_broker() as broker:
        listener = Connection(broker, "listener", ["t"], lambda _, got: inbox.put_nowait(got))
        await listener.open(5)
        for name, batch in (("first", payloads), ("second", [b"the end"])):
            sender = Connection(broker, name, [], print, will=("t", b"a will"))
            await sender.open(5)
            for payload in batch:
                sender.publish("t", payload)
            await sender.close()
            assert [await asyncio.wait_for(inbox.get(), 20) for _ in batch] == batch
        await listener.close()


def publish_packet(payload):
    size = 3 + len(payload)
    length = bytes([size]) if size < 128 else bytes([size & 127 | 128, size >> 7])
    return b"\x30" + length + b"\x00\x01t" + payload


async def received_from_a_dribbling_broker(payloads, cuts):
    async def dribble(reader, writer):
        with contextlib.closing(writer):
            await reader.read(1000)
            writer.write(b"\x20\x02\x00\x00")  # CONNACK
            subscribe = await reader.read(1000)
            stream = b"\x90\x03" + subscribe[2:4] + b"\x00"  # SUBACK
            stream += b"".join(map(publish_packet, payloads))
            sizes = cycle(cuts)
            while stream:
                size = next(sizes)
                writer.write(stream[:size])
                stream = stream[size:]
                await asyncio.sleep(0.0002)
            await reader.read(1000)

    inbox = asyncio.Queue()
    async with await asyncio.start_server(dribble, "127.0.0.1", 0) as server:
        broker = Broker((Endpoint(*server.sockets[0].getsockname()),))
        connection = Connection(broker, "c", ["t"], lambda _, got: inbox.put_nowait(got))
        await connection.open(5)
        received = [await asyncio.wait_for(inbox.get(), 20) for _ in payloads]
        await connection.close()
    return received


@settings(max_examples=20)
@given(
    sizes=st.lists(st.sampled_from([0, 1, 9, 124, 125, 200]), min_size=1, max_size=4),
    cuts=st.lists(st.integers(1, 150), min_size=2, max_size=5),
)
def test_messages_arrive_whole_wherever_the_stream_is_cut(sizes, cuts):
    payloads = [Random(number).randbytes(size) for number, size in enumerate(sizes)]
    assert asyncio.run(received_from_a_dribbling_broker(payloads, cuts)) == payloads
