from channel_emulator.lockstep.dispatcher import LAST_WILL as LAST_WILL  # MOVED  # noqa
from channel_emulator.lockstep.dispatcher import Dispatcher as Switchboard  # MOVED  # noqa
