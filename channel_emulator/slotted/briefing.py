from channel_emulator.slotted.knowledge import MessageBuilder as Briefing  # MOVED  # noqa
