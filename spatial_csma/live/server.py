"""Serves the page from a thread of its own, so that no browser can hold the run up."""

import contextlib
import os
import socket
import threading
from collections.abc import Iterator
from urllib.parse import urlsplit

import uvicorn

from air_interface.errors import InputError
from spatial_csma.live.access import Access
from spatial_csma.live.app import create_app
from spatial_csma.live.session import LiveSession

# Set by Compose, where the port that users reach is not the one that we listen on.
_PUBLIC_ADDRESS_VARIABLE = "LIVE_PUBLIC_ADDRESS"


@contextlib.contextmanager
def serving(session: LiveSession, address: str) -> Iterator[str]:
    """Yields the page's URL."""
    name, listener = _listen(address)
    bound_address, port = listener.getsockname()[:2]
    access = Access(bound_address, name)
    configuration = uvicorn.Config(
        create_app(session, access),
        log_config=None,
        log_level="critical",
        lifespan="off",
        ws="none",
        proxy_headers=False,
        timeout_graceful_shutdown=1,
    )
    server = uvicorn.Server(configuration)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    shown = socket.gethostname() if bound_address in ("0.0.0.0", "::") else name
    shown = f"[{shown}]" if ":" in shown else shown
    public = os.environ.get(_PUBLIC_ADDRESS_VARIABLE) or f"{shown}:{port}"
    try:
        # A fragment is never sent, so the token stays out of logs and Referer headers.
        yield f"http://{public}/#token={access.token}"
    finally:
        server.should_exit = True
        thread.join()
        listener.close()


def _listen(address: str) -> tuple[str, socket.socket]:
    try:
        parts = urlsplit(f"//:{address}" if address.isdigit() else f"//{address}")
        name = parts.hostname or "127.0.0.1"
        family = socket.AF_INET6 if ":" in name else socket.AF_INET
        return name, socket.create_server((name, parts.port or 0), family=family)
    except ValueError:
        raise InputError(f"--live-address {address}: expected PORT or HOST:PORT") from None
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise InputError(f"cannot serve the live page at {address}: {cause}") from None
