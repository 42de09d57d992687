"""Faults of nodes. `base` has the hooks and applies them, and `kinds` has the faults."""
