"""A loopback proxy that loses, repeats and reorders the MQTT messages that a broker sends."""

import contextlib
import random
import socket
import socketserver
import threading
from collections import Counter

PUBLISH = 3


def read_packet(stream):
    packet, length = stream.read(1), 0
    for shift in (0, 7, 14, 21):
        byte = stream.read(1)
        if not byte:
            return b""
        packet, length = packet + byte, length | (byte[0] & 127) << shift
        if byte[0] < 128:
            break
    return packet + stream.read(length)


@contextlib.contextmanager
def flaky_proxy(broker_port, share):
    """Yields its port, and a count of what it did."""
    done, chance = Counter(), random.Random(1)

    def mistreat(broker, client):
        held = b""
        with contextlib.suppress(OSError), broker.makefile("rb") as stream:
            while packet := read_packet(stream):
                harmed = packet[0] >> 4 == PUBLISH and chance.random() < share
                fate = chance.choice(["lost", "repeated", "reordered"]) if harmed else "passed"
                done[fate] += 1
                if fate == "reordered":
                    held += packet
                elif fate != "lost":
                    client.sendall(packet * (2 if fate == "repeated" else 1) + held)
                    held = b""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with socket.create_connection(("127.0.0.1", broker_port)) as broker:
                for end in (broker, self.request):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                threading.Thread(target=mistreat, args=(broker, self.request), daemon=True).start()
                with contextlib.suppress(OSError):
                    while data := self.request.recv(65536):
                        broker.sendall(data)
                    broker.shutdown(socket.SHUT_RDWR)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server.server_address[1], done
        finally:
            server.shutdown()
