"""What both airs share of results: the typed summary, fault phases, and a run's folder."""
