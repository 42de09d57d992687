"""From valid settings to a Scenario: the layout, and the checks that span several keys."""

from pathlib import Path

from air_interface.errors import InputError, suggest
from air_interface.messages import Setting
from channel_emulator.geometry import Layout
from channel_emulator.settings import TrafficSettings
from channel_emulator.world import World
from node_agent.catalogue import load_policy, wire_name
from node_agent.policies import BUILT_IN
from spatial_csma.scenario import random_layouts
from spatial_csma.scenario.layout_file import LayoutFile, read_layout
from spatial_csma.scenario.model import Scenario
from spatial_csma.scenario.schema import LAYOUT_SOURCES, MacSettings, Settings
from spatial_csma.theory.max_weight import MAX_WEIGHT, check_size

BUILT_IN_FOLDER = Path(__file__).with_name("builtin")


def resolve(name: str, settings: Settings, notes: list[str]) -> Scenario:
    layout, rate_column = _layout(settings, notes)
    traffic = _traffic(settings.traffic, rate_column, layout.ids, notes)
    world = World(
        seed=settings.seed,
        layout=layout,
        channel=settings.channel,
        traffic=traffic,
        timing=settings.timing,
        macs=[_mac(settings.mac)] * len(layout.ids),
        faults=settings.fault,
    )
    _check_faults(settings, layout, notes)
    _ = world.geometry.neighbours  # refuses a layout that is too dense
    policy_files = (settings.mac.policy,) if ".py" in settings.mac.policy else ()
    if settings.mac.policy == MAX_WEIGHT:
        check_size(world.links)
    settings = settings.model_copy(update={"traffic": traffic})
    return Scenario(name, settings, world, policy_files, tuple(notes))


def _layout(settings: Settings, notes: list[str]) -> LayoutFile:
    layout = settings.layout
    chosen = [f"layout.{key}" for key in LAYOUT_SOURCES if getattr(layout, key) is not None]
    if len(chosen) > 1:
        raise InputError(f"{' and '.join(chosen)} each choose a layout; keep one")
    seed = settings.seed if layout.seed is None else layout.seed
    if layout.links is not None:
        return LayoutFile(random_layouts.by_count(layout.links, layout.density, seed), None)
    if layout.side is not None:
        return LayoutFile(random_layouts.poisson(layout.side, layout.density, seed), None)
    return read_layout(Path(layout.file or BUILT_IN_FOLDER / "paper.csv"), notes)


def _traffic(
    traffic: TrafficSettings, column: list[float] | None, ids: tuple[str, ...], notes: list[str]
) -> TrafficSettings:
    source = "traffic.rate"
    if column is not None and "rate" not in traffic.model_fields_set:
        source, traffic = "the layout's rate", traffic.model_copy(update={"rate": column})
    elif column is not None and column != traffic.rate:
        notes.append("traffic.rate is set, so the layout's rate column is not used")
    rates = traffic.rate if isinstance(traffic.rate, list) else [traffic.rate] * len(ids)
    if len(rates) != len(ids):
        raise InputError(f"traffic.rate has {len(rates)} values, but there are {len(ids)} links")
    for link, rate in zip(ids, rates, strict=True):
        if rate > traffic.highest_rate:
            whose = f" for link {link!r}" if isinstance(traffic.rate, list) else ""
            raise InputError(
                f"{source} = {rate:g}{whose}: {traffic.model} traffic offers at most "
                f"{traffic.highest_rate:.4g} packets per slot"
            )
    return traffic


def _check_faults(settings: Settings, layout: Layout, notes: list[str]) -> None:
    for number, fault in enumerate(settings.fault, 1):
        for link in map(str, fault.links or ()):
            if link not in layout.numbers:
                hint = suggest(link, layout.ids)
                raise InputError(f"fault[{number}].links: the layout has no link {link!r}; {hint}")
        if fault.until is not None and fault.until <= fault.at:
            raise InputError(
                f"fault[{number}].until = {fault.until}: must be after at = {fault.at}"
            )
        if fault.span[0] >= settings.slots:
            notes.append(f"fault[{number}] starts in slot {fault.at}, after the run has ended")


def _mac(mac: MacSettings) -> dict[str, Setting]:
    """What an agent is told: the keys of [mac] and of [mac.params] in one flat table."""
    if ".py" in mac.policy:
        load_policy(mac.policy)
    elif mac.policy not in (*BUILT_IN, MAX_WEIGHT):
        hint = suggest(mac.policy, [*BUILT_IN, MAX_WEIGHT, "FILE.py:Class"])
        raise InputError(f"mac.policy = {mac.policy!r} is unknown; {hint}")
    told = mac.model_dump(exclude={"params"}) | {"policy": wire_name(mac.policy)}
    for key, value in mac.params.items():
        if key in told:
            raise InputError(f"mac.params.{key} clashes with mac.{key}; set that one instead")
        if isinstance(value, int) and not -(2**63) <= value < 2**63:
            raise InputError(f"mac.params.{key} = {value}: must fit in 64 bits")
    return told | mac.params
