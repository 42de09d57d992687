"""The slotted air, as an agent sees it."""

import inspect

from air_interface.slotted import messages
from node_agent.agent.responder import AgentAir, Find
from node_agent.slotted.link import Link
from node_agent.slotted.policies import BUILT_IN
from node_agent.slotted.policy import Policy


def _problem_with(policy: type[Policy]) -> str | None:
    if policy.control_slot is Policy.control_slot:
        return " has no method control_slot"
    if not inspect.iscoroutinefunction(policy.control_slot):
        return ".control_slot must be an `async def`"
    try:
        inspect.signature(policy).bind({})
    except TypeError:
        return (
            " is created with its settings as the one argument; "
            "use setup(self, radio) in place of __init__"
        )
    return None


def _policy(welcome: messages.Welcome, find: Find) -> type[Policy]:
    policy: type[Policy] = find(str(welcome.mac.get("policy")), BUILT_IN, Policy)
    return policy


SLOTTED = AgentAir(
    messages=messages.MESSAGES,
    greeting=messages.Welcome,
    features=messages.FEATURES,
    bases={Policy: "node_agent.Policy"},
    problem_with=_problem_with,
    start=lambda welcome, find: Link(welcome, _policy(welcome, find)),
    first_method=lambda *choice: _policy(*choice).control_slot,
)
