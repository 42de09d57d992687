"""A loopback MQTT broker for one agent. A test chooses its answers, and plays the emulator."""

import contextlib
import socket
import socketserver
import struct
import threading

import msgpack

from tests.support.commands import wait_until

CONNECT, PUBLISH, SUBSCRIBE, DISCONNECT = 1, 3, 8, 14
HANG_UP = "hang up"


def read_field(data):
    end = 2 + int.from_bytes(data[:2])
    return data[2:end], data[end:]


def packet(first_byte, body):
    header, length = [first_byte], len(body)
    while length > 127:
        header.append(length & 127 | 128)
        length >>= 7
    return bytes([*header, length]) + body


class Visit(socketserver.StreamRequestHandler):
    """One connection, and all that the agent said on it."""

    def handle(self):
        self.topic, self.messages, self.ending = None, [], None
        with contextlib.suppress(OSError, IndexError):
            while self.ending is None:
                self._serve(*self._read_packet())
        self.ending = self.ending or "broken"

    def _read_packet(self):
        kind, length = self.rfile.read(1)[0] >> 4, 0
        for shift in (0, 7, 14, 21):
            byte = self.rfile.read(1)[0]
            length |= (byte & 127) << shift
            if byte < 128:
                break
        return kind, self.rfile.read(length)

    def _serve(self, kind, body):
        if kind == CONNECT:
            self._log_in(body)
        elif kind == SUBSCRIBE and self.server.suback == HANG_UP:
            self.ending = "dropped"
        elif kind == SUBSCRIBE:
            topic = read_field(body[2:])[0]
            self.wfile.write(packet(0x90, body[:2] + bytes([self.server.suback])))
            self.topic = topic.decode()
            if self.server.drops_subscribers:
                self.ending = "dropped"
        elif kind == PUBLISH:
            self.messages.append(msgpack.unpackb(read_field(body)[1]))
        elif kind == DISCONNECT:
            self.ending = "clean"

    def _log_in(self, body):
        flags, self.keepalive, rest, fields = body[7], int.from_bytes(body[8:10]), body[10:], []
        for present in (True, flags & 4, flags & 4, flags & 128, flags & 64):
            value, rest = read_field(rest) if present else (None, rest)
            fields.append(value)
        self.client_id, self.will_topic, self.will, self.username, self.password = fields
        self.server.visits.append(self)
        code = self.server.connack(self)
        if code != HANG_UP:
            self.wfile.write(packet(0x20, bytes([0, code])))
        if code != 0:
            self.ending = "refused"

    def send(self, message):
        payload = message if isinstance(message, bytes) else msgpack.packb(message)
        topic = self.topic.encode()
        self.wfile.write(packet(0x30, len(topic).to_bytes(2) + topic + payload))

    def got(self, kind):
        return [message for message in self.messages if message["type"] == kind]


class ScriptedBroker(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Visit)
        self.port = self.server_address[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.visits = []
        self.connack = lambda _visit: 0
        self.suback = 0
        self.drops_subscribers = False
        self.resets = False
        self.tls = None
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def get_request(self):
        connection, address = super().get_request()
        if self.resets:
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            connection.close()
            raise ConnectionResetError
        if self.tls:
            connection = self.tls.wrap_socket(connection, server_side=True)
        return connection, address

    def joined(self):
        return wait_until(lambda: [v for v in self.visits if v.got("join")], "a join", 30)[-1]

    def answer_to(self, request):
        """Resends on the newest connection, as the emulator does. Returns it, and the answer."""

        def resend():
            for visit in self.visits:
                for message in visit.messages:
                    if message.get("seq") == request["seq"]:
                        return visit, message
            if (visit := self.visits[-1]).topic and not visit.ending:
                with contextlib.suppress(OSError):
                    visit.send(request)
            return None

        return wait_until(resend, f"an answer to {request}", 30)

    def close(self):
        self.shutdown()
        self.server_close()
        for visit in self.visits:
            with contextlib.suppress(OSError):
                visit.request.shutdown(socket.SHUT_RDWR)

    def __exit__(self, *exception):
        self.close()
