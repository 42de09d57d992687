"""Where the nodes are, as far as any air cares. An air asks `paths.Paths`."""
