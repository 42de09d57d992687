"""Which client library to use. Only the chosen one is imported."""

import importlib.util
import os
from collections.abc import Callable
from typing import TYPE_CHECKING

from air_interface.errors import InputError
from air_interface.wording import suggest

if TYPE_CHECKING:
    from air_interface.mqtt.session import Session, SessionOptions

CLIENT_VARIABLE = "SPATIAL_CSMA_MQTT_CLIENT"
CLIENTS = ("aiomqtt", "gmqtt")


def chosen_client() -> str:
    has_fast = importlib.util.find_spec("gmqtt") is not None
    name = os.environ.get(CLIENT_VARIABLE) or ("gmqtt" if has_fast else "aiomqtt")
    if name not in CLIENTS:
        raise InputError(f"{CLIENT_VARIABLE} = {name!r} is unknown; {suggest(name, CLIENTS)}")
    if name == "gmqtt" and not has_fast:
        raise InputError("the client gmqtt needs the extra `fast`: pip install '.[fast]'")
    return name


def session_class(client: str) -> Callable[["SessionOptions"], "Session"]:
    if client == "gmqtt":
        from air_interface.mqtt.gmqtt_session import GmqttSession

        return GmqttSession
    from air_interface.mqtt.aiomqtt_session import AiomqttSession

    return AiomqttSession
