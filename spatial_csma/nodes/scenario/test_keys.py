"""The keys of a test that judges a run."""

from channel_emulator.settings import Table


class TestSettings(Table):
    """A test's script acts on the run, and decides whether it passes."""
