"""From valid settings to a scenario of nodes: the site, and the checks that span several keys."""

from collections.abc import Sequence
from dataclasses import replace

from air_interface.errors import InputError
from air_interface.wording import quoted
from channel_emulator.nodes.faults.absence import LateJoin
from channel_emulator.nodes.faults.base import NodeFault
from channel_emulator.nodes.faults.jammer import Jammer
from channel_emulator.nodes.settings import RadioSettings, microseconds
from channel_emulator.nodes.world import NodeWorld, Program
from spatial_csma.nodes.scenario import consoles, measured_nodes, programs, stacks
from spatial_csma.nodes.scenario.advice import advice
from spatial_csma.nodes.scenario.at_hand import AtHand
from spatial_csma.nodes.scenario.listed_traffic import arrivals_of
from spatial_csma.nodes.scenario.model import NodeScenario
from spatial_csma.nodes.scenario.places import Place, place_of
from spatial_csma.nodes.scenario.presets import with_preset
from spatial_csma.nodes.scenario.routes import routes_of
from spatial_csma.nodes.scenario.schema import NodeSettings, SomeNodes
from spatial_csma.nodes.scenario.traits import Traits, traits_of
from spatial_csma.nodes.scenario.warm_up import with_warm_up
from spatial_csma.scenario.model import ScenarioAir

_NO_CLASSES = AtHand()


def resolve(
    air: ScenarioAir,
    name: str,
    settings: NodeSettings,
    notes: list[str],
    at_hand: AtHand = _NO_CLASSES,
) -> NodeScenario:
    place = place_of(stacks.with_usual_channel(with_preset(settings)), notes)
    settings = place.settings
    tables = _tables_by_node(settings, place)
    firmware = stacks.firmware_of(settings, place.ids, tables)
    is_silent = settings.traffic.model == "none" and not settings.traffic.file
    traits = traits_of(settings, place, tables, range(len(place.ids)) if is_silent else firmware)
    files = (*programs.policy_files(settings), *dict.fromkeys(firmware.values()))
    told = list(map(at_hand.in_place_of, _programs(settings, place, tables, firmware)))
    told = [measured_nodes.hopping_over(place.channels, each) for each in told]
    settings, warm_up_s = with_warm_up(settings, told, files, at_hand.classes, notes)
    place = replace(place, settings=settings)
    _check_radio(settings.radio)
    _check_faults(place, warm_up_s, notes)
    world = _world(place, warm_up_s, traits, told, notes)
    world = replace(world, arrivals=arrivals_of(place, traits.destinations, notes))
    for node in {origin for _, origin, _ in world.arrivals or ()} & firmware.keys():
        raise InputError(f"traffic.file: {world.named(node)} has `firmware`, so takes no packets")
    routes = routes_of(world, traits.parents)
    told = [
        each._replace(routes=own) for each, own in zip(world.programs, routes.told, strict=True)
    ]
    world = replace(world, programs=told)
    parented = [node for node, parent in enumerate(traits.parents) if parent is not None]
    if idle := [node for node in parented if not world.programs[node].routing.get("told")]:
        where = "" if idle == parented else f" on {world.named(idle[0])}"
        notes.append(f"`parent` has no effect{where}: it needs routing.policy = 'static'")
    notes += [*advice(place, world, files, len(firmware)), *programs.unread_params(settings)]
    expectations = list(consoles.expectations_of(place))
    external = {node: table for node, table in tables.items() if table.external}
    return NodeScenario(
        air,
        name,
        settings,
        world,
        files,
        external,
        tuple(notes),
        place.files,
        place,
        routes.source,
        routes.unreachable,
        frozenset(firmware),
        expectations,
    )


def _programs(
    settings: NodeSettings, place: Place, tables: dict[int, SomeNodes], firmware: dict[int, str]
) -> list[Program]:
    of_stacks = stacks.programs_of(place, tables, firmware)
    places = {id(table): f"node[{number}]" for number, table in enumerate(settings.node, 1)}
    told: dict[int, Program] = {}

    def program_of(table: SomeNodes | None) -> Program:
        if id(table) not in told:
            told[id(table)] = Program(*programs.told(settings, table, places.get(id(table), "")))
        return told[id(table)]

    return [of_stacks.get(node) or program_of(tables.get(node)) for node in range(len(place.ids))]


def _world(
    place: Place, warm_up_s: float, traits: Traits, told: list[Program], notes: list[str]
) -> NodeWorld:
    settings = place.settings
    late: Sequence[NodeFault] = [
        LateJoin(nodes=[name], at_s=time_s) for name, time_s in place.enters_s.items() if time_s
    ]
    return NodeWorld(
        seed=settings.seed,
        ids=place.ids,
        timing=settings.timing,
        duration_us=microseconds(settings.duration_s),
        warm_up_us=microseconds(warm_up_s),
        paths=place.paths,
        radio=settings.radio,
        channel=settings.channel,
        traffic=settings.traffic,
        programs=told,
        powers_dbm=traits.powers_dbm,
        channels=traits.channels,
        destinations=traits.destinations,
        intervals_s=traits.intervals_s,
        sink=traits.sink,
        drift_ppm=settings.nodes.drift_ppm,
        faults=[*settings.fault, *late],
        typed=list(consoles.typed_lines(place, notes)),
    )


def _tables_by_node(settings: NodeSettings, place: Place) -> dict[int, SomeNodes]:
    tables: dict[int, SomeNodes] = {}
    for number, table in enumerate(settings.node, 1):
        key = f"node[{number}]"
        if table.command and table.device:
            raise InputError(f"{key} has both a command and device = true; keep one")
        for name in table.ids:
            if tables.setdefault(place.number_of(name, f"{key}.ids"), table) is not table:
                raise InputError(f"{key}: node {quoted(str(name))} is in an earlier [[node]] too")
    return tables


def _check_radio(radio: RadioSettings) -> None:
    if radio.busy_dbm is not None and radio.busy_dbm <= radio.noise_dbm:
        raise InputError(
            f"radio.busy_dbm = {radio.busy_dbm:g}: must be above the noise of {radio.noise_dbm:g} "
            "dBm, or the channel is never clear; left out, it follows the noise"
        )


def _check_faults(place: Place, warm_up_s: float, notes: list[str]) -> None:
    settings = place.settings
    for number, fault in enumerate(settings.fault, 1):
        key, (start, end) = f"fault[{number}]", fault.span
        for name in fault.nodes or ():
            place.number_of(name, f"{key}.nodes")
        if isinstance(fault, Jammer) and fault.position and place.paths.positions_at(0) is None:
            raise InputError(
                f"{key}.position: this site has no map; leave the position out, and choose the "
                "jammed nodes with `nodes`"
            )
        if fault.until_s is not None and end is not None and end <= start:
            raise InputError(
                f"{key}.until_s = {fault.until_s:g}: must be after at_s = {fault.at_s:g}"
            )
        if start >= microseconds(settings.duration_s):
            notes.append(f"{key} starts at {fault.at_s:g} s, after the run has ended")
        elif end is not None and end <= microseconds(warm_up_s):
            notes.append(f"{key} ends within the warm-up of {warm_up_s:g} s, so it has no figures")
