from air_interface.joining import MAX_TEXT_LENGTH as MAX_TEXT_LENGTH  # MOVED  # noqa
from air_interface.joining import about as about  # MOVED  # noqa
from air_interface.joining import Count as Count  # MOVED  # noqa
from air_interface.joining import Text as Text  # MOVED  # noqa
from air_interface.joining import Scalar as Scalar  # MOVED  # noqa
from air_interface.joining import Setting as Setting  # MOVED  # noqa
from air_interface.joining import Part as Part  # MOVED  # noqa
