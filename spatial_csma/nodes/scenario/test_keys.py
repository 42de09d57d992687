"""The keys of a test that judges a run."""

from pydantic import Field

from channel_emulator.settings import Table
from spatial_csma.scenario.schema import FileName


class MoteType(Table):
    """Each entry is one of the script's `sim.getMoteTypes()`. `test.file` fills them in."""

    firmware: FileName
    """The firmware that a mote of this type runs."""
    description: str = ""
    """The text that the type's `getDescription()` returns."""


class TestSettings(Table):
    """A test's script acts on the run, and decides whether it passes."""

    file: FileName | None = None
    """A Cooja simulation (`.csc`). Its build commands are run, and it gives the nodes, the site,
    the seed and the script. A stored run has what was built in place of this key."""
    contiki: FileName | None = None
    """The folder that `[CONTIKI_DIR]` stands for. By default it is the checkout of Contiki-NG
    that holds `file`."""
    script: FileName | None = None
    """A test script of Cooja's: a JavaScript file, or a `.csc` that contains one. Its `TIMEOUT`
    is the default of `duration_s`."""
    motetype: list[MoteType] = Field(default_factory=list)
    """The mote types that the script can make motes of."""
