"""Sweeps: scenario keys, times seeds, times random layouts."""
