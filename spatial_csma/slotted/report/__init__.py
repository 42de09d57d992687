"""What the report of a run of links shows."""
