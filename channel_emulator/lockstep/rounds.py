from channel_emulator.lockstep.core import Round as Round  # MOVED  # noqa
from channel_emulator.lockstep.core import Responses as Responses  # MOVED  # noqa
from channel_emulator.lockstep.core import Result as Result  # MOVED  # noqa
from channel_emulator.lockstep.core import Conversation as Conversation  # MOVED  # noqa
from channel_emulator.lockstep.core import Rounds as Rounds  # MOVED  # noqa
from channel_emulator.lockstep.core import drive as drive  # MOVED  # noqa
