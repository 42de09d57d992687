from channel_emulator.slotted.site.base import LinkBudget as Budget  # MOVED  # noqa
