import random
import socket
import ssl
import struct
from concurrent.futures import ThreadPoolExecutor

import trustme
from hypothesis import given
from hypothesis import strategies as st

from spatial_csma.runtimes.docker.tunnel import exchange, take_payloads


def frame(payload):
    return struct.pack(">BxxxL", 1, len(payload)) + payload


@given(st.lists(st.binary(max_size=20)), st.integers(1, 40))
def test_frames_may_arrive_in_any_pieces(payloads, piece):
    stream, framed, taken = b"".join(map(frame, payloads)), bytearray(), b""
    for start in range(0, len(stream), piece):
        framed += stream[start : start + piece]
        taken += take_payloads(framed)
    assert (taken, framed) == (b"".join(payloads), b"")


def test_small_and_large_messages_cross_tls_and_come_back():
    authority = trustme.CA()
    serving = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("engine.test").configure_cert(serving)
    trusting = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    authority.configure_trust(trusting)
    (user, near), (far, engine) = socket.socketpair(), socket.socketpair()
    for end in (user, far, engine):
        end.settimeout(60)

    def echo():
        with serving.wrap_socket(engine, server_side=True) as secured:
            while data := secured.recv(65536):
                secured.sendall(frame(data))

    def carry():
        with near, trusting.wrap_socket(far, server_hostname="engine.test") as secured:
            exchange(near, secured)

    with ThreadPoolExecutor(2) as pool, user, user.makefile("rb") as replies:
        ends = [pool.submit(echo), pool.submit(carry)]
        for size in (1, 100, 3_000_000, 1):
            message = random.Random(size).randbytes(size)
            user.sendall(message)
            assert replies.read(size) == message
    for end in ends:
        end.result()
