"""All that the rest of the testbed knows of a built-in MAC."""

from typing import NamedTuple

from node_agent.slotted.policy import Policy


class Description(NamedTuple):
    policy: type[Policy]
    keys: tuple[str, ...] = ()
    """Those of [mac] that it reads."""
    params: tuple[str, ...] = ()
    """Those of [mac.params] that it reads."""
    frame_bytes: int = 0
    """The largest payload of its control frames."""
    needs: str | None = None
    """What it must be told of the site whatever its keys are, in words for a refusal."""
    kernel_twin: str | None = None
    """Its module in spatial_csma/slotted/kernel/macs."""
    c_file: str | None = None
    """Its file in firmware/macs."""
