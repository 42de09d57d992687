"""A loopback relay between the agent and the broker, which can be cut."""

import asyncio
import contextlib

from air_interface.broker import Endpoint


class Cable:
    def __init__(self, broker: Endpoint) -> None:
        self._broker = broker
        self._ends: list[asyncio.StreamWriter] = []
        self._carrying: set[asyncio.Task[None] | None] = set()

    async def open(self) -> Endpoint:
        self._server = await asyncio.start_server(self._carry, "127.0.0.1", 0)
        return Endpoint("127.0.0.1", self._server.sockets[0].getsockname()[1])

    def cut(self) -> None:
        """Drop the present connections. New ones are still accepted."""
        while self._ends:
            self._ends.pop().transport.abort()

    async def close(self) -> None:
        self._server.close()
        self.cut()
        await asyncio.gather(*filter(None, self._carrying), return_exceptions=True)

    async def _carry(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._carrying.add(asyncio.current_task())
        far_reader, far_writer = await asyncio.open_connection(self._broker.host, self._broker.port)
        self._ends += [writer, far_writer]
        if not self._server.is_serving():  # `close` came meanwhile, and waits for this to end
            self.cut()
        await asyncio.gather(_copy(reader, far_writer), _copy(far_reader, writer))


async def _copy(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    with contextlib.suppress(OSError):
        while data := await reader.read(65536):
            writer.write(data)
    writer.close()
