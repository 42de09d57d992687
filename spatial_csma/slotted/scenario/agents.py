"""Who runs each link: the [[agent]] tables, and the links that they name."""

from air_interface.errors import InputError
from air_interface.wording import quoted, suggest
from channel_emulator.geometry import Layout
from spatial_csma.slotted.scenario.schema import AgentSettings, LinkSettings
from spatial_csma.slotted.theory.max_weight import MAX_WEIGHT


def link_numbers(links: list[str | int] | None, layout: Layout, place: str) -> list[int]:
    for link in map(str, links or ()):
        if link not in layout.numbers:
            hint = suggest(link, layout.ids)
            raise InputError(f"{place}.links: the layout has no link {quoted(link)}; {hint}")
    return [layout.numbers[str(link)] for link in links or ()]


def assign_agents(settings: LinkSettings, layout: Layout) -> dict[int, AgentSettings]:
    assigned: dict[int, AgentSettings] = {}
    for number, agent in enumerate(settings.agent, 1):
        place = f"agent[{number}]"
        if agent.command and agent.device:
            raise InputError(f"{place} has both a command and device = true; keep one")
        if MAX_WEIGHT in (settings.mac.policy, agent.policy):
            raise InputError(f"{place}: max-weight decides for all links, so it mixes with nothing")
        for link in link_numbers(agent.links, layout, place):
            if assigned.setdefault(link, agent) is not agent:
                raise InputError(
                    f"{place}: link {quoted(layout.ids[link])} is in an earlier [[agent]] too"
                )
    return assigned
