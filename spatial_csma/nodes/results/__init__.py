"""What a run of nodes stores, and the figures and warnings that follow from it."""
