"""Looking inside a run: its messages, decoded, and its frames, for Wireshark."""
