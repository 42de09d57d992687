"""Work that takes more than one run: baselines, replays, chaos."""
