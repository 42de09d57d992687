from air_interface.mqtt.session import CLIENT_VARIABLE as CLIENT_VARIABLE  # MOVED  # noqa
from air_interface.mqtt.session import CLIENTS as CLIENTS  # MOVED  # noqa
from air_interface.mqtt.session import chosen_client as chosen_client  # MOVED  # noqa
from air_interface.mqtt.connection import session_class as session_class  # MOVED  # noqa
