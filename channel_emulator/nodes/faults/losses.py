from channel_emulator.nodes.faults.kinds import FrameLoss as FrameLoss  # MOVED  # noqa
from channel_emulator.nodes.faults.kinds import AckLoss as AckLoss  # MOVED  # noqa
