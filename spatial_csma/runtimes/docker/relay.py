"""Runs inside a container: joins its standard input and output to the broker's port."""

import os
import select
import socket
import sys

if __name__ == "__main__":
    broker = socket.create_connection(("broker", 1883))
    broker.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    while True:
        for source in select.select([0, broker.fileno()], [], [])[0]:
            data = os.read(source, 65536)
            if not data:
                sys.exit()
            if source == 0:
                broker.sendall(data)
            else:
                sys.stdout.buffer.write(data)
                sys.stdout.buffer.flush()
