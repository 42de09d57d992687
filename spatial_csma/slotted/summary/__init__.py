"""The figures of a run of links."""
