"""What the agents and the emulator share. Internal: the wire protocol is the stable part."""
