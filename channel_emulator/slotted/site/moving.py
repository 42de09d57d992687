from channel_emulator.slotted.site.path_loss import STILL as STILL  # MOVED  # noqa
from channel_emulator.slotted.site.path_loss import Motion as Motion  # MOVED  # noqa
from channel_emulator.slotted.site.path_loss import MovingSite as MovingSite  # MOVED  # noqa
