from channel_emulator.nodes.radio import Clock as Clock  # MOVED  # noqa
