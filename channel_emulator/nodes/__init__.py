"""The air of nodes: driven by events, in microseconds. `core` says how its parts meet."""
