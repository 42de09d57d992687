from air_interface.slotted.messages import bare_welcome as bare_welcome  # MOVED  # noqa
