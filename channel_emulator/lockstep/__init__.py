"""The emulator on a broker: which agent runs which member, resends, and time-outs."""
