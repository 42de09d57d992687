"""Faults of links. `base` has the hooks, and `kinds` has the faults."""
