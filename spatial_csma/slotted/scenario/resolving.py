"""From valid settings to a Scenario: the layout, and the checks that span several keys."""

from air_interface.errors import InputError
from air_interface.wording import counted, quoted
from channel_emulator.geometry import Layout
from channel_emulator.slotted.faults.jammer import Jammer
from channel_emulator.slotted.settings import TrafficSettings
from channel_emulator.slotted.world import LinkWorld
from node_agent.agent.policy_files import LINK_HEADER
from spatial_csma.scenario.model import ScenarioAir
from spatial_csma.scenario.policies import files_among
from spatial_csma.slotted.scenario import agents, link_macs
from spatial_csma.slotted.scenario.advice import advice
from spatial_csma.slotted.scenario.frame_sizes import fitted
from spatial_csma.slotted.scenario.listed_traffic import read_arrivals
from spatial_csma.slotted.scenario.model import LinkScenario
from spatial_csma.slotted.scenario.radio_presets import with_busy_level, with_preset
from spatial_csma.slotted.scenario.schema import LinkSettings
from spatial_csma.slotted.scenario.sites import place_of
from spatial_csma.slotted.theory.max_weight import MAX_WEIGHT, check_size

_LONGEST_KEPT_QUEUE = 100_000


def resolve(air: ScenarioAir, name: str, settings: LinkSettings, notes: list[str]) -> LinkScenario:
    place = place_of(with_preset(settings), notes)
    settings = with_busy_level(place.settings)  # a measured site can state the noise
    layout, rate_column = place.layout, place.given and place.given.rates
    traffic = _traffic(settings.traffic, rate_column, layout.ids, notes)
    arrivals, site_files = None, dict(place.files)
    if traffic.file:
        listed = read_arrivals(traffic.file, layout, settings.slots, settings.warm_up or 0, notes)
        arrivals, site_files["traffic.file"] = listed
    if traffic.kept_queue > _LONGEST_KEPT_QUEUE:
        raise InputError(
            f"traffic.buffer = {traffic.buffer}: saturated traffic keeps it full, so use at most "
            f"{_LONGEST_KEPT_QUEUE:,}"
        )
    assigned = agents.assign_agents(settings, layout)
    macs = link_macs.macs_of(settings, assigned, len(layout.ids))
    policies = (mac.policy for mac in (settings.mac, *settings.agent))
    files = files_among(policies, settings.firmware, LINK_HEADER)
    running = link_macs.policies_of(settings, assigned, len(layout.ids))
    world = LinkWorld(
        seed=settings.seed,
        ids=layout.ids,
        layout=layout,
        site=place.site,
        radio=settings.radio and fitted(settings.radio, running, settings.firmware),
        channel=settings.channel,
        traffic=traffic,
        timing=settings.timing,
        macs=macs,
        own_needs=link_macs.needs_of(settings, assigned, len(layout.ids)),
        faults=settings.fault,
        arrivals=arrivals,
        enters_s=place.enters_s,
    )
    _check_faults(settings, layout, notes)
    _ = world.site.neighbourhood.of  # refuses a layout that is too dense
    _ = world.rates  # refuses more packets per second than the shortest slot could take
    notes += advice(settings, world, files)
    external = {link: agent for link, agent in assigned.items() if agent.external}
    if settings.mac.policy == MAX_WEIGHT:
        check_size(world.links)
    settings = settings.model_copy(update={"traffic": traffic})
    given = place.given and place.given.layout
    return LinkScenario(
        air, name, settings, world, files, external, tuple(notes), site_files, given
    )


def _traffic(
    traffic: TrafficSettings, column: list[float] | None, ids: tuple[str, ...], notes: list[str]
) -> TrafficSettings:
    source = key = f"traffic.{traffic.rate_name}"
    if column is not None and traffic.rate_name not in traffic.model_fields_set:
        source, traffic = "the layout's rate", traffic.model_copy(update={"rate": column})
    elif column is not None and (column != traffic.rate or traffic.packets_per_s is not None):
        notes.append(f"{key} is set, so the layout's rate column is not used")
    given = getattr(traffic, traffic.rate_name)
    rates = given if isinstance(given, list) else [given] * len(ids)
    if len(rates) != len(ids):
        values, links = counted(len(rates), "value"), counted(len(ids), "link")
        raise InputError(f"{key} has {values}, but the layout has {links}")
    if traffic.packets_per_s is not None:  # its limit depends on the slot, which the world knows
        return traffic
    for link, rate in zip(ids, rates, strict=True):
        if rate > traffic.highest_rate:
            whose = f" for link {quoted(link)}" if isinstance(traffic.rate, list) else ""
            raise InputError(
                f"{source} = {rate:g}{whose}: {traffic.model} traffic offers at most "
                f"{traffic.highest_rate:.4g} per slot"
            )
    return traffic


def _check_faults(settings: LinkSettings, layout: Layout, notes: list[str]) -> None:
    for number, fault in enumerate(settings.fault, 1):
        agents.link_numbers(fault.links, layout, f"fault[{number}]")
        if isinstance(fault, Jammer) and fault.position and layout.positions is None:
            raise InputError(
                f"fault[{number}].position: this site has no map; leave the position out, and "
                "choose the jammed links with `links`"
            )
        if fault.until is not None and fault.until <= fault.at:
            raise InputError(
                f"fault[{number}].until = {fault.until}: must be after at = {fault.at}"
            )
        if fault.span[0] >= settings.slots:
            notes.append(f"fault[{number}] starts in slot {fault.at}, after the run has ended")
