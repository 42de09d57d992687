"""Who may reach the page, and who may control the run.

Any site open in the user's browser can send requests to loopback. So a Host that is not ours
(DNS rebinding) and another Origin are refused. Beyond loopback, control also needs a token.
"""

import ipaddress
import secrets
import socket
from collections.abc import Mapping
from urllib.parse import urlsplit


class Access:
    def __init__(self, bound_address: str, given_name: str) -> None:
        self._exposed = not ipaddress.ip_address(bound_address).is_loopback
        self.token = secrets.token_urlsafe(16) if self._exposed else None
        self._names = {"localhost", given_name.lower()}
        if self._exposed:
            self._names.add(socket.gethostname().lower())

    def refusal(self, method: str, headers: Mapping[str, str]) -> str | None:
        host = headers.get("host", "")
        if not self._is_ours(host):
            return "unknown Host name; use the address that the run printed"
        origin = headers.get("origin")
        if origin is not None and origin not in (f"http://{host}", f"https://{host}"):
            return "requests from other origins are refused"
        if method in ("GET", "HEAD"):
            return None
        # A plain HTML form cannot send this type, even in a browser that omits Origin.
        if headers.get("content-type", "").partition(";")[0] != "application/json":
            return "controls take application/json"
        given = headers.get("authorization", "").encode()
        if self.token and not secrets.compare_digest(given, f"Bearer {self.token}".encode()):
            return "the controls need the token; open the full address that the run printed"
        return None

    def _is_ours(self, host: str) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
            # Rebinding needs a name, so a bare address is safe wherever we are reachable.
            return name in self._names or ipaddress.ip_address(name).is_loopback or self._exposed
        except ValueError:
            return False
