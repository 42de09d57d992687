"""A run's folder: the trace, the summary, and the checks behind its violations and warnings."""
