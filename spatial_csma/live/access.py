"""Who may see and control the run: whoever has the token.

Other users of the machine can reach loopback, and so can any site that is open in the browser.
A Host that is not ours (DNS rebinding) and another Origin are refused as well.
There is no cookie, because a browser would send it to every other port of the host.
"""

import ipaddress
import re
import secrets
import socket
from collections.abc import Mapping
from urllib.parse import urlsplit

_PUBLIC_FILES = re.compile(r"/([\w.-]+\.(js|css))?")
"""The empty page and its scripts need no token, because they are the same for every run."""


class Access:
    def __init__(self, bound_address: str, given_name: str) -> None:
        self._exposed = not ipaddress.ip_address(bound_address).is_loopback
        self.token = secrets.token_urlsafe(16)
        self._names = {"localhost", given_name.lower()}
        if self._exposed:
            self._names.add(socket.gethostname().lower())

    def refusal(
        self, method: str, path: str, headers: Mapping[str, str], query: Mapping[str, str]
    ) -> str | None:
        """Why this request is refused, or None if it may go on."""
        host = headers.get("host", "")
        if not self._is_ours(host):
            return "unknown Host name; use the address that the run printed"
        origin = headers.get("origin")
        if origin is not None and origin not in (f"http://{host}", f"https://{host}"):
            return "requests from other origins are refused"
        is_reading = method in ("GET", "HEAD")
        if is_reading and _PUBLIC_FILES.fullmatch(path):
            return None
        given = query.get("token") or headers.get("authorization", "").removeprefix("Bearer ")
        if not secrets.compare_digest(given.encode(), self.token.encode()):
            return "this needs the run's token; open the full address that the run printed"
        # A plain HTML form cannot send this type, even in a browser that omits Origin.
        if is_reading or headers.get("content-type", "").partition(";")[0] == "application/json":
            return None
        return "controls take application/json"

    def _is_ours(self, host: str) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
            # Rebinding needs a name, so a bare address is safe wherever we are reachable.
            return name in self._names or ipaddress.ip_address(name).is_loopback or self._exposed
        except ValueError:
            return False
