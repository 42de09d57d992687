"""The report of runs of nodes."""
