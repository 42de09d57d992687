"""What a scenario can tell of a built-in MAC from its description, before any run."""

from air_interface.errors import InputError
from node_agent.slotted.policies import DESCRIPTIONS
from spatial_csma.slotted.scenario.schema import MacSettings
from spatial_csma.slotted.theory.max_weight import MAX_WEIGHT, MAX_WEIGHT_DESCRIPTION

MACS = DESCRIPTIONS | {MAX_WEIGHT: MAX_WEIGHT_DESCRIPTION}
NEEDS_NOTHING = next(
    name for name, mac in MACS.items() if not mac.needs and "access" not in mac.keys
)
"""One that runs on any air, whatever the keys of [mac] are."""


def reads(policy: str, key: str) -> bool:
    """Whether this is a built-in MAC that reads this key of [mac]."""
    return policy in MACS and key in MACS[policy].keys


def ignores(policy: str, key: str) -> bool:
    """Whether this is a built-in MAC that does not. A user's policy may read any."""
    return policy in MACS and key not in MACS[policy].keys


def refuse_need_to_know(mac: MacSettings, place: str) -> None:
    """A user's policy is refused by its radio, when it first reaches for something."""
    if mac.policy not in MACS:
        return
    needs, way_on = MACS[mac.policy].needs, f"{NEEDS_NOTHING!r} needs nothing"
    if not needs and reads(mac.policy, "access") and mac.access == "two-hop":
        needs = f"the number of links nearby for {place}.access = 'two-hop'"
        way_on = f"set {place}.access to a probability"
    if needs:
        raise InputError(
            f"{place}.policy = {mac.policy!r} needs {needs}, which channel.knowledge = 'none' "
            f"withholds; {way_on}"
        )
