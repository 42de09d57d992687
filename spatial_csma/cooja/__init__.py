"""Runs Cooja's tests: builds the motes of a .csc file, and lets its script judge a `Network`."""

TEST_LOG = "test.log"
"""The file of a run's folder that gets what its script logs."""
