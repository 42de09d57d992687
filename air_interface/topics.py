"""Topic names. Each run has a prefix, and each agent one topic up and one down."""

import os
import re

from air_interface.errors import InputError

DEFAULT_RUN = "default"
RUN_VARIABLE = "SPATIAL_CSMA_RUN"
LINK_VARIABLE = "SPATIAL_CSMA_LINK"
_RUN_NAME = re.compile(r"[A-Za-z0-9_-]{1,64}")


class Topics:
    def __init__(self, run: str) -> None:
        if not _RUN_NAME.fullmatch(run):
            raise InputError(f"run name {run!r}: use 1 to 64 letters, digits, '-' or '_'")
        self.run = run
        self._up = f"spatial-csma/{run}/up/"
        self._down = f"spatial-csma/{run}/down/"
        self.all_up = f"{self._up}#"
        self.claim = f"spatial-csma/{run}/claim"

    def up(self, address: str) -> str:
        return self._up + address

    def down(self, address: str) -> str:
        return self._down + address

    def sender(self, topic: str) -> str:
        """The address of the agent that publishes on `topic`."""
        return topic.removeprefix(self._up)


def new_client_id() -> str:
    """The id is short and alphanumeric, which is all that MQTT 3.1.1 obliges a broker to accept."""
    return os.urandom(8).hex()


def address_of(username: str | None, client_id: str) -> str:
    """An address is the user name and the client id, which a broker's ACL can match."""
    return f"{re.sub(r'[^A-Za-z0-9_@.-]', '_', username or 'anonymous')}/{client_id}"
