"""The violations and warnings of a run of links."""
