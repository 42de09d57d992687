"""Loopback proxies in front of a broker: one that is far away, and one that objects."""

import contextlib
import queue
import socket
import socketserver
import threading
import time

from tests.support.flaky_proxy import read_packet


class HangUp(Exception):  # noqa: N818
    pass


@contextlib.contextmanager
def proxy(broker_port, round_trip_s=0.0, inspect=lambda packet: None):
    """Yields its URL. `inspect` sees each packet from a client, and may raise HangUp."""

    def carry(source, target, look):
        line = queue.Queue()

        def deliver():
            with contextlib.suppress(OSError):
                while item := line.get():
                    time.sleep(max(item[0] - time.monotonic(), 0))
                    target.sendall(item[1])
            with contextlib.suppress(OSError):
                target.shutdown(socket.SHUT_RDWR)

        courier = threading.Thread(target=deliver, daemon=True)
        courier.start()
        with contextlib.suppress(OSError, HangUp), source.makefile("rb") as stream:
            while packet := read_packet(stream):
                look(packet)
                line.put((time.monotonic() + round_trip_s / 2, packet))
        line.put(None)
        courier.join()

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with socket.create_connection(("127.0.0.1", broker_port)) as broker:
                back = threading.Thread(target=carry, args=(broker, self.request, len), daemon=True)
                back.start()
                carry(self.request, broker, inspect)
                back.join()

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"mqtt://127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()
