"""Scenarios: reading them, checking them, and writing them back in resolved form."""
