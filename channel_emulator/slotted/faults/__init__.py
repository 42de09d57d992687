"""Faults of links. `base` has the hooks, `kinds` the faults, and `schedule` applies them."""
