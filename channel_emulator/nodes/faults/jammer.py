from channel_emulator.nodes.faults.kinds import Jammer as Jammer  # MOVED  # noqa
