"""Max-weight: the reference optimum. It is not distributed: it sees every queue in every slot."""

import numpy as np
from msgspec.structs import replace

from air_interface.errors import InputError
from air_interface.slotted.messages import Plan, Slot
from channel_emulator.lockstep.core import Responses, Round
from channel_emulator.slotted.world import LinkWorld
from node_agent import Policy, Radio
from node_agent.slotted.policy import Description
from spatial_csma.slotted.theory.success import MAX_ENUMERATED_LINKS, SuccessModel

MAX_WEIGHT = "max-weight"


class CentrallyScheduled(Policy):
    """Keeps the link's queue and leaves the decision to the centre."""

    async def control_slot(self, radio: Radio) -> None:
        radio.decide(False)


MAX_WEIGHT_DESCRIPTION = Description(CentrallyScheduled, needs="every queue and every gain")


def check_size(links: int) -> None:
    if links > MAX_ENUMERATED_LINKS:
        raise InputError(
            f"max-weight tries every set of links, so it takes at most {MAX_ENUMERATED_LINKS} "
            f"links, not {links}"
        )


class MaxWeight:
    def __init__(self, world: LinkWorld) -> None:
        self._world = world
        self._site, self._model = world.site, SuccessModel.sir(world)

    def overrule(self, requests: Round, responses: Responses) -> None:
        """Switch on the set that maximises the sum of queue times success probability."""
        plans = {i: plan for i, plan in responses.items() if isinstance(plan, Plan) and plan.queue}
        if not plans:
            return
        start, world = requests[next(iter(plans))], self._world
        assert isinstance(start, Slot)
        if (site := world.site.at(start.slot * world.slot_s(0))) is not self._site:
            self._site, self._model = site, SuccessModel.sir(world, site)
        worth = [plan.queue for plan in plans.values()] @ self._model.all_rates(np.array([*plans]))
        # It takes the first of near-equal sets, so that machines that round otherwise agree.
        mask = int((worth >= worth.max() * (1 - 1e-9)).argmax())
        for bit, (link, plan) in enumerate(plans.items()):
            responses[link] = replace(plan, active=bool(mask >> bit & 1))
