"""The floor for a run over MQTT: the same messages in the same rounds, with nothing computed.

As a script, this is one echoing agent: python -m benchmarks.echo CLIENT LINK
"""

import asyncio
import os
import sys
import time
from collections.abc import Callable

from air_interface import codec
from air_interface.broker import URL_VARIABLE, Broker
from air_interface.mqtt.connection import Connection
from air_interface.mqtt.session import CLIENT_VARIABLE
from air_interface.slotted.messages import Plan

BARE = "bare"
Pattern = list[dict[int, bytes]]
Messages = list[tuple[str, bytes]]
Handler = Callable[[str, bytes], None]
_UP, _DOWN = (f"spatial-csma/run-000000000000/{way}/spatial-csma/" for way in ("up", "down"))


def _text(text: str) -> bytes:
    return len(text).to_bytes(2) + text.encode()


def _packet(first_byte: int, body: bytes) -> bytes:
    size = len(body)
    length = bytes([size]) if size < 128 else bytes([size & 127 | 128, size >> 7])
    return bytes([first_byte]) + length + body


class BareClient(asyncio.Protocol):
    """Just enough MQTT to echo, which is about the least that Python can spend on a message."""

    def __init__(self, on_message: Handler) -> None:
        self.subscribed = asyncio.Event()
        self._on_message = on_message
        self._unread = b""

    def data_received(self, data: bytes) -> None:
        data, at = self._unread + data, 0
        while len(data) - at > 2:
            size, start = data[at + 1], at + 2
            if size > 127:
                size, start = size & 127 | data[at + 2] << 7, at + 3
            if start + size > len(data):
                break
            if data[at] == 0x30:
                payload = start + 2 + int.from_bytes(data[start : start + 2])
                self._on_message("", data[payload : start + size])
            elif data[at] == 0x90:
                self.subscribed.set()
            at = start + size
        self._unread = data[at:]


async def connect(
    client: str, broker: Broker, name: str, topic: str, on_message: Handler, more_is_due=bool
):
    """A function that publishes, and one that closes."""
    if client != BARE:
        os.environ[CLIENT_VARIABLE] = client
        connection = Connection(broker, name, [topic], on_message, None, more_is_due)
        await connection.open(10)

        def publish_each(messages: Messages) -> None:
            for message in messages:
                connection.publish(*message)

        return publish_each, connection.close
    endpoint, loop = broker.endpoints[0], asyncio.get_running_loop()
    transport, bare = await loop.create_connection(
        lambda: BareClient(on_message), endpoint.host, endpoint.port
    )
    transport.max_size = 2**16  # or every read allocates 256 KiB
    login = b"".join(map(_text, (name, broker.username or "", broker.password or "")))
    transport.write(_packet(0x10, _text("MQTT") + b"\x04\xc2\x00\x00" + login))
    transport.write(_packet(0x82, b"\x00\x01" + _text(topic) + b"\x00"))
    await bare.subscribed.wait()

    async def close() -> None:
        transport.close()

    def publish(messages: Messages) -> None:
        transport.write(b"".join(_packet(0x30, _text(to) + payload) for to, payload in messages))

    return publish, close


async def replay(
    client: str, broker: Broker, links: int, pattern: Pattern, start_agents: Callable[[], None]
) -> float:
    """The seconds that the rounds take, once all agents have reported."""
    loop = asyncio.get_running_loop()
    awaited, done = links, loop.create_future()

    def on_message(_topic: str, _payload: bytes) -> None:
        nonlocal awaited
        awaited -= 1
        if awaited == 0:
            done.set_result(None)

    publish, close = await connect(
        client, broker, "emulator", f"{_UP}#", on_message, lambda: awaited
    )
    start_agents()
    await asyncio.wait_for(done, 120)
    began = time.perf_counter()
    for requests in pattern:
        awaited, done = len(requests), loop.create_future()
        publish([(f"{_DOWN}{link:016d}", payload) for link, payload in requests.items()])
        await done
    elapsed_s = time.perf_counter() - began
    await close()
    return elapsed_s


async def echo_forever(client: str, link: int) -> None:
    name, response = f"{link:016d}", codec.encode(Plan(1000, 5, True, False))
    broker = Broker.from_url(os.environ[URL_VARIABLE])
    answer = [(_UP + name, response)]
    publish, _ = await connect(client, broker, name, _DOWN + name, lambda *_: publish(answer))
    publish(answer)
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(echo_forever(sys.argv[1], int(sys.argv[2])))
